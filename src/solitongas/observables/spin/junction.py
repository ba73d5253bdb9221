"""The spins of a run that starts out of equilibrium: their profile, and what has crossed x = 0."""

import math
from functools import lru_cache

import numpy as np

from solitongas import plugins, theory
from solitongas.arrays import Floats
from solitongas.config import Config
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.charge.profile import predicted_steps
from solitongas.observables.moments import POWERS, from_power_sums
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Series
from solitongas.storage.schema import Constant, Dataset, axis
from solitongas.theory.predictions import equilibrium_of
from solitongas.theory.reach import fastest_mode

_BINS_EACH_SIDE_OF_WALL, _BINS_EACH_SIDE = 50, 200
_REACH_IN_SPREADS, _REACH_IN_SPEEDS, _LEAST_REACH = 4.5, 1.2, 20
_ORIGIN = np.zeros(1)

_limits = lru_cache(maxsize=2)(theory.spin_wall)


def _predicted_wall(setup: Setup) -> theory.SpinWall | None:
    config = setup.config
    return (
        _limits(setup.model, config.polarisation)
        if config.is_spin_wall and config.right_movers == 0.5
        else None
    )


def _edges(config: Config) -> Floats:
    """Over what a wall can have changed, or else the whole sample. They are the same at every Δ."""
    model, reach, bins = config.signal_model(1), config.length / 2, _BINS_EACH_SIDE
    if config.is_spin_wall or config.is_thermal:
        changed, bins = _REACH_IN_SPEEDS * fastest_mode(model)[0] * config.t_max, _BINS_EACH_SIDE_OF_WALL
        if config.is_spin_wall and config.model().has_chain_exponents:
            spread = min(
                math.sqrt(equilibrium_of(model).largest_rate * config.t_max), config.t_max ** (2 / 3)
            )
            changed = _REACH_IN_SPREADS * spread
        reach = min(reach, max(changed, _LEAST_REACH))
    # Large particles move in steps of 2, so bins of an odd width would give a ripple.
    width = min(2 * math.ceil(reach / bins / 2), reach)
    return np.arange(-int(reach / width), int(reach / width) + 1, dtype=np.float64) * width


class _OutOfEquilibrium(SeriesObservable):
    needs_spins = True

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return not (config.is_equilibrium or plugins.have_named(config.plugins, *cls.table_axes))


@plugins.observable
class MagnetisationProfile(_OutOfEquilibrium):
    table_axes = {"spin_profile": ("time", "x")}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._edges = _edges(setup.config)
        self._width = self._edges[1] - self._edges[0]
        self._centres = self._edges[:-1] + self._width / 2

    def declare(self) -> list[Constant | Dataset]:
        return [
            axis("spin_bin_centre", self._centres, "The x of a bin of the spins' profile."),
            Dataset(
                "binned_spins", ("group", "time", "spin_bin_centre"), "f8", "The sum of the spins in a bin."
            ),
        ]

    def observe_series(self, series: Series) -> None:
        left_of = series.magnetisation(self._edges)
        self.rows["binned_spins"][0, series.span] += left_of[:, 1:] - left_of[:, :-1]

    def _predicted(self, time: float) -> Floats | float:
        if wall := _predicted_wall(self.setup):
            return wall.late_profile(time, self._edges)
        steps = predicted_steps(self.setup)
        return steps.mean_charge(self._edges / time) - 0.5 if steps and time else np.nan

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        lengths = aggregate.replicates("realisations")[:, None, None] * self._width
        spins = jackknife.ratio(aggregate.replicates("binned_spins"), lengths)
        spans = 2 * np.abs(self._centres) + self._width
        blocks = (
            {
                "time": time,
                "x": self._centres,
                **jackknife.columns(magnetisation=spins[:, k]),
                "magnetisation_theory": self._predicted(time),
                "in_bulk": ((spans <= self.setup.boundary.bulk(time).width) | (time == 0)).astype(int),
            }
            for k, time in enumerate(self.setup.times.tolist())
        )
        return {"spin_profile": stack(blocks)}


@plugins.observable
class MagnetisationTransfer(_OutOfEquilibrium):
    table_axes = {"spin_junction_transfer": ("time",)}

    def declare(self) -> list[Constant | Dataset]:
        sums = "The sum of Q^power, for the spin Q = M(0,0) - M(0,t)."
        return [
            axis("crossed_power", range(POWERS), "The power of Q; 0 counts realisations."),
            Dataset("crossed_spin_sums", ("group", "time", "crossed_power"), "f8", sums),
            Dataset("states_from_spins", ("group",), "i8", "The states that were made from spins."),
        ]

    def observe_series(self, series: Series) -> None:
        left_of = series.magnetisation(_ORIGIN)[:, 0]
        if series.first == 0:
            self._initial = left_of[0]
            self.rows["states_from_spins"][0] += series.realisation.state.is_from_spins
        self.rows["crossed_spin_sums"][0, series.span] += np.vander(self._initial - left_of, POWERS, True)

    def _late_laws(self, times: Floats) -> list[Floats | float]:
        """Of the mean, the variance, the skewness and the kurtosis."""
        if wall := _predicted_wall(self.setup):
            shape = [wall.late_skewness, wall.late_kurtosis] if wall.rate > 0 else [np.nan] * 2
            return [wall.late_mean(times), wall.late_variance(times), *shape]
        steps = predicted_steps(self.setup)
        mean, variance, third = np.outer(steps.transfer_cumulants if steps else np.full(3, np.nan), times)
        return [mean, variance, jackknife.ratio(third, variance**1.5), np.nan]

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        times, wall = self.setup.times[1:], _predicted_wall(self.setup)
        moments = from_power_sums(aggregate.replicates("crossed_spin_sums")[:, 1:])._asdict()
        del moments["samples"]
        early = wall.early_mean(moments["variance"]) if wall else np.full_like(moments["mean"], np.nan)
        table = {
            "time": times,
            **jackknife.columns(
                **moments, early_mean=early, response=jackknife.ratio(moments["mean"], early)
            ),
            **{f"{name}_theory": law for name, law in zip(moments, self._late_laws(times), strict=True)},
            "in_bulk": np.array([self.setup.boundary.bulk(time).width > 0 for time in times], dtype=int),
        }
        return {"spin_junction_transfer": stack([table])}
