"""`sg.statistic`: the jackknife for any function of kept values."""

import warnings
from collections.abc import Callable
from contextlib import suppress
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
_SUBSETS = 40


def statistic(
    function: Callable[..., Any], *values: xr.DataArray | xr.Dataset, groups: int = 40
) -> xr.Dataset:
    """Any function of the values of single realisations, with its jackknife error.

    The function is called with all realisations, and again without each group of consecutive ones. If no
    group moves the result, as with a median of whole numbers, its error comes from smaller random subsets.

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
        realisations carry the value or it moves in steps, so that it may be off by many errors.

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

    def called_with(rows: Array) -> xr.DataArray:
        """The function gets copies, which it may change."""
        return _as_array(function(*(each.isel({_AXIS: rows}) for each in loaded)))

    def replicate(rows: Array) -> Array:
        found = called_with(rows)
        if found.sizes != value.sizes or not all(
            found.get_index(d).equals(value.get_index(d)) for d in value.dims
        ):
            raise InputError(
                f"the function's axes must not change when a {_AXIS} is left out: reduce over that axis"
            )
        return found.transpose(*value.dims).values

    value, edges = called_with(np.arange(count)), [k * count // groups for k in range(groups + 1)]
    replicates = np.full((groups, *value.shape), np.nan, np.result_type(value.dtype, float))
    for group, (start, stop) in enumerate(pairwise(edges) if count > 1 else ()):
        replicates[group] = replicate(np.r_[:start, stop:count])
    error, rough = _error_and_roughness(replicates)
    if (is_tied := _is_constant(replicates)).any():
        stepped = _error_from_subsets(replicate, count, is_tied)
        error, rough = np.where(stepped > 0, stepped, error), rough | (stepped > 0)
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
    return np.sqrt(len(shares) - 1) * spread, np.asarray(~(is_settled | _is_constant(replicates)), dtype=int)


@np.errstate(all="ignore")
def _is_constant(replicates: Array) -> Array:
    return np.asarray(replicates.std(axis=0) <= _ROUNDING * np.abs(replicates[0]))


def _error_from_subsets(replicate: Callable[[Array], Array], count: int, wanted: Array) -> Array:
    """The jackknife that keeps half of the realisations, or ever fewer until the result moves, or else 0."""
    error, size, random = np.zeros(wanted.shape), count // 2, np.random.default_rng(0)
    # The function was not written for so few realisations. Where it fails on them, they tell nothing.
    with suppress(Exception), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        while size and (is_open := wanted & (error == 0)).any():
            subsets = (np.sort(random.choice(count, size, replace=False)) for _ in range(_SUBSETS))
            found = np.array([replicate(rows) for rows in subsets]) + 0.0
            spread = found.std(axis=0) * np.sqrt(size / (count - size))
            error = np.where(is_open & (spread > 0) & ~_is_constant(found), spread, error)
            size //= 4 if size > 4 else 2
    return error
