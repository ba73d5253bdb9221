"""A snapshot of Maxwellian hard rods, against the two lines of numpy that a user would write for it.

Both take the same open sample to times at which a rod has passed from one to thousands of others. Ours also
gives the displacements.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import solitongas as sg
from benchmarks.table import Row, ratio_row
from benchmarks.timing import compare

MODEL = sg.Model(s_max=1, densities=[0.7], rapidities="maxwell")
LENGTH, TIMES, ROUNDS = 100_000, np.geomspace(1, 2000, 12).tolist(), 21


def _by_hand(auxiliary: np.ndarray, rapidity: np.ndarray, shifts: np.ndarray) -> None:
    for time in TIMES:
        x = auxiliary + rapidity * time
        x[np.argsort(x)] += shifts


def _ours(motion: sg.Motion) -> None:
    for time in TIMES:
        motion.at(time)


def measure() -> Iterator[Row]:
    state, large = (sg.sample(MODEL, length, seed=1) for length in (LENGTH, 10 * LENGTH))
    count, ours = len(state.species), partial(_ours, sg.Motion(MODEL, state, "open"))
    by_hand = partial(_by_hand, state.auxiliary, state.rapidity, np.arange(count) - (count - 1) / 2)
    own, plain, control = compare(ours, by_hand, ROUNDS)
    each = 1e9 / count / len(TIMES)
    detail = f"{np.median(own) * each:.1f} ns against {np.median(plain) * each:.1f} ns a rod"
    yield ratio_row(
        "70,000 Maxwellian rods against `argsort` and an addition", own / plain, control, detail, "1.5", "0.8"
    )
    many, few, control = compare(partial(_ours, sg.Motion(MODEL, large, "open")), ours, ROUNDS)
    many = many * count / len(large.species)
    detail = f"{np.median(many) * each:.1f} ns against {np.median(few) * each:.1f} ns"
    yield ratio_row("cost per rod at ten times the length", many / few, control, detail, "1.5")
