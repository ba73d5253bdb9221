"""Shares the parts of an ensemble among processes. Only `sg.ensemble` with several cores uses it."""

import os
import pickle
import signal
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import Any

import cloudpickle
import numpy as np
from loky import BrokenProcessPool, ProcessPoolExecutor

from solitongas.errors import InputError, LaunchError

# Several threads would sum in another order.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WAITING_PER_CORE = 3
_worker: dict[str, Any] = {}


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _start(parent: int, pickled: bytes, float_errors: dict[str, Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The caller gets Ctrl-C too, and ends the workers.
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    np.seterr(**float_errors)
    _worker["pickled"] = pickled


def _work(task: Any) -> tuple[Any, list[tuple[Any, ...]], str]:
    """The result, the warnings, and the traceback if it failed. Not every exception survives a pickle."""
    result, failure = None, ""
    with warnings.catch_warnings(record=True, action="default") as caught:
        try:
            if "function" not in _worker:
                _worker["function"] = pickle.loads(_worker["pickled"])()
            result = _worker["function"](task)
        except (Exception, SystemExit):
            failure = traceback.format_exc()
    warned = [(str(each.message), each.category, each.filename, each.lineno) for each in caught]
    return result, warned, failure


def in_order(
    make: Callable[[], Callable[[Any], Any]], here: Callable[[Any], Any], tasks: Sequence[Any], cores: int
) -> Generator[Any, None, None]:
    """For each task, the result of the function that `make` returns in a worker. Closing it ends them all.

    A task that fails is given to `here`, so that the caller gets the exception with frames to inspect.
    """
    try:
        start = os.getpid(), cloudpickle.dumps(make), np.geterr()
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"cores above 1 need functions that can be sent to another process: {error}"
        ) from None
    pool = ProcessPoolExecutor(cores, initializer=_start, initargs=start, env=_ONE_THREAD)
    waiting, earlier_threads = deque[Any](), set(threading.enumerate())
    shown: dict[Any, Any] = {}
    try:
        for index, task in enumerate(tasks):
            for later in tasks[index + len(waiting) : index + _WAITING_PER_CORE * cores]:
                waiting.append(pool.submit(_work, later))
            result, caught, failure = waiting.popleft().result()
            if failure:
                pool.shutdown(kill_workers=True)
                here(task)
                raise LaunchError(f"what works on one core has failed in another process:\n{failure}")
            for text, category, file, line in caught:
                warnings.warn_explicit(text, category, file, line, registry=shown)
            yield result
    except BrokenProcessPool as error:
        raise LaunchError(
            f"a worker has died, perhaps for lack of memory: use fewer cores than {cores}"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)
        # A thread of the pool frees its semaphores as it ends. If Python exits first, they count as leaked.
        for thread in set(threading.enumerate()) - earlier_threads:
            thread.join(timeout=1)
