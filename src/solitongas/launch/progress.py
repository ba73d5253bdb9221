"""A bar of progress, with the time that is left."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

_SECONDS_BEFORE_FIRST, _SECONDS_BETWEEN_LINES = 2, 60


class _Bar(tqdm):
    monitor_interval = 0


class _Lines(_Bar):
    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        """Print a new line. tqdm would overwrite the last, and in the end wipe it with an empty `msg`."""
        if msg is None:
            print(self, file=sys.stderr, flush=True)


# tqdm's own lock would fix the start method of `multiprocessing` for the user's program.
_Bar.set_lock(threading.RLock())


def bar(total: float, title: str = "", owns_terminal: bool = True) -> Any:
    """A bar in a terminal or a notebook. A file, or a terminal that others use, gets a line a minute."""
    common: dict[str, Any] = {"total": total, "desc": title, "leave": False, "miniters": 0, "smoothing": 0}
    times, pace = "{elapsed}, {remaining} left", _SECONDS_BETWEEN_LINES
    if owns_terminal and ("ipykernel" in sys.modules or sys.stderr.isatty()):
        return _Bar(bar_format="{l_bar}{bar}| " + times, ascii=True, delay=_SECONDS_BEFORE_FIRST, **common)
    return _Lines(bar_format="{l_bar} " + times, delay=pace, mininterval=pace, **common)


@contextmanager
def following(shown: Any, done: Callable[[], float]) -> Iterator[None]:
    """Keep a bar at what `done` returns, from another thread, and close it in the end."""
    is_over = threading.Event()

    def follow() -> None:
        while not is_over.wait(1):
            shown.update(done() - shown.n)

    threading.Thread(target=follow, daemon=True).start()
    with shown:
        try:
            yield
        finally:
            is_over.set()
