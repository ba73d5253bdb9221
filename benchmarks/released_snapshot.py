"""The paper's snapshot against the release's, in processes that take turns on one core."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks import release
from benchmarks.table import Row, ratio_row
from benchmarks.timing import Control

ROUNDS = 200
# For each line that it reads, it takes one of 20 states through 32 times, and prints the processor's time.
_WORKER = """
import itertools, sys, time
import solitongas as sg
motions = [sg.Motion(sg.Model(), sg.sample(sg.Model(), 16000, 1, k)) for k in range(20)]
for motion, _ in zip(itertools.cycle(motions), sys.stdin):
    start = time.process_time()
    for k in range(32):
        motion.at(250.0 * k)
    print(time.process_time() - start, flush=True)
"""


def _turn(worker: "subprocess.Popen[str]") -> float:
    assert worker.stdin
    assert worker.stdout
    print(file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def measure(folder: Path) -> Iterator[Row]:
    name = "the paper's snapshot against the release's"
    if not (released := release.extract(folder)):
        yield Row(name, "not measured", f"git does not have {release.COMMIT}", "1.05", "1")
        return
    with ExitStack() as stack:
        workers = []
        for source in (released, Path(__file__).parents[1] / "src", released):
            command, settings = [sys.executable, "-c", _WORKER], os.environ | {"PYTHONPATH": str(source)}
            worker = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=settings
            )
            workers.append(stack.enter_context(worker))
            os.sched_setaffinity(worker.pid, {min(os.sched_getaffinity(0))})
            _turn(worker)  # compiling is not timed
        before, own, after = np.transpose([[*map(_turn, workers)] for _ in range(ROUNDS)])
    control = Control("the release against itself", before / after, 0.9, 1.1)
    detail = f"{1e6 * np.median(own) / 32:.1f} µs against {1e6 * np.median(before) / 32:.1f} µs"
    yield ratio_row(name, 2 * own / (before + after), control, detail, "1.05", "1")
