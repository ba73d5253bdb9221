"""The laws that the measured distributions are compared with, each with zero mean and unit variance."""

import numpy as np

from solitongas import reference
from solitongas.observables.base import Aggregate, Columns, SeriesObservable
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.storage.schema import Constant, Dataset


def reference_curves() -> Columns:
    x, spread = np.linspace(-10, 10, 801), np.sqrt(reference.baik_rains_moments().variance)
    return {
        "standardised": x,
        "gaussian": reference.gaussian_pdf(x),
        "baik_rains": spread * reference.baik_rains_pdf(spread * x),
        "anomalous": reference.anomalous_pdf(x),
    }


@observable
class ReferenceCurves(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM
    table_axes = {"reference_curves": ("standardised",)}
    depends_on_delta = False

    def declare(self) -> list[Constant | Dataset]:
        return []

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        return {"reference_curves": reference_curves()}
