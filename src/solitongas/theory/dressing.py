"""Dressing by M = (I + A diag(n))⁻¹, with A the matrix 2 min(s, s') − δ_ss' and n the auxiliary densities.

The matrix min(s, s') has a tridiagonal inverse T, so dressing one vector takes O(s_max) steps.
"""

import numpy as np

from solitongas.arrays import Floats


def times_t(values: Floats) -> Floats:
    steps = np.diff(values, axis=0, prepend=0)
    return -np.diff(steps, axis=0, append=0)


def solve(n: Floats, t_times_bare: Floats) -> Floats:
    """M f from T f: multiplied by T, the dressing equation is [T (I − n) + 2n] f^dr = T f."""
    from scipy.linalg import solve_banded  # a slow import that planning a run seldom needs

    diagonal = np.full(len(n), 2.0)
    diagonal[-1] += n[-1] - 1
    return solve_banded((1, 1), np.array([n - 1, diagonal, n - 1]), t_times_bare)


def dress_modes(n: Floats, bare: Floats) -> Floats:
    """M f over modes. `n` has the shape (chirality, species), and `bare` broadcasts to it.

    Scattering ignores chirality, so both rows lose the same amount, M A Σ_σ n f, and T A = 2 − T.
    """
    source = (n * bare).sum(axis=0)
    return bare - solve(n.sum(axis=0), 2 * source - times_t(source))
