"""C(x,t) = ⟨m(x,t) m(0,0)⟩_c of the spin field, from all pairs of cells in the bulk."""

import math

import numpy as np

from solitongas.arrays import Floats
from solitongas.config import Config
from solitongas.dynamics.compiling.jit import bare_kernel
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.charge.structure_profiles import Profile, folded, kpz_fits, smoothed
from solitongas.observables.extent import hides_cutoff, tail_length, unscreened_extent
from solitongas.observables.jackknife import Replicates, ratio
from solitongas.observables.setup import Setup
from solitongas.observables.spin.cells import Cells
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis
from solitongas.theory.predictions import equilibrium_of
from solitongas.theory.transport import ballistic_correlation

#: The tails, in units of the width λ of f_KPZ. It has about 3% of its weight there, and none beyond.
TAILS = (1.5, 3.0)
LAGS_EACH_SIDE = 30
_CELLS_PER_WANDER = 5
# At t = 0 the cells are tiny, and this many in each realisation fix C(x,0) well.
_MOST_INITIAL_CELLS = 1000


@bare_kernel
def _differentiate(values: Floats, width: float, mean: float) -> None:
    for i in range(len(values) - 1):
        values[i] = (values[i + 1] - values[i]) / width - mean


def _widths(setup: Setup, time: float) -> tuple[int, int]:
    """The even width of the cells that suits the peak or its drift, and that which holds all the weight."""
    gas = equilibrium_of(setup.model)
    usual = float(gas.wander(np.array(time))) / _CELLS_PER_WANDER
    if not gas.is_screened(time):
        usual = max(usual, 1.25 * setup.source.fastest_speed * gas.signal_time(time) / LAGS_EACH_SIDE)
    whole = unscreened_extent(setup.model, time) / LAGS_EACH_SIDE
    return 2 * max(1, round(usual / 2)), 2 * math.ceil(whole / 2)


def _cells(setup: Setup, time: float) -> Cells:
    """Their width is even, since large particles move in steps of 2."""
    source, width = setup.source, max(_widths(setup, time))
    span = source.span(time) if time else min(source.span(0), width * _MOST_INITIAL_CELLS)
    return Cells(float(min(width, span)), span, source.window, LAGS_EACH_SIDE)


def spin_profiles(aggregate: Aggregate) -> list[Profile]:
    """Beside each is its theory, or at Δ = 1 in the paper's gas χ f_KPZ with a fitted width."""
    model, gas = aggregate.setup.model, equilibrium_of(aggregate.setup.model)
    names = ("spin_time", "spin_lag", "spin_cell_width", "spin_pairs")
    times, lags, widths, pairs = map(aggregate.reader.constant, names)
    sums, realisations = aggregate.replicates("spin_products"), aggregate.replicates("realisations")[:, None]
    result = []
    for index, time in enumerate(times.tolist()):
        seen = pairs[index] > 0
        x = lags[seen] * widths[index]
        correlation = folded(ratio(sums[:, index, seen], realisations * pairs[index, seen]), model)
        gaussian, fit = np.full((2, *correlation.shape), np.nan)
        width = np.full(len(correlation), np.nan)
        if (variance := float(gas.frozen_variance(np.array(time)))) > 0:
            with np.errstate(under="ignore"):
                density = np.exp(-(x**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
            gaussian[:] = smoothed(gas.susceptibility * density)
        elif model.has_chain_exponents and time > 0:
            fit, width = kpz_fits(x, correlation, gas.susceptibility)
        elif not (model.is_half_filled or model.flip_rate) and time > 0:
            gaussian[:] = ballistic_correlation(model, time, x, widths[index])
        result.append(Profile(time, x, correlation, gaussian, fit, width))
    return result


def tail_ratio(profile: Profile) -> Replicates:
    """The weight of C(x,t) within `TAILS`, over that of the fitted f_KPZ."""
    half_bin = np.diff(profile.x).max(initial=0) / 2
    # A bin counts by its share of the stretch: f_KPZ is so steep here that whole bins make the ratio jump.
    inner, outer = (
        np.clip((np.abs(profile.x) + side) / profile.kpz_width[0], *TAILS) for side in (-half_bin, half_bin)
    )
    return ratio(profile.correlation @ (outer - inner), profile.kpz_fit @ (outer - inner))


@observable
class SpinCorrelation(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM | Offer.PARTICLES | Offer.MAGNETISATION
    keeps_to_bulk = True
    table_axes = {"spin_correlation": ("time", "bin"), "spin_weights": ("time",)}
    needs_spins = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._indices = [0, *setup.profile_indices.tolist()]
        self._cells = [_cells(setup, float(setup.times[index])) for index in self._indices]
        self._mean = float(setup.model.sizes @ setup.model.densities) - 0.5

    @classmethod
    def version_at(cls, config: Config, delta: float) -> int:
        """Version 2 has wider cells, where the usual ones would miss weight."""
        setup = Setup(config, delta)
        widths = (_widths(setup, time) for time in setup.times[[0, *setup.profile_indices]].tolist())
        return 1 + any(whole > usual for usual, whole in widths)

    def declare(self) -> list[Constant | Dataset]:
        axes = ("spin_time", "spin_lag")
        widths, pairs = (
            np.array([getattr(each, name) for each in self._cells]) for name in ("width", "pairs")
        )
        sums = "The sum over realisations and pairs of cells of m(x0, 0) m(x0 + x, t), about the mean of m."
        return [
            axis("spin_time", self.setup.times[self._indices], "The times of the spin field's C(x,t)."),
            axis("spin_lag", range(-LAGS_EACH_SIDE, LAGS_EACH_SIDE + 1), "The distance x, in cells."),
            Constant("spin_cell_width", axes[:1], widths, "The width of a cell."),
            Constant("spin_pairs", axes, pairs, "The pairs of cells in one realisation."),
            Dataset("spin_products", ("group", *axes), "f8", sums),
        ]

    def _spins(self, cells: Cells, series: PlacedSeries, k: int) -> Floats:
        """The magnetisation per length of each cell, less its mean."""
        left_of = series.magnetisation(cells.edges, slice(k, k + 1))[0]
        _differentiate(left_of, cells.width, self._mean)
        return left_of[:-1]

    def observe_series(self, series: PlacedSeries) -> None:
        if series.first == 0:
            self._initial = [self._spins(cells, series, 0) for cells in self._cells]
        for place, k in series.among(self._indices):
            cells, initial = self._cells[place], self._initial[place]
            now = self._spins(cells, series, k) if place else initial
            cells.add_products(initial, now, self.rows["spin_products"][0, place])

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        curves, weights, model = [], [], self.setup.model
        widths = aggregate.reader.constant("spin_cell_width")
        for profile, width in zip(aggregate.derived(spin_profiles), widths, strict=True):
            estimates = jackknife.with_errors(correlation=profile.correlation, kpz_fit=profile.kpz_fit)
            theory = {"correlation_theory": profile.convolution[0] * hides_cutoff(model, profile.time)}
            curves.append({"time": profile.time, "x": profile.x, **estimates, **theory})
            estimates = jackknife.with_errors(
                weight=profile.correlation.sum(axis=1) * width,
                kpz_width=ratio(profile.kpz_width, np.array(profile.time ** (2 / 3))),
                tail_ratio=tail_ratio(profile),
            )
            weights.append({"time": profile.time, **estimates, "weight_theory": self._weight(profile)})
        return {"spin_correlation": stack(curves), "spin_weights": stack(weights)}

    def _weight(self, profile: Profile) -> float:
        """χ, if the range holds that much."""
        model, reach = self.setup.model, profile.x.max(initial=0)
        tail = 0 if model.is_half_filled else tail_length(model)
        if reach < max(unscreened_extent(model, profile.time), tail):
            return np.nan
        return self.theory.susceptibility * float(hides_cutoff(model, 0, reach))
