"""`sg.ensemble` against the loop that a user would write in its place.

The function is that of the README. `sg.ensemble` calls it for every snapshot, while the loop asks for all
times in one call.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import solitongas as sg
from benchmarks.table import Row, ratio_row
from benchmarks.timing import Control, compare, take_turns, wall_seconds

DELTAS, S_MAX, LENGTH, ROUNDS = (1, 8), 200, 4000, 9
#: The times, the number of realisations, and the ratio that must be reached. With many times, the calls of
#: the function weigh most.
CASES = [([10, 100, 1000], 2000, "1.5"), (np.geomspace(1, 1000, 31).tolist(), 400, "2")]


def crossed(snapshot: sg.Snapshot) -> float:
    return float((snapshot.initial.magnetisation([0]) - snapshot.magnetisation([0]))[0])


def _plain_loop(times: list[float], realisations: int) -> object:
    models, values = [sg.Model(delta, S_MAX) for delta in DELTAS], []
    for index in range(realisations):
        state = sg.sample(models[0], LENGTH, 1, index)
        values.append([sg.magnetisation(model, state, [0, *times], [0])[:, 0] for model in models])
    left_of = np.array(values)
    return (left_of[..., :1] - left_of).var(axis=0)


def _two_cores() -> Row:
    """By the clock, with the start of the workers. One core takes about half a minute."""
    keys = {"deltas": DELTAS, "s_max": S_MAX, "length": LENGTH, "times": CASES[1][0], "realisations": 9000}
    one, two = (partial(sg.ensemble, crossed, cores=cores, **keys) for cores in (1, 2))
    before, shared, after = take_turns({"before": one, "two": two, "after": one}, 3, wall_seconds).values()
    control, alone = Control("one core against itself", before / after, 0.9, 1.1), (before + after) / 2
    detail = f"{np.median(shared):.1f} s against {np.median(alone):.1f} s"
    return ratio_row(
        "`sg.ensemble`, speed of two cores against one", alone / shared, control, detail, "1.6", "1.9"
    )


def measure() -> Iterator[Row]:
    for times, realisations, must_reach in CASES:
        keys = {"deltas": DELTAS, "s_max": S_MAX, "length": LENGTH, "realisations": realisations}
        task = partial(sg.ensemble, crossed, times=times, **keys)
        ours, plain, control = compare(task, partial(_plain_loop, times, realisations), ROUNDS)
        detail = f"{np.median(ours):.2g} s against {np.median(plain):.2g} s for {realisations} realisations"
        name = f"`sg.ensemble` against a plain loop, at {len(times)} times"
        yield ratio_row(name, ours / plain, control, detail, must_reach, "1.2")
    yield _two_cores()
