"""C(q,t), which scattering experiments see: of the spins, or in a gas that has none of the charge."""

import math
from functools import cached_property

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.config import Config
from solitongas.config.batches import CELL_PHASE
from solitongas.model import Model
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable
from solitongas.observables.extent import WIDTHS, hides_cutoff, order_length, tail_length, unscreened_extent
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis
from solitongas.theory.predictions import equilibrium_of

# Thermal spins are nearly uncorrelated beyond a few small particles. So many more cells are always taken in.
_STATIC_REACH = 200
_TAPER = 1.5
# A smooth tail of C(x,0) adds nothing to C(q,t) beyond this q x.
_TAIL_PHASE = 20
# The whole tail adds a share of about 1/(q times its length), which is left out below 0.5%.
_FLAT_TAIL = 200


def _static_reach(model: Model, wavenumbers: Floats) -> Floats:
    """How far C(x,0) matters to each wavenumber, beyond `_STATIC_REACH`."""
    tail = tail_length(model)
    felt = np.minimum(WIDTHS * tail, _TAIL_PHASE / wavenumbers)
    return order_length(model) + np.where(wavenumbers * tail < _FLAT_TAIL, felt, 0)


class _Lags:
    """The cells of the bulk at one time, and the weight of each lag between two of them in C(q,t).

    Lags beyond the fastest signal would only add noise. They are faded out, since a sharp edge would ring.
    """

    def __init__(self, setup: Setup, time: float, width: float, static: Floats) -> None:
        from scipy.fft import next_fast_len  # only a run with wavenumbers need load it

        gas, span = equilibrium_of(setup.model), setup.source.span(time)
        signal = setup.source.fastest_speed * gas.signal_time(time)
        spread = WIDTHS * float(gas.wander(np.array(time)))
        self._flat = min(signal + spread + _STATIC_REACH + static.max(), span / 2)
        #: By wavenumber, whether the bulk is wide enough to hold the correlations.
        self.fits = self._flat >= spread + (signal if unscreened_extent(setup.model, time) else 0) + static
        self.count, self.width = max(2, int(span / width)), width
        self.most = min(self.count - 1, int(_TAPER * self._flat / width))
        self.padded = next_fast_len(self.count + self.most, real=True)

    def transform(self, products: Array, wavenumbers: Floats) -> Floats:
        """The real and imaginary part, from the spectrum of the products of the cells' magnetisations."""
        lags = np.arange(-self.most, self.most + 1)
        fading = np.clip((np.abs(lags) * self.width / self._flat - 1) / (_TAPER - 1), 0, 1)
        terms = np.fft.irfft(products, self.padded)[lags] * np.cos(math.pi / 2 * fading) ** 2
        terms /= (self.count - np.abs(lags)) * self.width
        # With the lags in a square, the phase of each is that of its row times that of its column.
        side, steps = math.isqrt(len(lags)) + 1, -1j * self.width * wavenumbers
        square, places = np.pad(terms, (0, side**2 - len(lags))).reshape(side, side), np.arange(side)[:, None]
        sums = (square @ np.exp(steps * places) * np.exp(steps * (side * places - self.most))).sum(axis=0)
        return np.stack([sums.real, sums.imag], axis=-1)


class _Waves:
    """The cells of a whole ring, whose spectrum holds its modes as they are."""

    most = 0

    def __init__(self, period: float, width: float, wavenumbers: Floats) -> None:
        from scipy.fft import next_fast_len

        self.count = self.padded = next_fast_len(math.ceil(period / width), real=True)
        self._period, self.width, self.fits = period, period / self.count, np.full(len(wavenumbers), True)

    def transform(self, products: Array, wavenumbers: Floats) -> Floats:
        modes = products[np.rint(wavenumbers * self._period / (2 * math.pi)).astype(int)] / self._period
        return np.stack([modes.real, modes.imag], axis=-1)


def _shared_charges(sizes: Array, positions: Floats, cells: _Lags | _Waves) -> Array:
    """Each charge is shared by the two nearest cells, or packed rods would alias into long waves."""
    left, share = np.divmod(positions / cells.width + (cells.count - 1) / 2, 1)
    places = np.append(left, left + 1).astype(np.int64)
    places = places % cells.count if isinstance(cells, _Waves) else np.where(places < 0, cells.count, places)
    charges = np.append(sizes * (1 - share), sizes * share)
    return np.bincount(places.clip(max=cells.count), charges, cells.count)[: cells.count]


@observable
class SpinModes(SeriesObservable):
    version = 2
    required_offers = Offer.EQUILIBRIUM | Offer.PARTICLES
    keeps_to_bulk = True
    table_axes = {"spin_modes": ("time", "wavenumber")}
    needs_spins = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._wavenumbers = np.unique(setup.config.wavenumbers or ())
        self._width = min(CELL_PHASE / self._wavenumbers[-1], _STATIC_REACH / 10)
        self._mean = float(setup.model.sizes @ setup.model.densities) - (0.5 if setup.model.has_spins else 0)
        self._products: dict[int, Array] = {}

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return bool(config.wavenumbers) and super().applies_to(config)

    @cached_property
    def _lags(self) -> list[_Lags | _Waves]:
        if (period := self.setup.source.period) < math.inf:
            return [_Waves(period, self._width, self._wavenumbers)] * len(self.setup.times)
        static = _static_reach(self.setup.model, self._wavenumbers)
        return [_Lags(self.setup, time, self._width, static) for time in self.setup.times.tolist()]

    def cost(self) -> tuple[float, float, float]:
        """The seconds for each realisation, those for each group, and the bytes that it holds."""
        cells, lags = [each.padded for each in self._lags], sum(2 * each.most for each in self._lags)
        of_group = 25e-9 * sum(cells) + (50e-9 + 0.3e-9 * len(self._wavenumbers)) * lags
        return 45e-9 * sum(cells), of_group, 8 * sum(cells) + 80 * max(cells)

    def declare(self) -> list[Constant | Dataset]:
        axes = "group", "time", "wavenumber", "complex_part"
        return [
            axis("wavenumber", self._wavenumbers, "The wavenumber q."),
            axis("complex_part", range(2), "The real part, then the imaginary one."),
            Dataset("spin_mode_sums", axes, "f8", "The sum over realisations of the spins' C(q,t)."),
        ]

    def _spectrum(self, series: PlacedSeries, k: int, lags: _Lags | _Waves) -> Array:
        if self.setup.model.has_spins:
            edges = (np.arange(lags.count + 1) - lags.count / 2) * lags.width
            cells = np.diff(series.magnetisation(edges, slice(k, k + 1))[0])
        else:
            cells = _shared_charges(series.realisation.species, series.positions[k], lags)
        return np.fft.rfft(cells - self._mean * lags.width, lags.padded)

    def observe_series(self, series: PlacedSeries) -> None:
        initial = series.realisation.apart(series.row, 0)
        for k, lags in enumerate(self._lags[series.span]):
            products = self._spectrum(series, k, lags) * self._spectrum(initial, 0, lags).conj()
            self._products[series.first + k] = self._products.get(series.first + k, 0) + products

    def finish(self) -> None:
        for index, products in self._products.items():
            self.rows["spin_mode_sums"][0, index] = self._lags[index].transform(products, self._wavenumbers)
        self._products = {}

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        model, realisations = self.setup.model, aggregate.replicates("realisations")[:, None, None, None]
        parts = jackknife.ratio(aggregate.replicates("spin_mode_sums"), realisations)
        if not model.has_spins:  # Sharing a charge blurs each mode by a known factor.
            parts /= np.sinc(self._wavenumbers * self._lags[0].width / (2 * math.pi))[:, None] ** 4
        parts[:, ~np.array([lags.fits for lags in self._lags])] = np.nan
        time, q = (each.ravel() for each in np.meshgrid(self.setup.times, self._wavenumbers, indexing="ij"))
        variance = self.theory.frozen_variance(self.setup.times).repeat(len(self._wavenumbers))
        with np.errstate(under="ignore"):
            diffusive = self.theory.susceptibility * np.exp(-(q**2) * variance / 2)
        diffusive *= np.ravel([hides_cutoff(model, each, 1 / self._wavenumbers) for each in self.setup.times])
        table = {"time": time, "wavenumber": q, **jackknife.with_errors(correlation=parts[..., 0])}
        if not model.is_symmetric:
            table |= jackknife.with_errors(imaginary_part=parts[..., 1])
        return {"spin_modes": table | {"correlation_theory": diffusive}}
