"""The normal distribution."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats
from solitongas.reference.curve import real_points


def gaussian_pdf(x: ArrayLike) -> Floats:
    """The normal density with mean 0 and variance 1."""
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(-0.5 * real_points("x", x) ** 2) / math.sqrt(2 * math.pi)
