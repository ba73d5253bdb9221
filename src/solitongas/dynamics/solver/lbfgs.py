"""The solver of arXiv:2603.02171: minimise a smoothed action by L-BFGS-B while sharpening it.

S = ½ Σ_i (X_i − x_i)² − ½ Σ_{i<j} a_ij |x_i − x_j|. The paper prints + before the second sum.
S is not convex, so the result is a local minimum, which need not be the one that the level merge finds.
"""

import math

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import kernel

SHARPNESSES = np.logspace(-2, 2, 9)
# Beyond this α|d| the smoothing is below rounding, and exp and log need not be called.
_SATURATED = 37.0
# The tolerance is relative to |S|, which is 3e10 at the paper's size. scipy's default stops with the
# equation still off by more than 0.1 for a sixth of the particles.
_STOP = {"ftol": 1e-13}


@kernel
def smoothed_action(x: Floats, auxiliary: Floats, sizes: Floats, sharpness: float, gradient: Floats) -> float:
    """Return the action S, smoothed with α = `sharpness`, and fill `gradient`.

    Each |d| becomes log[(1 + e^αd)(1 + e^−αd)]/α, whose slope is tanh(αd/2).
    """
    action = 0.0
    for i in range(len(x)):
        gradient[i] = x[i] - auxiliary[i]
        action += 0.5 * gradient[i] ** 2
        pair_sum = force = 0.0
        for j in range(i):
            half_length = min(sizes[i], sizes[j]) - 0.5 * (sizes[i] == sizes[j])
            distance = abs(x[i] - x[j])
            slope = math.copysign(half_length, x[i] - x[j])
            if sharpness * distance < _SATURATED:
                decay = math.exp(-sharpness * distance)
                distance += 2 * math.log(1 + decay) / sharpness
                slope *= (1 - decay) / (1 + decay)
            pair_sum += half_length * distance
            force += slope
            gradient[j] += slope
        gradient[i] -= force
        action -= pair_sum
    return action


def minimise_action(auxiliary: Floats, species: Array) -> Floats:
    """The interacting positions, to the accuracy of the minimiser and of the last smoothing."""
    from scipy.optimize import minimize  # a slow import that the default solver does not need

    sizes = species.astype(float)

    def action_and_gradient(x: Floats, sharpness: float) -> tuple[float, Floats]:
        gradient = np.empty_like(x)
        return smoothed_action(x, auxiliary, sizes, sharpness, gradient), gradient

    if len(auxiliary) < 2:
        return auxiliary.copy()
    # Identical particles end up together on a saddle, which a gradient method leaves only if pushed.
    _, kind, copies = np.unique(np.c_[auxiliary, sizes], axis=0, return_inverse=True, return_counts=True)
    push = np.linspace(-0.01, 0.01, len(auxiliary)) * (copies[kind.ravel()] > 1)
    x = auxiliary
    for sharpness in SHARPNESSES:
        x = minimize(action_and_gradient, x + push, (sharpness,), "L-BFGS-B", jac=True, options=_STOP).x
    return x
