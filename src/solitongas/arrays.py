"""Short names for array types, the form in which arrays are handed out, and the way in for masked ones."""

import sys
from copy import deepcopy
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]


def read_only(values: Array) -> Array:
    """A view that refuses writing, for an array that is shared. numba compiles a kernel again for one."""
    view = values.view()
    view.setflags(write=False)
    return view


def wide_type(dtype: DTypeLike) -> np.dtype[Any]:
    """int64 for any smaller integer, whose sums and powers numpy would let overflow in silence."""
    given = np.dtype(dtype)
    return np.dtype(np.int64) if given.kind in "iu" and given.itemsize < 8 else given


def widened(values: Array) -> Array:
    """The values in their `wide_type`, without a copy if they have it."""
    return values.astype(wide_type(values.dtype), copy=False)


class OwnsArrays:
    """The base of a dataclass that keeps copies of what it is given, so that its maker cannot change it."""

    def __post_init__(self) -> None:
        vars(self).update(deepcopy(vars(self)))

    @classmethod
    def _adopting(cls, **attributes: object) -> Self:
        """An instance with no copies and no checks, for valid arrays that the package has made itself."""
        instance = cls.__new__(cls)
        instance.__setstate__(attributes)
        return instance

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        for name, value in attributes.items():
            vars(self)[name] = widened(value) if isinstance(value, np.ndarray) else value


def unmasked(values: Any) -> Any:
    """With NaN for each masked entry. numpy would drop the mask, and take what lies under it for a value."""
    if "numpy.ma" not in sys.modules:  # then no mask exists, and loading it takes time
        return values
    if isinstance(values, list | tuple):
        return [each if isinstance(each, float | int) else unmasked(each) for each in values]
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        return np.where(np.ma.getmaskarray(values), np.nan, values.data)
    return values


class Unmasking(np.ndarray):
    """An array that takes NaN for a masked entry which is written or added to it."""

    def __setitem__(self, key: Any, values: Any) -> None:
        super().__setitem__(key, unmasked(values))

    def __iadd__(self, values: Any) -> Any:  # type: ignore[misc]
        return super().__iadd__(unmasked(values))
