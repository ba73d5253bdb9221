"""Error bars by leaving out one group of realisations at a time.

A `Replicates` array has a leading axis on which index 0 uses all realisations, and index g + 1 all but group
g. Any function that acts on the other axes carries the errors along, however nonlinear it is.
"""

import numpy as np

from solitongas.arrays import Array, Floats

Replicates = Floats
# A difference that is a smaller share of the total has lost half its digits.
_CANCELLED = 1e-8


def replicates(sums_by_group: Array) -> Replicates:
    """The total, and the total less each group. Beside a group that dwarfs them, the others are added up."""
    result = np.empty((len(sums_by_group) + 1, *sums_by_group.shape[1:]))
    result[0] = sums_by_group.sum(axis=0, dtype=float)
    np.subtract(result[0], sums_by_group, out=result[1:])
    least = _CANCELLED * np.abs(result[0])
    for group, rest in enumerate(result[1:, None]):
        if (lost := np.abs(rest[0]) < least).any():
            rest[:, lost] = sum(np.delete(sums_by_group[:, lost], group, axis=0).astype(float))
    return result


def error(estimate: Replicates) -> Floats:
    """The standard error; NaN if the estimate needs some one group to exist at all."""
    groups = len(estimate) - 1
    if groups < 2:
        return np.full(estimate.shape[1:], np.nan)
    with np.errstate(invalid="ignore"):
        return np.sqrt((groups - 1) * estimate[1:].var(axis=0))


def without_bias(estimate: Replicates) -> Replicates:
    """The same estimate less its bias of order 1/n, such as the noise within a squared distance."""
    groups = len(estimate) - 1
    return estimate - (groups - 1) * (estimate[1:].mean(axis=0) - estimate[0])


def ratio(numerator: Array, denominator: Array) -> Floats:
    """numerator/denominator, and NaN where the denominator is 0."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(denominator != 0, numerator / denominator, np.nan)


def slope(x: Array, y: Replicates) -> Replicates:
    """The least-squares slope along the last axis; NaN with fewer than two points."""
    if len(x) < 2:
        return np.full(y.shape[:-1], np.nan)
    centred = x - x.mean()
    return np.asarray((y * centred).sum(axis=-1) / (centred**2).sum())


def exponent(x: Array, y: Replicates) -> Replicates:
    """The power p in y ∝ x^p along the last axis; NaN unless every y is positive."""
    return slope(np.log(x), np.log(np.where(y > 0, y, np.nan)))


def with_errors(**estimates: Replicates) -> dict[str, Floats]:
    """Turn jackknife replicates into the flat columns of a table, for `Observable.tables`.

    Parameters
    ----------
    **estimates : ndarray
        Each has a first axis on which index 0 uses all realisations, and index g + 1 all but group g. Any
        function of the arrays from ``aggregate.replicates`` that leaves this axis alone has that form.

    Returns
    -------
    dict of str to ndarray
        The columns ``name`` and ``name_error``. An estimate that rests on one of several groups is NaN.

    Examples
    --------
    >>> sg.with_errors(mean=np.array([2.0, 3.0, 1.0]))
    {'mean': array([2.]), 'mean_error': array([1.])}
    """
    result = {}
    for name, estimate in estimates.items():
        errors = error(estimate)
        is_only_group = len(estimate) == 2
        result[name] = np.where(np.isfinite(errors) | is_only_group, estimate[0], np.nan).ravel()
        result[f"{name}_error"] = np.where(np.isfinite(estimate[0]), errors, np.nan).ravel()
    return result
