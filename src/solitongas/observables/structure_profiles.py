"""C(x,t) in bins that suit each time, beside the two curves that the paper compares it with."""

from typing import NamedTuple

import numpy as np

from solitongas import jackknife
from solitongas.arrays import Floats
from solitongas.jackknife import Replicates
from solitongas.observables.base import Aggregate
from solitongas.observables.setup import Setup

_BINS_EACH_SIDE = 30
_INITIAL_LAGS = 100
_SHOWN_WIDTHS = 5
_FEWEST_BINS_TO_FIT = 7


class Profile(NamedTuple):
    """Replicates along x. A curve that does not belong to this model or time is NaN."""

    time: float
    x: Floats
    correlation: Replicates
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


def fit_kpz(x: Floats, correlation: Floats) -> tuple[Floats, float]:
    """The least-squares fit of A f_KPZ(x/λ) with both A and λ free, and its λ."""
    from scipy.optimize import minimize_scalar  # ranks that only measure need not load these

    from solitongas.reference import kpz_scaling_function

    def fitted(log_width: Floats) -> Floats:
        shape = kpz_scaling_function(x / np.exp(log_width)[..., None])
        return np.asarray(shape * ((shape * correlation).sum(-1) / (shape**2).sum(-1))[..., None])

    def misfit(log_width: Floats) -> Floats:
        return np.asarray(((fitted(np.asarray(log_width)) - correlation) ** 2).sum(-1))

    grid = np.linspace(np.log(x[1] - x[0]) - 1, np.log(x[-1]) + 1, 40)
    nearest, step = grid[misfit(grid).argmin()], grid[1] - grid[0]
    best = minimize_scalar(misfit, bounds=(nearest - step, nearest + step), options={"xatol": 1e-8}).x
    return fitted(np.asarray(best)), float(np.exp(best))


def _binning(setup: Setup, time: float, lags: Floats) -> tuple[int, int]:
    """The lags in a bin, and the bins on each side of the central one."""
    available = len(lags) // 2
    if time == 0 or available == 0:
        return 1, min(available, _INITIAL_LAGS)
    reach = _SHOWN_WIDTHS * time ** (1 / setup.dynamical_exponent)
    if not setup.model.is_papers_gas:
        reach = 1.25 * setup.fastest_speed * time
    shown = min(available, max(2, int(reach / (lags[1] - lags[0]))))
    size = 2 * (shown // _BINS_EACH_SIDE // 2) + 1
    return size, (shown - size // 2) // size


def profiles(aggregate: Aggregate) -> list[Profile]:
    setup, model = aggregate.setup, aggregate.setup.model
    lags = aggregate.reader.constant("lag")
    realisations = aggregate.replicates("realisations")[:, None, None]
    correlations = jackknife.ratio(aggregate.replicates("structure_sums"), realisations)
    if model.right_movers == 0.5:
        # The gas is then its own mirror image, and the two sides are two estimates of one curve.
        correlations = (correlations + correlations[..., ::-1]) / 2
    largest_rate = float(setup.variance_rate(np.array([model.s_max]))[0])
    result = []
    for index, time in enumerate(setup.times[[0, *setup.profile_indices]]):
        binning = _binning(setup, time, lags)
        x, correlation = _binned(lags, *binning), _binned(correlations[:, index], *binning)
        convolution, fit = np.full((2, *correlation.shape), np.nan)
        width = np.full(len(correlation), np.nan)
        if model.is_papers_gas and time > 0 and model.delta > 1:
            convolution = _binned(_convolved(correlations[:, 0], lags, largest_rate * time), *binning)
        elif model.is_papers_gas and time > 0 and len(x) >= _FEWEST_BINS_TO_FIT:
            for replicate in np.flatnonzero(np.isfinite(correlation).all(axis=1)):
                fit[replicate], width[replicate] = fit_kpz(x, correlation[replicate])
        result.append(Profile(float(time), x, correlation, convolution, fit, width))
    return result
