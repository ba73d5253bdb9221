"""The normal distribution."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats
from solitongas.reference.curve import real_points


def gaussian_pdf(x: ArrayLike) -> Floats:
    r"""The normal density with mean 0 and variance 1.

    .. math:: p(x) = e^{-x^2/2} / \sqrt{2\pi}

    Parameters
    ----------
    x : array_like
        Real numbers.

    Returns
    -------
    ndarray
        The density, in the shape of `x`.

    Examples
    --------
    >>> sg.reference.gaussian_pdf([0, 1])
    array([0.3989, 0.242 ])
    """
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(-0.5 * real_points("x", x) ** 2) / math.sqrt(2 * math.pi)
