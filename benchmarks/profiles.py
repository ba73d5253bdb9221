"""Drawing Maxwellian rods from a profile, against a thermal sample of as many.

The profile is tabulated once for all realisations, as in a run, and that is not timed. Its bump fills a fixed
share of the box.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import solitongas as sg
from benchmarks.table import Row, ratio_row
from benchmarks.timing import Task, compare
from solitongas.dynamics.profile_sampling import ProfileSampler
from solitongas.dynamics.sampling import random_stream

LENGTH, DRAWS, ROUNDS = 100_000, 10, 21


def _bump(x: np.ndarray, width: float) -> dict[str, object]:
    shape = np.exp(-((x / width) ** 2))
    return {"densities": [0.2 + 0.5 * shape], "temperature": 1 + shape, "drift": 0.3 * shape}


def _from_profile(length: float) -> tuple[Task, int]:
    """A task that draws states, and the number of rods in one."""
    rods = sg.Model(s_max=1, rapidities="maxwell")
    draw = ProfileSampler(partial(_bump, width=length / 8), rods, length)
    return lambda: [draw(random_stream(1, k)) for k in range(DRAWS)], len(draw(random_stream(1)).species)


def measure() -> Iterator[Row]:
    (ours, count), (longer, more) = _from_profile(LENGTH), _from_profile(10 * LENGTH)
    thermal = sg.Model(s_max=1, densities=[count / LENGTH], rapidities="maxwell")
    own, plain, control = compare(
        ours, lambda: [sg.sample(thermal, LENGTH, 1, k) for k in range(DRAWS)], ROUNDS
    )
    each = 1e9 / count / DRAWS
    detail = f"{np.median(own) * each:.1f} ns against {np.median(plain) * each:.1f} ns a rod"
    yield ratio_row(
        "31,000 rods from a profile against `sg.sample`", own / plain, control, detail, "3", "1.5"
    )
    many, few, control = compare(longer, ours, ROUNDS)
    many = many * count / more
    detail = f"{np.median(many) * each:.1f} ns against {np.median(few) * each:.1f} ns"
    yield ratio_row("cost per rod drawn at ten times the length", many / few, control, detail, "1.5")
