"""Checks of arguments, each with a one-line error that names the value."""

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Array, Floats, unmasked
from solitongas.errors import InputError, brief
from solitongas.model import MAX_SPECIES

SOLVERS = ("merge", "lbfgs")
#: Up to here a float64 resolves a scattering length well, which the merges need to keep their order.
LARGEST_COORDINATE = 1e13
#: Of a particle that was found in a row of spins.
LARGEST_SIZE = 2**31 - 1


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, got {brief(value)}")


def require_equal_lengths(**arrays: Array) -> None:
    if len({len(array) for array in arrays.values()}) > 1:
        lengths = ", ".join(f"{len(array)} for {name}" for name, array in arrays.items())
        raise InputError(f"arrays must have equal lengths, got {lengths}")


def require_all(name: str, values: Array, good: Array, requirement: str) -> None:
    """Name the first entry of `values` that is not `good`."""
    if np.count_nonzero(good) < good.size:
        index = int(good.argmin())
        raise InputError(f"{name}[{index}] must be {requirement}, got {values[index]}")


def finite_array(name: str, values: ArrayLike) -> Floats:
    array = _numbers(name, values)
    require_all(name, array, np.isfinite(array), "finite")
    return _for_kernels(array, np.float64)


def coordinate_array(name: str, values: ArrayLike) -> Floats:
    array = _for_kernels(_numbers(name, values), np.float64)
    require_all(name, array, np.abs(array) <= LARGEST_COORDINATE, f"a number within ±{LARGEST_COORDINATE:g}")
    return array


def species_array(values: ArrayLike, largest: int = MAX_SPECIES) -> Array:
    array = _numbers("species", values)
    good = (array >= 1) & (array <= largest)
    if array.dtype.kind == "f":
        good &= array == np.floor(array)
    require_all("species", array, good, f"a whole number from 1 to {largest}")
    return _for_kernels(array, np.int64)


def chirality_array(values: ArrayLike) -> Array:
    array = _numbers("chirality", values)
    require_all("chirality", array, np.abs(array) == 1, "1 or -1")
    return _for_kernels(array, np.int64)


def cell_array(values: ArrayLike) -> Array:
    array = _numbers("cells", values, kinds="biuf")
    is_up = array == 1
    require_all("cells", array, is_up | (array == 0), "0 or 1")
    return is_up


def _numbers(name: str, values: ArrayLike, kinds: str = "iuf") -> Array:
    try:
        array = np.asarray(unmasked(values))
    except ValueError:  # rows of unequal lengths
        array = np.asarray(None)
    if array.ndim != 1 or array.dtype.kind not in kinds:
        raise InputError(f"{name} must be a one-dimensional array of numbers, got {brief(values)}")
    return array


def _for_kernels(array: Array, dtype: type) -> Array:
    """numba would compile again for a strided or read-only array."""
    return array if array.dtype == dtype and array.flags.carray else array.astype(dtype, order="C")
