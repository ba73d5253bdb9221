"""The progress of work within the calling process.

A `tqdm` bar would fix the start method of `multiprocessing`, and fill a log with its redraws.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_SECONDS_BEFORE_FIRST, _SECONDS_BETWEEN_BARS = 2, 0.1
_BAR, _LINE = (
    "{l_bar}{bar}| {elapsed}, {remaining} left",
    "{percentage:.0f}% after {elapsed}, {remaining} left",
)
_WIDTH = 60


@contextmanager
def showing_progress(total: int) -> Iterator[Callable[[], None]]:
    """Give a function to call after each step. A terminal or notebook gets a bar, and a file a few lines."""
    is_live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    start, done, is_drawn = time.monotonic(), 0, False
    due = float(_SECONDS_BEFORE_FIRST)

    def step() -> None:
        nonlocal done, due, is_drawn
        done += 1
        if (elapsed := time.monotonic() - start) < due:
            return
        text = tqdm.format_meter(
            done, total, elapsed, _WIDTH, ascii=True, bar_format=_BAR if is_live else _LINE
        )
        print(f"\r{text}" if is_live else text, end="" if is_live else "\n", file=sys.stderr, flush=True)
        due = elapsed + (
            _SECONDS_BETWEEN_BARS if is_live else max(_SECONDS_BEFORE_FIRST, elapsed * total / done / 8)
        )
        is_drawn = is_live

    try:
        yield step
    finally:
        if is_drawn:
            print("\r" + " " * _WIDTH, end="\r", file=sys.stderr, flush=True)
