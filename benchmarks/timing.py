"""Timing on a machine that may be doing other things."""

import time
from collections.abc import Callable, Mapping


def processor_seconds(task: Callable[[], object]) -> float:
    start = time.process_time()
    task()
    return time.process_time() - start


def wall_seconds(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def fastest(
    tasks: Mapping[str, Callable[[], object]],
    rounds: int,
    seconds: Callable[[Callable[[], object]], float] = processor_seconds,
) -> dict[str, float]:
    """The shortest time of each task. They take turns, so that a slow spell falls on all of them."""
    timings = [{name: seconds(task) for name, task in tasks.items()} for _ in range(rounds)]
    return {name: min(timing[name] for timing in timings) for name in tasks}
