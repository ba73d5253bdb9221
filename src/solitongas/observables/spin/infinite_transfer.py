"""δM in the infinite gas, across a row of points whose spacing grows with time."""

from collections.abc import Callable

import numpy as np

from solitongas import reference
from solitongas.arrays import Floats, Integers
from solitongas.config import Config
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, stack
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Snapshot
from solitongas.observables.spin.transfer import SpinTransfer
from solitongas.plugins import observable
from solitongas.storage.schema import Constant, Dataset, axis

_LAGS = 7
# Where both scaling functions have died away, in units of their width.
_GRID = np.linspace(0, 6, 1201)


def predicted_correlation(shape: Callable[[Floats], Floats], mean_moduli: Floats) -> Floats:
    """That of δM at two points, if C(x,t) has this shape and they lie so many times its ⟨|x|⟩ apart.

    Their covariance is 2 ∫ (y − x) C(y,t) dy over y > x, which at x = 0 is the variance χ⟨|x|⟩.
    """
    covariance = 2 * np.asarray(np.trapezoid(np.maximum(_GRID - _GRID[:, None], 0) * shape(_GRID), _GRID))
    return np.asarray(np.interp(mean_moduli * covariance[0], _GRID, covariance / covariance[0]))


@observable
class InfiniteTransfer(SpinTransfer):
    table_axes = SpinTransfer.table_axes | {"spin_covariance": ("time", "distance")}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._points = [setup.boundary.cuts(setup.config.cuts, time) for time in setup.times.tolist()]
        self._lags = np.arange(min(_LAGS, setup.config.cuts))

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return config.is_infinite

    def declare(self) -> list[Constant | Dataset]:
        distances = np.array([points[self._lags] - points[0] for points in self._points])
        products = "The sum over realisations of the mean product of dM - predicted mean at two cuts."
        return [
            *super().declare(),
            axis("cut_lag", self._lags, "How many cuts apart two points are."),
            Constant("cut_distance", ("time", "cut_lag"), distances, "How far apart they are."),
            Dataset("spin_transfer_products", ("group", "time", "cut_lag"), "f8", products),
        ]

    def observe(self, snapshot: Snapshot) -> None:
        if not (k := snapshot.time_index):
            return
        now, initial = (each.magnetisation(self._points[k]) for each in (snapshot, snapshot.initial))
        self._count(slice(k, k + 1), now[None], initial, np.zeros(1, dtype=np.int64))
        change = now - initial - self._means[k]
        products = [(change[lag:] * change[: len(change) - lag]).mean() for lag in self._lags]
        self.rows["spin_transfer_products"][0, k] += products

    def _distribution_indices(self) -> Integers:
        return np.arange(1, len(self.setup.times))

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        tables, products = super().tables(aggregate), aggregate.replicates("spin_transfer_products")[:, 1:]
        distances = aggregate.reader.constant("cut_distance")[1:]
        mean_modulus = tables["spin_transfer"]["variance"][:, None] / self.theory.susceptibility
        scaled = jackknife.ratio(distances, mean_modulus) * (self.setup.model.has_chain_exponents or np.nan)
        covariance = stack([{"time": self.setup.times[1:, None], "distance": distances}])
        covariance |= jackknife.columns(correlation=jackknife.ratio(products, products[..., :1]))
        for name, shape in (("kpz", reference.kpz_scaling_function), ("gaussian", reference.gaussian_pdf)):
            covariance[f"{name}_correlation"] = predicted_correlation(shape, scaled.ravel())
        return tables | {"spin_covariance": covariance}
