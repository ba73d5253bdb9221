"""Short names for array types, and the way in for masked arrays."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]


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
