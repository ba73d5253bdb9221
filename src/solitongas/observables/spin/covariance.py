"""The correlation of δM at two points, along a row of cuts whose spacing grows with time."""

from collections.abc import Callable

import numpy as np

from solitongas import reference
from solitongas.arrays import Floats
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.setup import Setup
from solitongas.observables.spin.transfer import predicted_means, spin_moments
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.realisation import Series
from solitongas.storage.schema import Constant, Dataset, axis

_LAGS = 7
# Where both scaling functions have died away, in units of their width.
_GRID = np.linspace(0, 6, 1201)


def predicted_correlation(shape: Callable[[Floats], Floats], mean_moduli: Floats) -> Floats:
    """The correlation of δM at two points, if C(x,t) has this shape.

    They lie `mean_moduli` times its ⟨|x|⟩ apart. Their covariance is 2 ∫ (y − x) C(y,t) dy over y > x,
    which at x = 0 is the variance χ⟨|x|⟩.
    """
    covariance = 2 * np.asarray(np.trapezoid(np.maximum(_GRID - _GRID[:, None], 0) * shape(_GRID), _GRID))
    return np.asarray(np.interp(mean_moduli * covariance[0], _GRID, covariance / covariance[0]))


@observable
class SpinCovariance(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM | Offer.MAGNETISATION | Offer.WHOLE_LINE
    table_axes = {"spin_covariance": ("time", "distance")}
    works_with = ("SpinTransfer",)
    keeps_to_bulk = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._means, self._lags = predicted_means(setup), np.arange(min(_LAGS, setup.config.cuts))

    def declare(self) -> list[Constant | Dataset]:
        distances = np.array([points[self._lags] - points[0] for points in self.setup.spin_cuts[0]])
        products = "The sum over realisations of the mean product of dM - predicted mean at two cuts."
        return [
            axis("cut_lag", self._lags, "How many cuts apart two points are."),
            Constant("cut_distance", ("time", "cut_lag"), distances, "How far apart they are."),
            Dataset("spin_transfer_products", ("group", "time", "cut_lag"), "f8", products),
        ]

    def observe_series(self, series: Series) -> None:
        for k, change in enumerate(series.spin_transfer - self._means[series.span, None], series.first):
            products = [(change[lag:] * change[: len(change) - lag]).mean() for lag in self._lags]
            self.rows["spin_transfer_products"][0, k] += products

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        products = aggregate.replicates("spin_transfer_products")[:, 1:]
        distances = aggregate.reader.constant("cut_distance")[1:]
        variance = jackknife.with_errors(variance=aggregate.derived(spin_moments).variance[:, 1:])["variance"]
        mean_modulus = variance[:, None] / self.theory.susceptibility
        scaled = jackknife.ratio(distances, mean_modulus) * (self.setup.model.has_chain_exponents or np.nan)
        covariance = stack([{"time": self.setup.times[1:, None], "distance": distances}])
        covariance |= jackknife.with_errors(correlation=jackknife.ratio(products, products[..., :1]))
        for name, shape in (("kpz", reference.kpz_scaling_function), ("gaussian", reference.gaussian_pdf)):
            covariance[f"{name}_correlation"] = predicted_correlation(shape, scaled.ravel())
        return {"spin_covariance": covariance}
