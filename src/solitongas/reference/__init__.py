"""The distributions that measurements are compared with, computed from their definitions.
It imports no other folder."""

from solitongas.reference.anomalous import anomalous_pdf
from solitongas.reference.baik_rains import Moments, baik_rains_moments, baik_rains_pdf
from solitongas.reference.gaussian import gaussian_pdf
from solitongas.reference.kpz import kpz_scaling_function

__all__ = [
    "Moments",
    "anomalous_pdf",
    "baik_rains_moments",
    "baik_rains_pdf",
    "gaussian_pdf",
    "kpz_scaling_function",
]
