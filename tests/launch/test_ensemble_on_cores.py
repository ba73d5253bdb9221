"""`sg.ensemble` with several cores behaves as it does with one."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import psutil
import pytest
import xarray as xr

import solitongas as sg

SMALL = {"deltas": [1, 8], "s_max": 20, "length": 600, "times": [3, 40], "realisations": 37, "groups": 5}
PLUGIN = """
import solitongas as sg

@sg.observable
def front(snapshot, *, shift=0.0):
    return snapshot.positions.max() + shift
"""
ENDLESS = """
import os, pathlib, time
import solitongas as sg

def slow(snapshot):
    if snapshot.time == 1:
        pathlib.Path(f"{os.getpid()}.pid").touch()
        time.sleep(600)
    return 0.0

try:
    sg.ensemble(slow, deltas=1, s_max=2, length=50, times=[1, 2], realisations=9, cores=2)
except KeyboardInterrupt:
    print("interrupted")
"""


def workers():
    """The two trackers of semaphores belong to the interpreter, and end with it."""
    running = (each for each in psutil.Process().children() if each.status() != psutil.STATUS_ZOMBIE)
    return [each for each in running if "LokyProcess" in " ".join(each.cmdline())]


def test_closures_classes_plugins_and_tables_give_the_same_bits_and_warnings(tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN)
    points = np.array([0.0, 299.0])

    class Count(sg.Observable):
        def declare(self):
            return [sg.Dataset("count", ("realisation",), "i8", "The particles.")]

        def begin(self, realisation, row):
            self.rows["count"][row] = len(realisation.state.species)

    def odd(snapshot):
        if snapshot.realisation.index > 30:
            warnings.warn("a late one", FutureWarning, stacklevel=1)
        return snapshot.displacements.var()

    spins = sg.observable(lambda snapshot: snapshot.magnetisation(points), keep=True)
    keys, found = SMALL | {"plugins": [tmp_path / "own.py"], "shift": 2.5, "batch_size": 20}, []
    for cores in (1, 3):
        with warnings.catch_warnings(record=True, action="default") as caught:
            data = sg.ensemble({"spins": spins}, odd, Count, "front", "species", **keys, cores=cores)
        found.append((data, sorted((str(each.message), each.category, each.lineno) for each in caught)))
    (one, warned), (three, warned_again) = found
    assert warned == warned_again and len(warned) == 3
    assert list(one) == list(three) and list(three.values) == ["spins", "count"]
    for name in one:
        xr.testing.assert_identical(one[name], three[name])
    for name in one.values:
        xr.testing.assert_identical(one.values[name], three.values[name])
    assert not workers()


def test_an_exception_arrives_with_its_own_frames():
    class Odd(Exception):
        def __init__(self, what, where):  # No pickle could restore it.
            super().__init__(f"{what} in {where}")

    def start(model, length, random):
        return sg.sample(model, length, int(random.integers(99)))

    def fails(snapshot):
        if snapshot.realisation.index == 21:
            raise Odd("trouble", 21)
        return 0.0

    with pytest.raises(Odd, match="trouble in 21") as caught:
        sg.ensemble(fails, **SMALL, initial_state=start, cores=2)
    assert caught.traceback[-1].name == "fails" and "realisation 21" in caught.value.__notes__[0]
    assert not workers()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "named"), [(lambda: os._exit(1), "a worker has died"), (lambda: 1 / 0, "ZeroDiv")]
)
def test_a_fault_in_a_worker_alone_ends_the_call(fault, named):
    caller = os.getpid()
    with pytest.raises(sg.LaunchError, match=named):
        sg.ensemble(lambda snapshot: 0.0 if os.getpid() == caller else fault(), **SMALL, cores=2)
    assert not workers()


@pytest.mark.slow
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_an_interrupted_or_killed_caller(sent, tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS], cwd=tmp_path, start_new_session=True, **pipes
    ) as caller:
        while len(list(tmp_path.glob("*.pid"))) < 2:
            assert caller.poll() is None, caller.stderr.read()
            time.sleep(0.1)
        (os.killpg if sent == signal.SIGINT else os.kill)(caller.pid, sent)
        # The pipes close only once every process that has inherited them has ended.
        printed = caller.communicate(timeout=60)
    assert printed == (("interrupted\n", "") if sent == signal.SIGINT else ("", printed[1]))


@pytest.mark.parametrize("cores", [0, 1.5, "many", True])
def test_bad_cores_are_refused(cores):
    with pytest.raises(sg.InputError, match="cores must be"):
        sg.ensemble("species", **SMALL, cores=cores)


def test_what_cannot_be_sent_or_held_is_refused():
    lock = threading.Lock()
    with pytest.raises(sg.InputError, match="cores above 1 need functions that can be sent"):
        sg.ensemble(lambda snapshot: lock.locked(), **SMALL, cores=2)
    with pytest.raises(sg.InputError, match=r"use at most \d+ cores"):
        sg.ensemble("spin_transfer", **SMALL | {"realisations": 10**6}, cores=10**5)
