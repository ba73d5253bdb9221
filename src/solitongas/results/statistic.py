"""`sg.statistic`: the jackknife for any function of kept values."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from solitongas.arrays import Array, unmasked
from solitongas.errors import InputError, brief
from solitongas.model import require_whole

_AXIS = "realisation"
# The groups' influences on a sound estimate are nearly Gaussian. docs/statistics.md has the measurement.
_MOST_SKEWNESS, _FEWEST_CARRYING, _FEWEST_GROUPS = 1.25, 5, 10
_ROUNDING = 1e-12


def statistic(
    function: Callable[..., Any], *values: xr.DataArray | xr.Dataset, groups: int = 40
) -> xr.Dataset:
    """Any function of the values of single realisations, with its jackknife error.

    The function is called with all realisations, and again without each group of consecutive ones.

    Parameters
    ----------
    function : callable
        It takes `values`, and returns a number or an array from which the axis ``realisation`` is gone.
    *values : xarray.DataArray or xarray.Dataset
        Such as ``data.values[name]`` of an `ensemble` or of `Results`, all for the same realisations. Select
        first: of a stored run, only the selection is loaded.
    groups : int, default 40
        The number of groups, unless there are fewer realisations.

    Returns
    -------
    xarray.Dataset
        ``value`` and ``value_error``, along the axes of what the function returns. ``rough`` is 1 where a few
        realisations carry the value, so that it may be off by many errors.

    Examples
    --------
    >>> import xarray as xr
    >>> transfers = xr.DataArray(np.random.default_rng(1).normal(size=4000), dims="realisation")
    >>> fields = xr.DataArray([0.5, 4], dims="field")
    >>> found = sg.statistic(lambda q: np.log(np.exp(fields * q).mean("realisation")), transfers)
    >>> found.value.values.round(2), found.value_error.values.round(2), found.rough.values
    (array([0.12, 7.9 ]), array([0.01, 0.46]), array([0, 1]))
    """
    if not callable(function) or not values:
        raise InputError("sg.statistic takes a function and then its values, such as data.values[name]")
    for each in values:
        if not isinstance(each, xr.DataArray | xr.Dataset) or not each.sizes.get(_AXIS):
            got = f"the axes {dict(each.sizes)}" if hasattr(each, "sizes") else brief(each)
            raise InputError(
                f"values must be xarray objects with the axis {_AXIS}, as keep=True gives them, got {got}"
            )
        if not each[_AXIS].variable.equals(values[0][_AXIS].variable):
            raise InputError("values must all hold the same realisations, in the same order")
    count = values[0].sizes[_AXIS]
    groups, loaded = min(require_whole("groups", groups, 2), count), [each.compute() for each in values]

    def without(start: int, stop: int) -> xr.DataArray:
        """The function gets copies, which it may change."""
        return _as_array(function(*(each.isel({_AXIS: np.r_[:start, stop:count]}) for each in loaded)))

    value, edges = without(0, 0), [k * count // groups for k in range(groups + 1)]
    replicates = np.full((groups, *value.shape), np.nan, np.result_type(value.dtype, float))
    for group, (start, stop) in enumerate(pairwise(edges) if count > 1 else ()):
        found = without(start, stop)
        if found.sizes != value.sizes or not all(
            found.get_index(d).equals(value.get_index(d)) for d in value.dims
        ):
            raise InputError(
                f"the function's axes must not change when a {_AXIS} is left out: reduce over that axis"
            )
        replicates[group] = found.transpose(*value.dims)
    error, rough = _error_and_roughness(replicates)
    return xr.Dataset({"value": value, "value_error": (value.dims, error), "rough": (value.dims, rough)})


def _as_array(returned: Any) -> xr.DataArray:
    is_plain = not isinstance(returned, xr.DataArray | xr.Dataset | dict)
    result = xr.DataArray(unmasked(returned)) if is_plain else returned
    if not isinstance(result, xr.DataArray) or result.dtype.kind not in "biufc":
        raise InputError(
            f"the function must return a number or one array of them, and returned {brief(returned)}"
        )
    if _AXIS in result.dims:
        raise InputError(
            f'the function has left the axis {_AXIS} in its result: reduce over it, as in .mean("{_AXIS}")'
        )
    return result


@np.errstate(all="ignore")
def _error_and_roughness(replicates: Array) -> tuple[Array, Array]:
    influences = replicates - replicates.mean(axis=0)
    spread = np.sqrt((np.abs(influences) ** 2).mean(axis=0))
    shares = influences / spread
    skewness, carrying = np.abs((shares**3).mean(axis=0)), len(shares) / (np.abs(shares) ** 4).mean(axis=0)
    is_settled = (
        (skewness <= _MOST_SKEWNESS) & (carrying >= _FEWEST_CARRYING) & (len(shares) >= _FEWEST_GROUPS)
    )
    is_constant = spread <= _ROUNDING * np.abs(replicates[0])
    return np.sqrt(len(shares) - 1) * spread, np.asarray(~(is_settled | is_constant), dtype=int)
