"""Works the parts of `sg.ensemble` in other processes.

The workers are forks. Nothing else gives them the caller's modules as they are now, whatever their files say.
"""

import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, redirect_stdout, suppress
from io import StringIO
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

from solitongas.errors import InputError

_IDLE_SECONDS, _IDLE_SHARE = 10.0, 0.005


class _Unfinished(Exception):
    """Why a worker has not delivered."""


def can_fork() -> bool:
    """Python allows no children to a daemon, which every worker of a `multiprocessing.Pool` is."""
    return not multiprocessing.current_process().daemon


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _reopen_files() -> None:
    """Forks share their places in open files, so that one's seek would move another's read."""
    for file in psutil.Process().open_files():
        if getattr(file, "mode", "r") in ("r", "r+"):
            with suppress(OSError), Path(file.path).open(getattr(file, "mode", "r") + "b", 0) as own:
                own.seek(os.lseek(file.fd, 0, os.SEEK_CUR))
                os.dup2(own.fileno(), file.fd)


def _serve(parent: int, work: Callable[[Any], Any], tasks: Sequence[Any], pipe: Connection) -> None:
    """Send the result of each task, or else its error, and its warnings."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The caller gets Ctrl-C too, and ends the workers.
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    threadpool_limits(1)  # A fork has none of the threads that these libraries would wait for.
    _reopen_files()
    for task in tasks:
        with warnings.catch_warnings(record=True, action="default") as caught:
            try:
                result = work(task)
            except (Exception, SystemExit) as error:  # Not every exception survives a pickle.
                result = error if type(error) is InputError else _Unfinished(f"has raised {error!r}")
        print(end="", flush=True)
        pipe.send((result, [(str(w.message), w.category, w.filename, w.lineno) for w in caught]))


def _receive(pipe: Connection, pid: int) -> Any:
    """A library whose threads were running in the caller can leave a fork waiting for ever."""
    used = 0.0
    try:
        while not pipe.poll(_IDLE_SECONDS):
            before, used = used, sum(psutil.Process(pid).cpu_times()[:4])
            if used - before < _IDLE_SHARE * _IDLE_SECONDS:
                raise _Unfinished("stands still")
        return pipe.recv()
    except (EOFError, OSError, psutil.Error):
        raise _Unfinished("has died") from None


def _from_forks(work: Callable[[Any], Any], tasks: Sequence[Any], cores: int) -> Generator[Any, None, None]:
    context, workers, shown = multiprocessing.get_context("fork"), [], dict[Any, Any]()
    with ExitStack() as ending:
        for first in range(cores):
            pipe, its_end = context.Pipe(duplex=False)
            worker = context.Process(target=_serve, args=(os.getpid(), work, tasks[first::cores], its_end))
            # Python warns of a fork beside other threads, which `_receive` provides for.
            with its_end, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                worker.start()
            for step in (pipe.close, worker.join, worker.kill):
                ending.callback(step)
            workers.append((pipe, worker.pid or 0))
        for index in range(len(tasks)):
            result, caught = _receive(*workers[index % cores])
            if isinstance(result, Exception):
                raise result
            for text, category, file, line in caught:
                warnings.warn_explicit(text, category, file, line, registry=shown)
            yield result


def apart(check: Callable[[], None]) -> None:
    """Run a check so that it leaves no trace in this process, if a worker can finish it."""
    with (
        suppress(_Unfinished, OSError),
        warnings.catch_warnings(action="ignore"),
        redirect_stdout(StringIO()),
    ):
        if can_fork():
            list(_from_forks(lambda _: check(), [None], 1))
            return
    check()


def in_order(work: Callable[[Any], Any], tasks: Sequence[Any], cores: int) -> Generator[Any, None, None]:
    """The result of each task. Closing it ends the workers.

    What a worker cannot finish is worked here. So an exception comes with frames to inspect.
    """
    done = 0
    try:
        for result in _from_forks(work, tasks, cores):
            done += 1
            yield result
        return
    except _Unfinished as unfinished:
        cause = str(unfinished)
    result = work(tasks[done])
    warnings.warn(f"A worker {cause}, so sg.ensemble goes on with one core.", stacklevel=1)
    yield result
    yield from map(work, tasks[done + 1 :])
