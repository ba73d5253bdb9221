"""Sample files: the initial states of one batch, end to end along one axis of particles."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from solitongas.arrays import Array
from solitongas.errors import StorageError
from solitongas.storage import files
from solitongas.storage.atomic import replacing
from solitongas.storage.rows import RowReader, RowWriter, lay_out
from solitongas.storage.schema import Dataset, Schema, axis

_KIND = "sample"
_CHUNK, _READ_AHEAD = 1 << 14, 1 << 16  # in particles
_PARTICLE_DATASETS = {
    "species": ("i2", "The size s of each particle."),
    "chirality": ("i1", "+1 for a right-mover, -1 for a left-mover."),
    "auxiliary": ("f8", "The auxiliary coordinate X at t = 0."),
}
_INDEX_DATASETS = {
    "first_particle": "Where the state begins along the axis of particles.",
    "particles": "The number of particles in the state.",
    "redraws": "Draws that were discarded because a particle lay outside its auxiliary box.",
    "state_checksum": "CRC-32 of the state's species, chirality, auxiliary and any moduli other than 1.",
}
# This dataset is only in files written with `any_state`, whose states need not be thermal.
_FROM_SPINS = "from_spins"
# And this one only where a particle has a rapidity other than ±1.
_MODULI = "moduli"
_ALL_DATASETS = _PARTICLE_DATASETS | {_MODULI: ("f8", "The rapidity is the chirality times this.")}


def _dtype(name: str, any_state: bool) -> str:
    return "i4" if any_state and name == "species" else _ALL_DATASETS[name][0]


class StoredState(NamedTuple):
    """One initial state as a sample file holds it: a `State` without its length."""

    species: Array
    chirality: Array
    auxiliary: Array
    redraws: int
    is_from_spins: bool = False
    moduli: Array | None = None

    @classmethod
    def of(cls, state: Any, any_state: bool = False) -> "StoredState":
        """Convert a `State` to the types that the file holds."""
        species, chirality, auxiliary = (
            np.asarray(getattr(state, name), _dtype(name, any_state)) for name in _PARTICLE_DATASETS
        )
        is_from_spins, moduli = getattr(state, "is_from_spins", False), getattr(state, "moduli", None)
        return cls(species, chirality, auxiliary, state.redraws, is_from_spins, _unless_ones(moduli))

    def checksum(self) -> int:
        moduli = () if self.moduli is None else (self.moduli,)
        return files.checksum("state", self.species, self.chirality, self.auxiliary, *moduli)


def _unless_ones(moduli: Array | None) -> Array | None:
    return None if moduli is None or np.all(moduli == 1) else moduli


def _create_particle_dataset(file: h5py.File, name: str, any_state: bool) -> h5py.Dataset:
    dtype, description = _dtype(name, any_state), _ALL_DATASETS[name][1]
    # States are ordered by species, so their labels shrink to almost nothing. Positions do not shrink.
    compression = None if dtype == "f8" else 1  # the level of deflate
    dataset = file.create_dataset(
        name, (0,), dtype, maxshape=(None,), chunks=(_CHUNK,), compression=compression
    )
    dataset.attrs["description"] = description
    dataset.dims[0].label = "particle"
    return dataset


def write_states(
    path: Path,
    parameters: Mapping[str, Any],
    batch: range,
    blocks: Iterable[list[StoredState]],
    any_state: bool = False,
) -> None:
    """Store the states of `batch`, which arrive in order, a block at a time."""
    columns = _INDEX_DATASETS | (
        {_FROM_SPINS: "1 for a state that was made from spins."} if any_state else {}
    )
    schema = Schema(
        [
            axis("realisation", batch, "The index i of the random stream (seed, i)."),
            *(Dataset(name, ("realisation",), "i8", text) for name, text in columns.items()),
        ]
    )
    with replacing(path) as scratch, files.create(scratch, path, _KIND, parameters) as file:
        with files.writing(path):
            lay_out(file, schema, packed=False)
            datasets = {name: _create_particle_dataset(file, name, any_state) for name in _PARTICLE_DATASETS}
        index, row, stored = np.empty((len(batch), len(_INDEX_DATASETS) + 1), dtype=np.int64), 0, 0
        for states in blocks:
            start = stored
            for state in states:
                index[row] = stored, len(state.species), state.redraws, state.checksum(), state.is_from_spins
                row, stored = row + 1, stored + len(state.species)
            with files.writing(path):
                if _MODULI not in datasets and any(state.moduli is not None for state in states):
                    datasets[_MODULI] = _create_particle_dataset(file, _MODULI, any_state)
                    datasets[_MODULI].resize((start,))
                    datasets[_MODULI][:] = 1
                for name, dataset in datasets.items():
                    dataset.resize((stored,))
                    parts = ((getattr(state, name), len(state.species)) for state in states)
                    dataset[start:] = np.concatenate([np.ones(n) if v is None else v for v, n in parts])
        writer = RowWriter(file, path, schema)
        for name, column in zip(columns, index[:row].T, strict=False):
            writer.write(name, 0, column)


class StateReader(RowReader):
    """Reads the initial states of a sample file, and checks each against its checksum."""

    def __init__(self, path: Path, expected: Mapping[str, Any] | None = None) -> None:
        super().__init__(path, _KIND, expected)
        self._index = {name: self.read(name) for name in _INDEX_DATASETS}
        with files.reading(path):
            self._of_particles = [name for name in _ALL_DATASETS if name != _MODULI or name in self._file]
        is_marked = _FROM_SPINS in self.dataset_names()
        self._from_spins = self.read(_FROM_SPINS) if is_marked else np.zeros_like(self._index["redraws"])

    def states(self, realisations: range) -> Iterator[StoredState]:
        """Yield the states of consecutive realisations. Small ones are read together, to save time."""
        firsts, counts, redraws, checksums = (self._index[name] for name in _INDEX_DATASETS)
        rows = [realisation - self.parameters["first"] for realisation in realisations]
        start, stop = 0, -1
        for realisation, row in zip(realisations, rows, strict=True):
            if not 0 <= row < len(counts):
                raise StorageError(f"{self.path.absolute()} has no realisation {realisation}.")
            first, end = int(firsts[row]), int(firsts[row] + counts[row])
            if end > stop:
                last = min(rows[-1], row + _READ_AHEAD // max(1, end - first), len(counts) - 1)
                start, stop = first, int(firsts[last] + counts[last])
                with files.reading(self.path):
                    block = [self._dataset(name)[start:stop] for name in self._of_particles]
            species, chirality, auxiliary, *moduli = (values[first - start : end - start] for values in block)
            marks = int(redraws[row]), bool(self._from_spins[row])
            state = StoredState(
                species, chirality, auxiliary, *marks, _unless_ones(moduli[0]) if moduli else None
            )
            if state.checksum() != checksums[row]:
                raise files.damaged(self.path, f"the checksum of realisation {realisation} does not match")
            yield state
