"""The progress of work within the calling process.

A `tqdm` bar would fix the start method of `multiprocessing`, and fill a log with its redraws.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_SECONDS_BEFORE_FIRST, _SECONDS_BETWEEN_BARS = 2, 0.1
_BAR = "{l_bar}{bar}| {elapsed}, {remaining} left"
_LINE = "{percentage:.0f}% after {elapsed}, {remaining} left"
_MOST_LINES, _WIDTH = 8, 60


@contextmanager
def showing_progress(total: int) -> Iterator[Callable[..., None]]:
    """Give a function to call after a step, or several. A terminal gets a bar, and a file a few lines."""
    is_live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    start, done, is_drawn = time.monotonic(), 0, False
    first, at_first, due = 0.0, 0, float(_SECONDS_BEFORE_FIRST)

    def step(count: int = 1) -> None:
        nonlocal done, first, at_first, due, is_drawn
        done, elapsed = done + count, time.monotonic() - start
        if not at_first:  # It may have compiled the solver, and says nothing of the time that is left.
            first, at_first = elapsed, done
        if elapsed < due or elapsed == first:
            return
        rate = (done - at_first) / (elapsed - first)
        if is_live:
            bar = tqdm.format_meter(done, total, elapsed, _WIDTH, ascii=True, rate=rate, bar_format=_BAR)
            print(f"\r{bar}", end="", file=sys.stderr, flush=True)
            due, is_drawn = elapsed + _SECONDS_BETWEEN_BARS, True
        else:
            line = tqdm.format_meter(done, total, elapsed, rate=rate, bar_format=_LINE)
            print(line, file=sys.stderr, flush=True)
            due = elapsed + max(_SECONDS_BEFORE_FIRST, total / rate / _MOST_LINES)

    try:
        yield step
    finally:
        if is_drawn:
            print("\r" + " " * _WIDTH, end="\r", file=sys.stderr, flush=True)
