"""C(x,t) in bins that suit each time, beside the two curves that the paper compares it with."""

from typing import NamedTuple

import numpy as np

from solitongas.arrays import Floats
from solitongas.model import Model
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate
from solitongas.observables.extent import unscreened_extent
from solitongas.observables.jackknife import Replicates
from solitongas.observables.setup import Setup
from solitongas.reference import kpz_scaling_function
from solitongas.theory.predictions import equilibrium_of
from solitongas.theory.transport import ballistic_correlation

_BINS_EACH_SIDE = 30
_INITIAL_LAGS = 100
_SHOWN_WIDTHS, _MARGIN = 5, 1.25
_FEWEST_BINS_TO_FIT = 7


class Profile(NamedTuple):
    """Replicates along x. A curve that does not belong to this model or time is NaN."""

    time: float
    x: Floats
    correlation: Replicates
    #: The theory that has no free parameter. Away from half filling, it is the ballistic one.
    convolution: Replicates
    kpz_fit: Replicates
    kpz_width: Replicates


def _binned(values: Floats, size: int, each_side: int) -> Floats:
    """Means over bins of an odd `size` along the last axis, centred on its middle."""
    middle, half = values.shape[-1] // 2, each_side * size + size // 2
    return values[..., middle - half : middle + half + 1].reshape(*values.shape[:-1], -1, size).mean(axis=-1)


def _convolved(initial: Replicates, lags: Floats, variance: float) -> Replicates:
    with np.errstate(under="ignore"):
        gaussian = np.exp(-(lags**2) / (2 * variance))
    return np.array([np.convolve(row, gaussian / gaussian.sum(), mode="same") for row in initial])


def smoothed(curve: Floats) -> Floats:
    """A curve on a grid, as correlations between cells one step wide show it."""
    padded = np.concatenate([curve[..., :1], curve, curve[..., -1:]], axis=-1)
    return np.asarray(curve + np.diff(padded, 2) / 12)


def fit_kpz(x: Floats, correlation: Floats, weight: float | None = None) -> tuple[Floats, float]:
    """The least-squares fit of A f_KPZ(x/λ)/λ, and its λ. With a `weight` for A, the curve is `smoothed`."""
    from scipy.optimize import minimize_scalar  # ranks that only measure need not load it

    def fitted(log_width: Floats) -> Floats:
        width = np.exp(log_width)[..., None]
        shape = kpz_scaling_function(x / width)
        if weight is not None:
            return smoothed(weight * shape / width)
        return np.asarray(shape * ((shape * correlation).sum(-1) / (shape**2).sum(-1))[..., None])

    def misfit(log_width: Floats) -> Floats:
        return np.asarray(((fitted(np.asarray(log_width)) - correlation) ** 2).sum(-1))

    grid = np.linspace(np.log(x[1] - x[0]) - 1, np.log(x[-1]) + 1, 40)
    nearest, step = grid[misfit(grid).argmin()], grid[1] - grid[0]
    best = minimize_scalar(misfit, bounds=(nearest - step, nearest + step), options={"xatol": 1e-8}).x
    return fitted(np.asarray(best)), float(np.exp(best))


def kpz_fits(
    x: Floats, correlation: Replicates, weight: float | None = None
) -> tuple[Replicates, Replicates]:
    """`fit_kpz` for each replicate that has the data."""
    fit, width = np.full(correlation.shape, np.nan), np.full(len(correlation), np.nan)
    for replicate in np.flatnonzero(np.isfinite(correlation).all(axis=1) & (len(x) >= _FEWEST_BINS_TO_FIT)):
        fit[replicate], width[replicate] = fit_kpz(x, correlation[replicate], weight)
    return fit, width


def folded(correlation: Replicates, model: Model) -> Replicates:
    """With equal shares the gas is its own mirror image, and the two sides are two estimates of one curve."""
    return (correlation + correlation[..., ::-1]) / 2 if model.is_symmetric else correlation


def _binning(setup: Setup, time: float, step: float, available: int) -> tuple[int, int]:
    """The lags in a bin, and the bins on each side of the central one."""
    if time == 0 or available == 0:
        return 1, min(available, _INITIAL_LAGS)
    gas = equilibrium_of(setup.model)
    peak = _SHOWN_WIDTHS * gas.width(time, 1 / gas.dynamical_exponent)
    shown = min(available, max(2, int((_MARGIN * unscreened_extent(setup.model, time) or peak) / step)))
    size = 2 * (shown // _BINS_EACH_SIDE // 2) + 1
    return size, (shown - size // 2) // size


def profiles(aggregate: Aggregate) -> list[Profile]:
    setup, model = aggregate.setup, aggregate.setup.model
    lags, times, reaches = map(aggregate.reader.constant, ("lag", "correlation_time", "largest_lag"))
    realisations = aggregate.replicates("realisations")[:, None, None]
    correlations = folded(jackknife.ratio(aggregate.replicates("structure_sums"), realisations), model)
    result = []
    for index, time in enumerate(times.tolist()):
        available = int(np.count_nonzero(np.abs(lags) <= reaches[index])) // 2
        binning = _binning(setup, time, lags[-1] / max(1, len(lags) // 2), available)
        x, correlation = _binned(lags, *binning), _binned(correlations[:, index], *binning)
        convolution, fit = np.full((2, *correlation.shape), np.nan)
        width = np.full(len(correlation), np.nan)
        if (variance := float(equilibrium_of(model).frozen_variance(np.array(time)))) > 0:
            convolution = _binned(_convolved(correlations[:, 0], lags, variance), *binning)
        elif model.has_chain_exponents and time > 0:
            fit, width = kpz_fits(x, correlation)
        elif not (model.is_half_filled or model.flip_rate) and time > 0 and len(lags) > 1:
            convolution[:] = _binned(ballistic_correlation(model, time, lags, lags[1] - lags[0]), *binning)
        result.append(Profile(time, x, correlation, convolution, fit, width))
    return result
