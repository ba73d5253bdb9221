"""Timing on a machine whose speed swings while it is measured.

Virtual cores share their real ones with other machines, so their speed can change by a factor 2 in minutes.
"""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from solitongas.arrays import Floats

Task = Callable[[], object]


def processor_seconds(task: Task) -> float:
    start = time.process_time()
    task()
    return time.process_time() - start


def children_seconds(task: Task) -> float:
    """The processor time of the processes that a task starts and waits for, and of theirs."""
    before = os.times()
    task()
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def wall_seconds(task: Task) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def take_turns(
    tasks: Mapping[str, Task], rounds: int, seconds: Callable[[Task], float] = processor_seconds
) -> dict[str, Floats]:
    """The time of each task in each round. Divide round by round, so that a slow spell cancels.

    Every other round runs backwards, so that no task always comes earlier in a drift of speed.
    """
    timings = {name: np.empty(rounds) for name in tasks}
    for turn in range(rounds):
        for name in reversed(tasks) if turn % 2 else tasks:
            timings[name][turn] = seconds(tasks[name])
    return timings


def fastest(
    tasks: Mapping[str, Task], rounds: int, seconds: Callable[[Task], float] = processor_seconds
) -> dict[str, float]:
    """The shortest time of each task."""
    return {name: float(times.min()) for name, times in take_turns(tasks, rounds, seconds).items()}


@dataclass(frozen=True)
class Control:
    """A ratio, round by round, that cannot lie outside [low, high] unless the machine changed its speed."""

    name: str
    ratios: Floats
    low: float
    high: float

    def objection(self) -> str | None:
        median = np.median(self.ratios)
        if self.low <= median <= self.high:
            return None
        return f"{self.name} gave {median:.2f}, outside {self.low:g} to {self.high:g}"


def compare(task: Task, baseline: Task, rounds: int) -> tuple[Floats, Floats, Control]:
    """The processor times of both in short turns, and as a control the baseline against itself."""
    task(), baseline()  # compiling is not timed
    before, own, after = take_turns({"before": baseline, "task": task, "after": baseline}, rounds).values()
    return own, (before + after) / 2, Control("the baseline against itself", before / after, 0.9, 1.1)
