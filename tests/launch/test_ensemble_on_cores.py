"""`sg.ensemble` with several cores behaves as it does with one."""

import functools
import importlib
import itertools
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pytest
import xarray as xr

import solitongas as sg
from solitongas.launch import workers as sharing

SMALL = {"deltas": [1, 8], "s_max": 20, "length": 700, "times": [3, 40], "realisations": 37, "groups": 5}
PLUGIN = """
import solitongas as sg

@sg.observable
def front(snapshot, *, shift=0.0):
    return snapshot.positions[snapshot.in_bulk].max() + shift
"""
ENDLESS = """
import os, pathlib, signal, time
import solitongas as sg

# A shell starts its background jobs with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)

def slow(snapshot, caller=os.getpid()):
    if os.getpid() != caller:
        pathlib.Path(f"{os.getpid()}.pid").touch()
        time.sleep(600)
    return 0.0

try:
    sg.ensemble(slow, deltas=1, s_max=2, length=400, times=[1, 2], realisations=9, cores=2)
except KeyboardInterrupt:
    print("interrupted")
"""


def workers():
    return multiprocessing.active_children()


def test_closures_classes_plugins_and_tables_give_the_same_bits_and_warnings(tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN)
    points = np.array([0.0, 99.0])

    class Count(sg.Observable):
        def declare(self):
            return [sg.Dataset("count", ("realisation",), "i8", "The particles.")]

        def begin(self, realisation, row):
            self.rows["count"][row] = len(realisation.state.species)

    def odd(snapshot):
        if snapshot.realisation.index > 30:
            warnings.warn("a late one", FutureWarning, stacklevel=1)
        return snapshot.displacements[snapshot.in_bulk].var()

    spins = sg.observable(lambda snapshot: snapshot.magnetisation(points), keep=True)
    keys, found = SMALL | {"plugins": [tmp_path / "own.py"], "shift": 2.5, "batch_size": 20}, []
    for cores in (1, 3):
        with warnings.catch_warnings(record=True, action="default") as caught:
            data = sg.ensemble({"spins": spins}, odd, Count, "front", "species", **keys, cores=cores)
        found.append((data, sorted((str(each.message), each.category, each.lineno) for each in caught)))
    (one, warned), (three, warned_again) = found
    assert warned == warned_again and "a late one" in str(warned)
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


def values(function, **keys):
    return sg.ensemble({"f": sg.observable(function, keep=True)}, **SMALL | keys).values["f"].values


def index(snapshot):
    return snapshot.realisation.index


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        (lambda: os._exit(1), "has died"),
        (lambda: 1 / 0, "ZeroDiv"),
        (lambda: time.sleep(600), "stands still"),
    ],
)
def test_what_a_worker_cannot_finish_is_worked_by_the_caller(fault, named, monkeypatch):
    caller = os.getpid()
    monkeypatch.setattr(sharing, "_IDLE_SECONDS", 0.5 if named == "stands still" else 600)
    with pytest.warns(UserWarning, match=named):
        found = values(
            lambda now: index(now) if os.getpid() == caller or index(now) < 9 else fault(), cores=2
        )
    assert found[0, :, 0].tolist() == list(range(37)) and not workers()


def test_workers_have_a_module_as_the_caller_has_it(tmp_path, monkeypatch):
    text = "REACH, STEP = 5, 1\ndef ahead(now):\n    import reach_of_mine as me\n"
    text += "    return me.REACH + STEP if now.realisation.index == 33 else 0"
    (file := tmp_path / "reach_of_mine.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    mine = importlib.import_module("reach_of_mine")
    mine.REACH = 20
    file.write_text(text.replace("5, 1", "5, 100"))
    assert values(mine.ahead, cores=2).max() == 21


def late(draw):
    return lambda snapshot: draw() if index(snapshot) == 30 else 0.0


def drawing_state(draw):
    return lambda model, length, random: sg.State([1], [1], [draw()], length)


@pytest.mark.parametrize(
    "draw", [np.random.default_rng(0).random, np.random.random, random.random, itertools.count().__next__]
)
def test_a_generator_or_counter_of_ones_own_is_refused_before_the_work(draw, monkeypatch):
    monkeypatch.setattr(sharing, "in_order", None)
    with pytest.raises(sg.InputError, match=r"draw from snapshot\.random"):
        values(lambda snapshot: draw(), cores=2)
    with pytest.raises(sg.InputError, match="draw from the state's third argument, random"):
        values(index, initial_state=drawing_state(draw), cores=2)


@pytest.mark.parametrize(
    "function",
    [
        *map(late, [np.random.default_rng(0).random, np.random.random, random.Random(0).random]),
        lambda snapshot, calls=itertools.count(): next(calls) // 100,  # noqa: B008
    ],
)
def test_so_is_one_that_shows_only_late(function):
    with pytest.raises(sg.InputError, match=r"snapshot\.random"):
        values(function, cores=2)
    assert not workers()


def test_functions_that_remember_harmless_things_give_the_same_bits(tmp_path):
    seen, lock, square = [], threading.Lock(), functools.cache(lambda k: k * k)
    np.arange(37.0 * 5000).tofile(tmp_path / "rows")

    def harmless(snapshot):
        np.random.seed(index(snapshot))  # noqa: NPY002
        with lock:
            seen.append(snapshot.time)
        rows.seek(8 * 5000 * index(snapshot))
        time.sleep(1e-3)  # in which another worker would move a shared place in the file
        return square(index(snapshot)), np.frombuffer(rows.read(8))[0], np.random.random()  # noqa: NPY002

    with (tmp_path / "rows").open("rb", buffering=0) as rows, warnings.catch_warnings(action="error"):
        assert np.array_equal(values(harmless, deltas=1, cores=2), values(harmless, deltas=1))


def test_a_call_within_a_pool_gives_the_result():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply(values, [index], {"cores": 2}), values(index))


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


def test_what_cannot_be_held_is_refused():
    with pytest.raises(sg.InputError, match=r"use at most \d+ cores"):
        sg.ensemble("spin_transfer", **SMALL | {"realisations": 10**6}, cores=10**5)
