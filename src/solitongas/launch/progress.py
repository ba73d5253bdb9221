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


# tqdm's own lock would fix the start method of `multiprocessing` for the user's program.
_Bar.set_lock(threading.RLock())


def bar(total: float, title: str = "", owns_terminal: bool = True) -> Any:
    """A bar in a terminal or a notebook. A file, or a terminal that others use, gets a line a minute."""
    look: dict[str, Any]
    if owns_terminal and ("ipykernel" in sys.modules or sys.stderr.isatty()):
        look = {"bar_format": "{l_bar}{bar}| {elapsed}, {remaining} left", "delay": _SECONDS_BEFORE_FIRST}
    else:
        look = {"bar_format": "{l_bar} {elapsed}, {remaining} left\n", "delay": _SECONDS_BETWEEN_LINES}
        look["mininterval"] = _SECONDS_BETWEEN_LINES
    return _Bar(total=total, desc=title, leave=False, ascii=True, miniters=0, smoothing=0, **look)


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
