"""`sg.ensemble` has the checks of a run, answers from nothing stale, and leaves its process as it was."""

import copy
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

import solitongas as sg
from solitongas.config.loading import load
from solitongas.launch import progress
from solitongas.launch.cost import limits

SMALL = {"deltas": 1, "s_max": 14, "length": 700, "realisations": 6, "times": [40]}


def crossed(snapshot):
    return (snapshot.initial.magnetisation([0]) - snapshot.magnetisation([0]))[0]


def python(script, limit="unlimited", **options):
    command = ["bash", "-c", f'ulimit -v {limit}; exec "$0" -c "$1"', sys.executable, script]
    return subprocess.run(command, capture_output=True, text=True, **options)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda now: now.spins.heights,
        lambda now: now.spins.peaks,
        lambda now: now.initial.spins.heights,
        lambda now: now.initial.positions,
        lambda now: now.realisation.state.species,
        lambda now: now.model.densities,
    ],
)
def test_no_observable_can_change_what_the_next_one_sees(spoil):
    with pytest.raises(ValueError, match="read-only"):
        sg.ensemble(lambda now: spoil(now).fill(1), crossed, **SMALL)


def test_a_state_that_is_refilled_gives_each_realisation_its_own():
    one = sg.State([1], [1], [0.0], 700)

    def refilled(model, length, random):
        one.auxiliary[:] = random.normal()
        return one

    first = sg.observable(lambda now: now.initial.positions[0], keep=True)
    values = sg.ensemble(
        {"x": first}, **SMALL | {"deltas": [1, 8], "groups": 2}, initial_state=refilled
    ).values
    assert [len(np.unique(row)) for row in values["x"].isel(time=0)] == [6, 6]


def test_a_plugin_is_loaded_anew_in_every_call(tmp_path):
    number = tmp_path / "number.txt"
    text = f"import pathlib, solitongas as sg\nN = int(pathlib.Path({str(number)!r}).read_text())\n"
    text += "@sg.observable\ndef f(now):\n    return N"
    (tmp_path / "mine.py").write_text(text)
    for value in (2, 3):
        number.write_text(str(value))
        assert sg.ensemble("f", plugins=tmp_path / "mine.py", **SMALL)["f"]["mean"][0, 0] == value


@pytest.mark.parametrize(
    "duplicate", [lambda data: data.copy(), copy.deepcopy, lambda data: pickle.loads(pickle.dumps(data))]
)
def test_a_copy_keeps_the_values(duplicate):
    data = sg.ensemble({"q": sg.observable(lambda now: crossed(now), keep=True)}, **SMALL)
    other = duplicate(data)
    other["more"] = other["q"]
    assert other.values["q"].equals(data.values["q"]) and (len(other.values()), len(data.values())) == (2, 1)


@pytest.mark.parametrize(
    ("function", "keys", "words"),
    [
        ("bands", {"length": 4e8, "boundary": "open", "times": [1e8]}, r"lower length \(400000000\)"),
        (
            lambda now: np.zeros(500_000),
            {"times": range(1, 30)},
            r"lower groups \(40\) or the number of times",
        ),
        (
            sg.observable(lambda now: np.zeros(5000), keep=True),
            {"realisations": 100_000},
            r"lower realisations \(100000\)",
        ),
    ],
)
def test_what_cannot_fit_is_refused_before_the_simulation(monkeypatch, function, keys, words):
    monkeypatch.setattr(limits, "memory_limit", lambda: 5e9)
    monkeypatch.setattr("solitongas.launch.recording.Recording.run", None)
    with pytest.raises(sg.InputError, match=f"sg.ensemble needs about .* allows 5 GB: {words}"):
        sg.ensemble(function, **SMALL | {"realisations": 60} | keys)


def test_a_run_counts_what_its_plugins_store(monkeypatch, tmp_path):
    text = "import solitongas as sg\n@sg.observable(axes={'x': range(200_000)})\ndef f(now):\n    return 0"
    (tmp_path / "mine.py").write_text(text)
    monkeypatch.setattr(limits, "memory_limit", lambda: 5e9)
    keys = SMALL | {"times": range(1, 30), "realisations": 60}
    limits.require_fit(load((), keys), 1)
    with pytest.raises(sg.InputError, match="statistics stage needs about"):
        limits.require_fit(load((), keys | {"plugins": tmp_path / "mine.py"}), 1)


@pytest.mark.slow
@pytest.mark.parametrize("call", ["sg.ensemble('bands', **keys)", "sg.run(**keys, cores=1)"])
def test_a_limit_on_the_address_space_is_kept(tmp_path, call):
    script = f"import solitongas as sg\nkeys = dict(length=4e8, boundary='open', times=[1e8])\n{call}"
    last = python(script, 5_000_000, cwd=tmp_path).stderr.splitlines()[-1]
    assert re.search(r"InputError: .*needs about .* ulimit allows .*lower length", last)
    small = script.replace("4e8", "700, s_max=14, realisations=4").replace("1e8", "40")
    assert python(small, 2_000_000, cwd=tmp_path).returncode == 0


def test_only_a_plugins_list_may_be_of_any_length():
    with pytest.raises(sg.InputError, match="times has more than 20000 entries"):
        load((), {"times": list(range(1, 100_000))})
    data = sg.ensemble({"n": lambda now, *, sites=(0,): len(sites)}, **SMALL, sites=range(30_000))
    assert data["n"]["mean"][0, 0] == 30_000


@pytest.mark.slow
def test_the_settings_of_the_process_are_neither_changed_nor_felt(monkeypatch):
    script = f"""
import multiprocessing, numpy as np, threadpoolctl, solitongas as sg
threadpoolctl.threadpool_limits(int(input()))
threads = lambda: {{(each["filepath"], each["num_threads"]) for each in threadpoolctl.threadpool_info()}}
before = threads()
np.seterr(all="raise")
zero = lambda now: 0
data = sg.ensemble(zero, "species_theory", "spin_transfer", **{SMALL | {"s_max": 20_000, "deltas": [1, 8]}})
multiprocessing.set_start_method("spawn")
assert before and before <= threads() and np.geterr()["under"] == "raise"
print([hash(tuple(np.nan_to_num(each.values.ravel()))) for table in data.values() for each in table.values()])
"""
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    one, two = (python(script, input=threads) for threads in "12")
    assert one.returncode == 0, one.stderr
    assert one.stdout == two.stdout


def test_a_file_gets_whole_lines_of_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    with progress.bar(4, "Whole run") as bar:
        bar.update(1)
    assert re.fullmatch(r"Whole run:   0%.*\nWhole run:  25%\| \S+, \S+ left\n", capsys.readouterr().err)
