"""Short names for array types, who may write to an array, and the way in for masked arrays."""

import sys
from copy import deepcopy
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]


def read_only(values: Array) -> Array:
    """A view that refuses writing, for an array that is shared. numba compiles a kernel again for one."""
    view = values.view()
    view.setflags(write=False)
    return view


class OwnsArrays:
    """The base of a dataclass that keeps copies of what it is given, so that its maker cannot change it."""

    def __post_init__(self) -> None:
        vars(self).update(deepcopy(vars(self)))

    @classmethod
    def _adopting(cls, **attributes: object) -> Self:
        """An instance with no copies and no checks, for valid arrays that the package has made itself."""
        instance = cls.__new__(cls)
        vars(instance).update(attributes)
        return instance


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
