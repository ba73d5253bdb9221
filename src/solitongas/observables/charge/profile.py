"""The charge per length along the rays x/t, for a run that starts out of equilibrium."""

from functools import lru_cache

import numpy as np

from solitongas import theory
from solitongas.arrays import Floats, Integers
from solitongas.config import Config
from solitongas.dynamics.compiling.jit import bare_kernel
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, Observable, Snapshot, stack
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.storage.schema import Constant, Dataset, axis

_BINS, _REACH_IN_SPEEDS = 80, 1.2
_steps = lru_cache(maxsize=2)(theory.domain_wall)


def predicted_steps(setup: Setup) -> theory.DomainWall | None:
    """Theory knows the domain wall, and no other initial state."""
    config = setup.config
    return _steps(setup.model, config.filling_right) if config.initial_state == "domain_wall" else None


@bare_kernel
def _add_charges(species: Integers, positions: Floats, width: float, charges: Integers) -> None:
    per_width = 1.0 / width
    for i in range(len(positions)):
        place = positions[i] * per_width + _BINS // 2
        if 0 <= place < _BINS:
            charges[int(place)] += species[i]


@observable
class ChargeProfile(Observable):
    table_axes = {"profile": ("time", "ray")}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._step = 2 * _REACH_IN_SPEEDS * (setup.boundary.fastest_speed or 1.0) / _BINS
        self._edges = (np.arange(_BINS + 1) - _BINS // 2) * self._step
        self._rays = self._edges[:-1] + self._step / 2

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return not (config.is_equilibrium or config.is_spin_wall)

    def declare(self) -> list[Constant | Dataset]:
        return [
            axis("ray", self._rays, "x/t at the centre of a bin."),
            Dataset("ray_charges", ("group", "time", "ray"), "i8", "The sum of the sizes in a bin."),
        ]

    def observe(self, snapshot: Snapshot) -> None:
        if snapshot.time > 0:
            species, charges = snapshot.realisation.state.species, self.rows["ray_charges"][0]
            _add_charges(
                species, snapshot.positions, self._step * snapshot.time, charges[snapshot.time_index]
            )

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        charges, realisations = aggregate.replicates("ray_charges"), aggregate.replicates("realisations")
        steps, farthest = predicted_steps(self.setup), np.abs(self._rays) + self._step / 2
        predicted = steps.mean_charge(self._edges) if steps else np.nan
        blocks = (
            {
                "time": time,
                "ray": self._rays,
                **jackknife.columns(
                    charge=jackknife.ratio(charges[:, k], realisations[:, None] * self._step * time)
                ),
                "charge_theory": predicted,
                "in_bulk": (farthest * time <= self.setup.boundary.bulk(time).width / 2).astype(int),
            }
            for k, time in enumerate(self.setup.times[1:].tolist(), 1)
        )
        return {"profile": stack(blocks)}
