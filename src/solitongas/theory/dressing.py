"""Dressing by M = (I + A diag(n))⁻¹, with A the matrix 2 min(s, s') − δ_ss' and n the auxiliary densities.

The matrix min(s, s') has a tridiagonal inverse T, so dressing one vector takes O(s_max) steps.
"""

import numpy as np

from solitongas.arrays import Floats

# Up to here, Python solves them in less than the 0.09 s that it takes to import LAPACK. Planning a run and
# evolving a batch each solve a few dozen, and need scipy.linalg for nothing else.
_FEW_COLUMNS, _FEW_SPECIES = 32, 50_000


def times_t(values: Floats) -> Floats:
    steps = np.diff(values, axis=0, prepend=0)
    return -np.diff(steps, axis=0, append=0)


def solve(n: Floats, t_times_bare: Floats) -> Floats:
    """M f from T f: multiplied by T, the dressing equation is [T (I − n) + 2n] f^dr = T f."""
    if t_times_bare.size > _FEW_COLUMNS * len(n) or len(n) > _FEW_SPECIES:
        return _solve_by_lapack(n, t_times_bare)
    # LAPACK's own steps, so with its bits. It would swap no rows, as n < 1.
    beside, pivots, factors = (n - 1).tolist(), _diagonal(n).tolist(), [0.0] * len(n)
    for s in range(1, len(n)):
        factors[s] = beside[s - 1] / pivots[s - 1]
        pivots[s] -= factors[s] * beside[s]
    columns, backwards = [], list(zip([*beside[1:], 0.0], pivots, strict=True))[::-1]
    for column in t_times_bare.reshape(len(n), -1).T.tolist():
        x = y = 0.0
        reduced = [y := value - factor * y for value, factor in zip(column, factors, strict=True)][::-1]
        columns.append([x := (b - u * x) / d for b, (u, d) in zip(reduced, backwards, strict=True)][::-1])
    return np.array(columns).T.reshape(t_times_bare.shape)


def _diagonal(n: Floats) -> Floats:
    return np.append(np.full(len(n) - 1, 2.0), 2 + (n[-1] - 1))


def _solve_by_lapack(n: Floats, t_times_bare: Floats) -> Floats:
    from scipy.linalg import solve_banded

    return solve_banded((1, 1), np.array([n - 1, _diagonal(n), n - 1]), t_times_bare)


def dress_modes(n: Floats, bare: Floats) -> Floats:
    """M f over modes. `n` has the shape (chirality, species), and `bare` broadcasts to it.

    Scattering ignores chirality, so both rows lose the same amount, M A Σ_σ n f, and T A = 2 − T.
    A domain wall takes thousands of these, which repay the import of LAPACK.
    """
    source = (n * bare).sum(axis=0)
    return bare - _solve_by_lapack(n.sum(axis=0), 2 * source - times_t(source))
