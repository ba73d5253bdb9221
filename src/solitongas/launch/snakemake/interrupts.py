"""What Ctrl-C does to a run."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class Interrupt(logging.Filter):
    """Notes Ctrl-C, and from then on hides Snakemake's errors, which are those of the jobs that it ended."""

    has_come = False

    def __init__(self) -> None:
        """Create it before the planning, during which asyncio would otherwise put off the first Ctrl-C."""

        def note(*arguments: Any) -> None:
            self.has_come = True
            handle(*arguments)

        # There is no handler to call where Ctrl-C is ignored, and only the main thread may set one.
        handle: Any = signal.getsignal(signal.SIGINT)
        if callable(handle):
            with suppress(ValueError):
                signal.signal(signal.SIGINT, note)

    def filter(self, record: logging.LogRecord) -> bool:
        return not self.has_come or record.levelno < logging.ERROR


@contextmanager
def ignored() -> Iterator[None]:
    """Let no Ctrl-C break into the block. Only the main thread gets one."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
