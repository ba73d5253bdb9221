"""What the plug-ins return on the first realisations. Unlike their text, that shows all that they read.

python -m solitongas.stages.trial FILE      tries the config in that file twice, and puts the outcome there
"""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solitongas import initial_states, plugins
from solitongas.arrays import Array, Floats
from solitongas.config import Config
from solitongas.config.batches import measured_times
from solitongas.errors import InputError
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Snapshot
from solitongas.sources.placed import PlacedRealisation
from solitongas.storage.schema import Constant

_REALISATIONS = 3
# Beyond so many particles × times, observables are tried on one realisation.
_QUICK_SNAPSHOTS = 1e7
# A level of an infinite gas takes as long as this many placed particles.
_PARTICLES_A_LEVEL = 50
_MOST_NUMBERS = 4096
# Another processor may round in another way: relative to a value, and to the largest beside it.
_ROUNDING, _ROUNDING_OF_LARGEST = 1e-9, 1e-14


class Sketch(NamedTuple):
    """Arrays as few enough numbers to store, with the margin of rounding of each."""

    numbers: Floats
    margins: Floats

    @classmethod
    def of(cls, arrays: Iterable[Array]) -> "Sketch":
        return cls(*np.hstack([np.empty((2, 0)), *map(_folded, arrays)]))

    def matches(self, numbers: Any, share: float = 1.0) -> bool:
        """Whether these are its numbers, to within that share of the margins."""
        is_as_long = len(numbers) == len(self.numbers)
        return is_as_long and bool(np.all(abs(self.numbers - numbers) <= share * self.margins))


def _folded(array: Array) -> Floats:
    """The numbers and margins of one array: its size, then its entries, or weighted sums of many."""
    flat = np.ravel(array)
    flat = flat.view(flat.real.dtype if flat.dtype.kind in "biufc" else np.uint8).astype(float)
    is_finite, place = np.isfinite(flat), np.arange(len(flat))
    largest = np.abs(flat[is_finite]).max(initial=0)
    flat = np.where(is_finite, flat, np.pi * (largest or 1)) * (1 + place // _MOST_NUMBERS) ** -0.5
    sums, sizes = (np.bincount(place % _MOST_NUMBERS, each) for each in (flat, np.abs(flat)))
    return np.c_[[len(flat), 0], [sums, _ROUNDING * sizes + _ROUNDING_OF_LARGEST * largest]]


class Returned(NamedTuple):
    """What one of a plug-in's functions or classes gave in a trial."""

    name: str
    #: None for the initial state, which serves every Δ.
    delta: float | None
    sketch: Sketch
    #: For a state, whether all of these realisations got the same one.
    is_constant: bool = False


def label(name: str, delta: float | None) -> str:
    return f"{name} at {delta}" if delta else name


def returned(config: Config, deltas: Iterable[float]) -> dict[str, Returned]:
    """Try a plug-in's initial state, and its observables at these Δ. Their errors are raised."""
    start, draw, found = initial_states.chosen(config), initial_states.Sampler(config), {}
    deltas = deltas if plugins.entries(config.plugins, "observable") else ()
    if not deltas and not start.is_users:
        return {}
    states = [draw(index) for index in range(_REALISATIONS)] if config.source_at().stores_samples else []
    if start.is_users:
        each = [Sketch.of([state.species, state.rapidity, state.auxiliary]) for state in states]
        is_constant = all(each[0].matches(other.numbers) for other in each)
        found[label(start.name, None)] = Returned(start.name, None, Sketch(*np.hstack(each)), is_constant)
        with plugins.blaming(start):
            PlacedRealisation(Setup(config, config.deltas[0]), 1, states[1])
    work = len(states[0].species) if states else _PARTICLES_A_LEVEL * config.s_max
    is_quick = work * len(measured_times(config)) <= _QUICK_SNAPSHOTS
    for delta in deltas:
        recorder = Recorder(setup := Setup(config, delta))
        # Ours stay out: they are known to work, and trajectories would take long.
        own = {entry: each for entry, each in recorder.by_entry.items() if entry.is_users}
        recorder.observables = list(own.values())
        rows = recorder.record(range(_REALISATIONS if is_quick else 1), states.__getitem__)
        for entry, observable in own.items():
            with plugins.blaming(entry):
                declared = observable.declare()
                sketch = Sketch.of(
                    np.asarray(each.values) if isinstance(each, Constant) else rows[each.name]
                    for each in declared
                )
                if states and not is_quick:  # a result whose shape follows the number of particles
                    observable.begin(second := PlacedRealisation(setup, 1, states[1]), 0)
                    observable.observe(Snapshot(second, 0, 0))
            found[label(entry.name, delta)] = Returned(entry.name, delta, sketch)
    return found


def in_new_process(config: Config) -> list[dict[str, Returned]]:
    """Two trials in a new process: what a job would find, and what it would find the next time."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "trial")).write_bytes(pickle.dumps((config, plugins.texts(config.plugins))))
        command = [sys.executable, "-P", "-m", __name__, str(file)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, errors="replace")
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
            raise InputError(f"the plug-ins fail in a new process, as they would in a job: {cause}")
        return list(pickle.loads(file.read_bytes()))


if __name__ == "__main__":
    from solitongas.stages import trial  # so that the pickle names this module

    config, texts = pickle.loads((file := Path(sys.argv[1])).read_bytes())
    plugins.pin(texts)
    file.write_bytes(pickle.dumps([trial.returned(config, config.deltas) for _ in range(2)]))
