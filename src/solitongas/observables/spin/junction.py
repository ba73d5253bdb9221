"""The spins of a run that starts out of equilibrium: their profile, and what has crossed x = 0."""

import math

import numpy as np

from solitongas import plugins
from solitongas.arrays import Floats
from solitongas.config import Config
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.charge.binning import in_bulk, is_measured
from solitongas.observables.charge.hydrodynamics import predicted_charge
from solitongas.observables.moments import POWERS, from_power_sums, is_rough
from solitongas.observables.setup import Setup
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis

_BINS_EACH_SIDE_OF_WALL, _BINS_EACH_SIDE = 50, 200
_LEAST_REACH = 20
_ORIGIN = np.zeros(1)


def _edges(config: Config) -> Floats:
    """The edges of the bins, over what a wall can have changed or else the whole sample, at every Δ alike."""
    source, reach, bins = config.source_at(1), config.length / 2, _BINS_EACH_SIDE
    if (changed := source.profile_reach) is not None:
        reach, bins = min(reach, max(changed, _LEAST_REACH)), _BINS_EACH_SIDE_OF_WALL
    # Large particles move in steps of 2, so bins of an odd width would give a ripple.
    width = min(2 * math.ceil(reach / bins / 2), reach)
    return np.arange(-int(reach / width), int(reach / width) + 1, dtype=np.float64) * width


class _OutOfEquilibrium(SeriesObservable):
    required_offers = Offer.RELAXATION | Offer.PARTICLES | Offer.MAGNETISATION
    needs_spins = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._start = setup.source.start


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

    def observe_series(self, series: PlacedSeries) -> None:
        left_of = series.magnetisation(self._edges)
        self.rows["binned_spins"][0, series.span] += left_of[:, 1:] - left_of[:, :-1]

    def _predicted(self, aggregate: Aggregate, time: float) -> Floats | float:
        if wall := self._start.predicted_wall(self.setup.model):
            return wall.late_profile(time, self._edges)
        return predicted_charge(aggregate, time, self._edges) - 0.5

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        lengths = aggregate.replicates("realisations")[:, None, None] * self._width
        spins = jackknife.ratio(aggregate.replicates("binned_spins"), lengths)
        source = self.setup.source
        for k, time in enumerate(self.setup.times.tolist()):
            spins[:, k, ~is_measured(source, self._edges, time)] = np.nan
        blocks = (
            {
                "time": time,
                "x": self._centres,
                **jackknife.with_errors(magnetisation=spins[:, k]),
                "magnetisation_theory": self._predicted(aggregate, time),
                "in_bulk": in_bulk(source, self._edges, time).astype(int),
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

    def observe_series(self, series: PlacedSeries) -> None:
        left_of = series.magnetisation(_ORIGIN)[:, 0]
        if series.first == 0:
            self._initial = left_of[0]
            self.rows["states_from_spins"][0] += series.realisation.is_from_spins
        self.rows["crossed_spin_sums"][0, series.span] += np.vander(self._initial - left_of, POWERS, True)

    def _late_laws(self, times: Floats) -> list[Floats | float]:
        """Of the mean, the variance, the skewness and the kurtosis."""
        if wall := self._start.predicted_wall(self.setup.model):
            shape = [wall.late_skewness, wall.late_kurtosis] if wall.rate > 0 else [np.nan] * 2
            return [wall.late_mean(times), wall.late_variance(times), *shape]
        steps = self._start.predicted_steps(self.setup.model)
        mean, variance, third = np.outer(steps.transfer_cumulants if steps else np.full(3, np.nan), times)
        return [mean, variance, jackknife.ratio(third, variance**1.5), np.nan]

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        times, wall = self.setup.times[1:], self._start.predicted_wall(self.setup.model)
        moments = from_power_sums(aggregate.replicates("crossed_spin_sums")[:, 1:])._asdict()
        del moments["samples"]
        early = wall.early_mean(moments["variance"]) if wall else np.full_like(moments["mean"], np.nan)
        table = {
            "time": times,
            **jackknife.with_errors(
                **moments, early_mean=early, response=jackknife.ratio(moments["mean"], early)
            ),
            **{f"{name}_theory": law for name, law in zip(moments, self._late_laws(times), strict=True)},
            "in_bulk": np.array([self.setup.source.undisturbed(time) > 0 for time in times], dtype=int),
            "rough": is_rough(moments["variance"], moments["kurtosis"]),
        }
        return {"spin_junction_transfer": stack([table])}
