"""Whole trajectories of the first few realisations, at evenly spaced times."""

import math

import numpy as np

from solitongas.arrays import Integers
from solitongas.observables.base import Aggregate, Columns, SeriesObservable
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedRealisation
from solitongas.storage.schema import Constant, Dataset, axis

_MOST_PARTICLES = 8192
_TABULATED_SIZES = (1, 2, 3, 5, 10, 20, 50, 100, 200)
_TABULATED_PER_SIZE = 4


def _central_particles(realisation: PlacedRealisation, capacity: int) -> Integers:
    """All measured particles if they fit; otherwise the commonest species keep their most central ones."""
    followed = np.flatnonzero(realisation.tagged(realisation.setup.source.followed))
    species, start = realisation.species[followed], realisation.initial_positions
    order = np.argsort(-species, kind="stable")
    runs = np.split(followed[order], np.flatnonzero(np.diff(species[order])) + 1)
    chosen = [np.empty(0, dtype=np.int64)]
    for done, run in enumerate(sorted(runs, key=len)):
        quota = min(len(run), capacity // (len(runs) - done))
        chosen.append(run[np.argsort(np.abs(start[run]), kind="stable")[:quota]])
        capacity -= quota
    return np.sort(np.concatenate(chosen))


@observable
class KeptTrajectories(SeriesObservable):
    required_offers = Offer.PARTICLES
    table_axes = {"trajectories": ("particle", "time")}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        expected = setup.source.mean_particles
        self._capacity = min(_MOST_PARTICLES, math.ceil(expected + 8 * math.sqrt(expected) + 8))
        self._times = setup.trajectory_times

    def declare(self) -> list[Constant | Dataset]:
        labels, paths = ("kept", "particle"), ("kept", "trajectory_time", "particle")
        sizes = "i4" if self.setup.source.start.has_any_form else "i2"
        rapidity = Dataset("trajectory_rapidity", labels, "f8", "Its rapidity at t = 0; 0 in an empty slot.")
        return [
            axis("trajectory_time", self._times, "The times of the stored trajectories."),
            axis("particle", range(self._capacity), "A slot for one particle. The last ones may be empty."),
            Dataset("trajectory_species", labels, sizes, "The size of the particle; 0 in an empty slot."),
            Dataset("trajectory_chirality", labels, "i1", "Its chirality at t = 0; 0 in an empty slot."),
            Dataset("trajectory_positions", paths, "f8", "The position x; NaN in an empty slot."),
            Dataset("trajectory_displacements", paths, "f8", "x(t) - x(0), unfolded over reflections."),
            *([rapidity] if self.setup.model.rapidities else []),
        ]

    def begin(self, realisation: PlacedRealisation, row: int) -> None:
        if realisation.index >= self.setup.config.kept_trajectories:
            return
        paths = self.rows["trajectory_positions"][row], self.rows["trajectory_displacements"][row]
        # With spins, since the same kernel then serves the whole run.
        for series in realisation.series(row, self._times, with_spins=True):
            if series.first == 0:
                chosen = _central_particles(realisation, self._capacity)
                self.rows["trajectory_species"][row, : len(chosen)] = realisation.species[chosen]
                self.rows["trajectory_chirality"][row, : len(chosen)] = realisation.chirality[chosen]
                if self.setup.model.rapidities:
                    self.rows["trajectory_rapidity"][row, : len(chosen)] = realisation.state.rapidity[chosen]
            for path, values in zip(paths, (series.positions, series.displacements), strict=True):
                path[series.span, : len(chosen)], path[series.span, len(chosen) :] = values[:, chosen], np.nan

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        """The most central particles of a few sizes in the first realisation."""
        kept = min(1, aggregate.reader.shape("kept")[0])
        species, chirality, positions, displacements = (
            aggregate.reader.read(f"trajectory_{name}", 0, kept)
            for name in ("species", "chirality", "positions", "displacements")
        )
        chosen: list[int] = []
        if kept and species.any():
            present = np.unique(species[species > 0])
            for size in np.unique([present[np.abs(np.log(present / s)).argmin()] for s in _TABULATED_SIZES]):
                slots = np.flatnonzero(species[0] == size)
                chosen.extend(slots[np.argsort(np.abs(positions[0, 0, slots]))[:_TABULATED_PER_SIZE]])
        slot = np.repeat(chosen, len(self._times)).astype(int)
        moment = np.arange(len(slot)) % len(self._times)
        first = np.zeros_like(slot)
        table = {
            "particle": slot,
            "species": species[first, slot],
            "chirality": chirality[first, slot],
            "time": self._times[moment],
            "position": positions[first, moment, slot],
            "displacement": displacements[first, moment, slot],
        }
        if self.setup.model.rapidities:
            table["rapidity"] = aggregate.reader.read("trajectory_rapidity", 0, kept)[first, slot]
        return {"trajectories": table}
