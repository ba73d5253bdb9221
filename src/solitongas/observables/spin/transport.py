"""The second moment of the spins' C(x,t), and the diffusion constant and Drude weight that follow from it.

Since spin is conserved, ∫ dx x² [C(x,t) − C(x,0)] is the integral of cov(δM(x), δM(0)) over x. That form has
far less noise, as it does not weigh the tails by x².
"""

import math
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from solitongas.arrays import Floats
from solitongas.model import Model
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable
from solitongas.observables.extent import WIDTHS, hides_cutoff, signal_extent, tail_length, unscreened_extent
from solitongas.observables.setup import Setup
from solitongas.observables.spin.cells import Cells
from solitongas.observables.spin.transfer import predicted_means
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset
from solitongas.theory.predictions import equilibrium_of
from solitongas.theory.transport import drude_weight

# The widths of a peak that the integral needs, and those that it takes. At Δ = 1 the covariance falls only
# as 1/x², and about 1% of its integral lies beyond the first.
_GAUSSIAN_WIDTHS, _ISOTROPIC_WIDTHS = (7, 8), (12, 24)
# A sample gives a point for each so much of its length, which keeps this cheap beside the solver.
_LENGTH_PER_POINT, _FEWEST_POINTS = 128, 128
# A narrow bulk makes the steps shorter, and then there are more of them.
_STEPS_EACH_SIDE, _MOST_STEPS, _LEAST_REACH = 8, 64, 16
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def _is_one_peak(model: Model, time: float) -> bool:
    """Whether the gas stands for a screened one without a largest species, which sends no spin ahead."""
    return not unscreened_extent(model, time) and hides_cutoff(model, time) == 1


def _is_gaussian_peak(model: Model, time: float) -> bool:
    """Whether it is also wider than the longest usual jump, which is 1/η². Until then it is as at Δ = 1."""
    spread = float(equilibrium_of(model).wander(np.array(time)))
    return _is_one_peak(model, time) and spread * math.acosh(model.delta) ** 2 > 1


def _reaches(model: Model, time: float) -> tuple[float, float]:
    """The distance that the integral must span, and that which it spans if the sample allows."""
    spread = float(equilibrium_of(model).wander(np.array(time)))
    if not _is_one_peak(model, time):
        needed = signal_extent(model, time) + tail_length(model)
        return needed, needed + WIDTHS * spread
    least, most = _GAUSSIAN_WIDTHS if _is_gaussian_peak(model, time) else _ISOTROPIC_WIDTHS
    return least * spread, most * spread


class _Integral:
    """That over x at one time, as a sum over pairs of points from two grids.

    The second grid is shifted by a share of a step that changes with the realisation. On average that makes
    the sum the exact integral, although the covariance has a cusp at x = 0.
    """

    def __init__(self, setup: Setup, time: float) -> None:
        source, (needed, wanted) = setup.source, _reaches(setup.model, time)
        # Beyond half a ring, a pair would count twice.
        reach = min(max(wanted, _LEAST_REACH), source.period / 2)
        step = min(reach / (_STEPS_EACH_SIDE + 0.5), source.span(time) / 2)
        points = max(_FEWEST_POINTS, source.window / _LENGTH_PER_POINT)
        span = min(source.span(time), points * step)
        steps = min(round(reach / step - 0.5), _MOST_STEPS)
        self._cells = cells = Cells(step, span, source.window, steps)
        is_taken = cells.pairs > 0
        weights, is_outer = is_taken.astype(float), is_taken & (np.abs(cells.lags) > steps / 2)
        if _is_gaussian_peak(setup.model, time) and is_outer.any():
            # A sample's small mean magnetisation puts a floor under the peak, which is taken off.
            weights[is_outer] -= is_taken.sum() / is_outer.sum()
        self._weights = step * weights / np.maximum(cells.pairs, 1)
        self._products, middles = np.zeros(len(cells.lags)), cells.edges[:-1] + step / 2
        #: The points of the first grid and then of the second, and how a shift by one step moves them.
        self.points, self.moves = np.tile(middles, 2), np.repeat([-step / 2, step / 2], len(middles))
        self.fits = step * is_taken.sum() >= 2 * needed

    def add(self, transfers: Floats) -> None:
        half = len(transfers) // 2
        self._cells.add_products(transfers[:half], transfers[half:], self._products)

    def take(self) -> float:
        """The sum of the integrals since the last call."""
        total, self._products[:] = float(self._products @ self._weights), 0
        return total


@observable
class SpinTransport(SeriesObservable):
    version = 0
    required_offers = Offer.EQUILIBRIUM | Offer.PARTICLES | Offer.MAGNETISATION
    keeps_to_bulk = True
    table_axes = {"spin_transport": ("time",)}
    needs_spins = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._indices = setup.profile_indices.tolist()

    @cached_property
    def _integrals(self) -> list[_Integral]:
        return [_Integral(self.setup, float(self.setup.times[index])) for index in self._indices]

    @cached_property
    def _grids(self) -> tuple[Floats, Floats, Floats, list[slice]]:
        """The points of all times in one row, their moves, their mean δM, and each time's part of the row."""
        points, moves = zip(*((each.points, each.moves) for each in self._integrals), strict=True)
        counts = [len(each) for each in points]
        means = predicted_means(self.setup)[self._indices].repeat(counts)
        parts = [slice(*ends) for ends in pairwise(accumulate(counts, initial=0))]
        return np.concatenate(points), np.concatenate(moves), means, parts

    def declare(self) -> list[Constant | Dataset]:
        sums = "The sum over realisations of the integral of cov(dM(x), dM(0)), at the times of C(x,t)."
        return [Dataset("spin_spread_sums", ("group", "time"), "f8", sums)]

    def observe_series(self, series: PlacedSeries) -> None:
        points, moves, means, parts = self._grids
        if series.first == 0:
            self._points = points + (series.realisation.index * _GOLDEN_RATIO % 1 - 0.5) * moves
            self._expected = series.magnetisation(self._points, slice(1))[0] + means
        for place, k in series.among(self._indices):
            now = series.magnetisation(self._points[parts[place]], slice(k, k + 1))[0]
            self._integrals[place].add(now - self._expected[parts[place]])

    def finish(self) -> None:
        self.rows["spin_spread_sums"][0, self._indices] = [each.take() for each in self._integrals]

    def _drude_weight(self, time: float) -> float:
        model = self.setup.model
        # Independent spins that move both ways are not stationary.
        if model.flip_rate or (model.is_of_cells and model.right_movers not in (0, 1)):
            return np.nan
        return 0.0 if _is_one_peak(model, time) else drude_weight(model)

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        times, gas = self.setup.times[self._indices], self.theory
        sums = aggregate.replicates("spin_spread_sums")[:, self._indices]
        moment = jackknife.ratio(sums, aggregate.replicates("realisations")[:, None])
        moment[:, [not each.fits for each in self._integrals]] = np.nan
        per_diffusion, drude = 2 * gas.susceptibility * times, np.array([*map(self._drude_weight, times)])
        is_one_peak = [_is_one_peak(self.setup.model, time) for time in times]
        diffusive = np.where(is_one_peak, gas.susceptibility * gas.frozen_variance(times), np.nan)
        estimates = jackknife.with_errors(
            second_moment=moment, diffusion_constant=moment / per_diffusion, drude_weight=moment / times**2
        )
        theory = {
            "second_moment_theory": np.where(drude > 0, drude * times**2, diffusive),
            "diffusion_constant_theory": diffusive / per_diffusion,
            "drude_weight_theory": drude,
        }
        return {"spin_transport": {"time": times, **estimates, **theory}}
