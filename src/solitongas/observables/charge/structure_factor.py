"""C(x,t) = ⟨m(x,t) m(0,0)⟩_c of all species as point charges, averaged over the origin by FFT."""

import math
from functools import cached_property

import numpy as np

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel, unsigned
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.charge.structure_profiles import profiles
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis
from solitongas.theory.predictions import equilibrium_of

_LAGS_EACH_SIDE = 1024
_REACH_IN_WIDTHS = 5
_NEARLY = 0.75
# Long windows are transformed in segments, which keeps the work in cache and the memory small.
_FFT_STEP = 1024
_LONGEST_SEGMENT = 15 * _FFT_STEP
_TRANSFORMED_TOGETHER = 1 << 16


@bare_kernel
def _deposit(
    edges: Integers,
    run_species: Integers,
    positions: Floats,
    width: float,
    mean: float,
    cells: Array,
    padded: Floats,
) -> None:
    """Start each segment of `padded` with the charges of its cells, less their mean. `cells` stays zeroed."""
    left, per_width, total = -len(cells) * width / 2, 1.0 / width, float(len(cells))
    for run in range(len(run_species)):
        size, x = run_species[run], positions[edges[run] : edges[run + 1]]
        for i in range(len(x)):
            cell = (x[i] - left) * per_width
            if 0 <= cell < total:
                cells[unsigned(int(cell))] += size
    count = len(cells) // len(padded)
    for segment in range(len(padded)):
        charges, row = cells[segment * count :], padded[segment]
        for i in range(count):
            row[i], charges[i] = charges[i] - mean, 0


@bare_kernel
def _add_products(spectra: Array, places: Integers, initial: Array, sums: Array) -> None:
    """Place 0 is t = 0, whose spectrum is kept for the places that follow it."""
    for row in range(len(spectra)):
        own = sums[places[row]]
        for segment in range(len(initial)):
            now, then = spectra[row, segment], initial[segment]
            for i in range(len(own) if places[row] == 0 else 0):
                then[i] = now[i]
            for i in range(len(own)):
                own[i] += now[i] * then[i].conjugate()


def _reach(setup: Setup) -> float:
    """How far correlations spread by the last time."""
    t_max, gas = setup.times[-1], equilibrium_of(setup.model)
    slow = _REACH_IN_WIDTHS * gas.width(t_max, 2 / 3)
    ballistic = 1.25 * setup.source.fastest_speed * gas.signal_time(t_max)
    return float(slow if gas.is_screened(t_max) else max(slow, ballistic))


class _Stretch:
    """The cells within which the charge at some times is correlated with that at t = 0."""

    def __init__(self, span: float, width: float, mean_charge: float, time_indices: list[int]) -> None:
        cells = max(1, int(span // width))
        segments = math.ceil(cells / _LONGEST_SEGMENT)
        self._shape, self._width, self._mean = (segments, cells // segments), width, mean_charge * width
        self.lags = min(_LAGS_EACH_SIDE, self._shape[1] // 2)
        self._padded = _FFT_STEP * math.ceil((self._shape[1] + self.lags) / _FFT_STEP)
        self._indices, self._waiting = sorted({0, *time_indices}), list[int]()

    @cached_property
    def _room(self) -> tuple[Array, Floats, Array, Array]:
        """The cells, the rows that wait for their transform, the spectrum at t = 0, and the sums."""
        segments, frequencies = self._shape[0], self._padded // 2 + 1
        return (
            np.zeros(math.prod(self._shape), dtype=np.int32),
            np.zeros((max(1, _TRANSFORMED_TOGETHER // (segments * self._padded)), segments, self._padded)),
            np.zeros((segments, frequencies), dtype=complex),
            np.zeros((len(self._indices), frequencies), dtype=complex),
        )

    def add(self, series: PlacedSeries) -> None:
        (cells, rows, _, _), now = self._room, series.realisation
        for place, k in series.among(self._indices):
            row = rows[len(self._waiting)]
            _deposit(now.run_edges, now.run_species, series.positions[k], self._width, self._mean, cells, row)
            self._waiting.append(place)
            if len(self._waiting) == len(rows):
                self._transform()

    def _transform(self) -> None:
        """numpy plans anew in every call. It takes several rows at a time only if it need not pad them."""
        _, rows, initial, sums = self._room
        if self._waiting:
            _add_products(np.fft.rfft(rows[: len(self._waiting)]), np.array(self._waiting), initial, sums)
            self._waiting.clear()

    def take_correlations(self) -> dict[int, Floats]:
        """By time index, summed since the last call."""
        self._transform()
        sums, lags = self._room[-1], np.arange(-self.lags, self.lags + 1)
        pairs = self._shape[0] * (self._shape[1] - np.abs(lags))
        correlations = np.fft.irfft(sums, self._padded)[:, lags] / (pairs * self._width**2)
        sums[:] = 0
        return dict(zip(self._indices, correlations, strict=True))


@observable
class StructureFactor(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM | Offer.PARTICLES
    keeps_to_bulk = True
    table_axes = {"structure_factor": ("time", "bin")}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        spans = {k: setup.source.span(setup.times[k]) for k in [0, *setup.profile_indices.tolist()]}
        widest = max(spans.values())
        # Nearly equal stretches become one, whose transform at t = 0 then serves them all.
        shared = min(span for span in spans.values() if span >= _NEARLY * widest)
        spans, widest = {index: min(span, shared) for index, span in spans.items()}, shared
        # Large particles move in steps of 2, so cells of an odd width would give a ripple.
        self._width = float(min(2 * math.ceil(min(_reach(setup), widest / 2) / _LAGS_EACH_SIDE / 2), widest))
        charge = float(setup.model.sizes @ setup.model.densities)
        indices = {span: [k for k in spans if spans[k] == span] for span in spans.values()}
        self._by_span = {span: _Stretch(span, self._width, charge, own) for span, own in indices.items()}
        self._stretches = {index: self._by_span[span] for index, span in spans.items()}
        self._lags = self._by_span[widest].lags

    def declare(self) -> list[Constant | Dataset]:
        sums = "The sum over realisations of C(lag, t), from charges gathered in cells one lag wide."
        reaches = np.array([stretch.lags for stretch in self._stretches.values()]) * self._width
        times = self.setup.times[list(self._stretches)]
        return [
            axis("correlation_time", times, "The times at which C(x,t) is taken."),
            axis("lag", np.arange(-self._lags, self._lags + 1) * self._width, "The distance x."),
            Constant("largest_lag", ("correlation_time",), reaches, "The bulk has no room for larger |x|."),
            Dataset("structure_sums", ("group", "correlation_time", "lag"), "f8", sums),
        ]

    def observe_series(self, series: PlacedSeries) -> None:
        for stretch in self._by_span.values():
            stretch.add(series)

    def finish(self) -> None:
        found = {stretch: stretch.take_correlations() for stretch in self._by_span.values()}
        for row, (index, stretch) in zip(
            self.rows["structure_sums"][0], self._stretches.items(), strict=True
        ):
            row[self._lags - stretch.lags : self._lags + stretch.lags + 1] += found[stretch][index]

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        blocks = []
        for profile in aggregate.derived(profiles):
            scale = profile.time ** (1 / self.theory.dynamical_exponent) if profile.time else np.nan
            estimates = jackknife.with_errors(
                correlation=profile.correlation,
                scaled_correlation=profile.correlation * scale,
                scaled_convolution=profile.convolution * scale,
                scaled_kpz_fit=profile.kpz_fit * scale,
                kpz_width=profile.kpz_width[:, None] / scale,
            )
            if not self.setup.model.is_half_filled:
                estimates["scaled_correlation_theory"] = profile.convolution[0] * scale
                estimates |= dict.fromkeys(
                    ("scaled_convolution", "scaled_convolution_error"), profile.x * np.nan
                )
            blocks.append({"time": profile.time, "x": profile.x, "scaled_x": profile.x / scale, **estimates})
        return {"structure_factor": stack(blocks)}
