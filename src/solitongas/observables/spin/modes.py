"""C(q,t), the Fourier transform of the spins' C(x,t), which scattering experiments see."""

import math
from functools import cached_property

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.config import Config
from solitongas.config.batches import CELL_PHASE
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis
from solitongas.theory.predictions import equilibrium_of

# Thermal spins are uncorrelated beyond a few sizes of particles. So many more cells are always taken in.
_STATIC_REACH = 200
# Where charge is screened, nearly all of C(x,t) lies within so many times the wander.
_WANDERS = 4
_TAPER = 1.5


class _Lags:
    """The cells of the bulk at one time, and the weight of each lag between two of them in C(q,t).

    Lags beyond the fastest signal would only add noise. They are faded out, since a sharp edge would ring.
    """

    def __init__(self, setup: Setup, time: float, width: float) -> None:
        from scipy.fft import next_fast_len  # only a run with wavenumbers need load it

        gas, span = equilibrium_of(setup.model), setup.source.span(time)
        signal, spread = setup.source.fastest_speed * time, _WANDERS * float(gas.wander(np.array(time)))
        self._flat = min(signal + spread + _STATIC_REACH, span / 2)
        #: Whether the bulk is wide enough to hold the correlations.
        self.fits = self._flat >= spread + (0 if gas.is_screened(time) else signal)
        self.count, self._width = max(2, int(span / width)), width
        self.most = min(self.count - 1, int(_TAPER * self._flat / width))
        self.padded = next_fast_len(self.count + self.most, real=True)

    def transform(self, products: Array, wavenumbers: Floats) -> Floats:
        """The real and imaginary part, from the spectrum of the products of the cells' magnetisations."""
        lags = np.arange(-self.most, self.most + 1)
        fading = np.clip((np.abs(lags) * self._width / self._flat - 1) / (_TAPER - 1), 0, 1)
        terms = np.fft.irfft(products, self.padded)[lags] * np.cos(math.pi / 2 * fading) ** 2
        terms /= (self.count - np.abs(lags)) * self._width
        sums = np.array([terms @ np.exp(-1j * q * self._width * lags) for q in wavenumbers])
        return np.stack([sums.real, sums.imag], axis=-1)


@observable
class SpinModes(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM | Offer.PARTICLES | Offer.MAGNETISATION
    keeps_to_bulk = True
    table_axes = {"spin_modes": ("time", "wavenumber")}
    needs_spins = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._wavenumbers = np.unique(setup.config.wavenumbers or ())
        self._width = min(CELL_PHASE / self._wavenumbers[-1], _STATIC_REACH / 10)
        self._mean = (float(setup.model.sizes @ setup.model.densities) - 0.5) * self._width
        self._products: dict[int, Array] = {}

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return bool(config.wavenumbers) and super().applies_to(config)

    @cached_property
    def _lags(self) -> list[_Lags]:
        return [_Lags(self.setup, time, self._width) for time in self.setup.times.tolist()]

    def declare(self) -> list[Constant | Dataset]:
        axes = "group", "time", "wavenumber", "complex_part"
        return [
            axis("wavenumber", self._wavenumbers, "The wavenumber q."),
            axis("complex_part", range(2), "The real part, then the imaginary one."),
            Dataset("spin_mode_sums", axes, "f8", "The sum over realisations of the spins' C(q,t)."),
        ]

    def _spectrum(self, series: PlacedSeries, k: int, lags: _Lags) -> Array:
        edges = (np.arange(lags.count + 1) - lags.count / 2) * self._width
        return np.fft.rfft(np.diff(series.magnetisation(edges, slice(k, k + 1))[0]) - self._mean, lags.padded)

    def observe_series(self, series: PlacedSeries) -> None:
        initial = series.realisation.initial(series.row)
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
        parts[:, [not lags.fits for lags in self._lags]] = np.nan
        time, q = (each.ravel() for each in np.meshgrid(self.setup.times, self._wavenumbers, indexing="ij"))
        rate = self.theory.largest_rate if model.has_chain_exponents and model.delta > 1 else np.nan
        with np.errstate(under="ignore"):
            diffusive = self.theory.susceptibility * np.exp(-(q**2) * rate * time / 2)
        table = {"time": time, "wavenumber": q, **jackknife.with_errors(correlation=parts[..., 0])}
        if not model.is_symmetric:
            table |= jackknife.with_errors(imaginary_part=parts[..., 1])
        return {"spin_modes": table | {"correlation_theory": diffusive}}
