"""Whatever a script could import or call in a release is still there, and takes the same arguments."""

import inspect
import pickle
import subprocess
import sys
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest

import solitongas as sg
from solitongas.config import Config
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup

LINES = [
    line.split()
    for release in ("1913bc3", "167559b")
    for line in Path(__file__).with_name(f"names_{release}.txt").read_text().splitlines()[1:]
]


def is_kept(module, entry):
    name, bracket, listed = entry.removesuffix(")").partition("(")
    try:
        found = attrgetter(name)(module)
    except AttributeError:
        return False
    if not bracket:
        return True
    signature = inspect.signature(
        getattr(found, "py_func", getattr(found, "callback", found))
    ).parameters.values()
    if {each.kind for each in signature} >= {inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD}:
        return True
    now = [
        each
        for each in signature
        if each.name != "self" and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    before = listed.split(",") if listed else []
    added = now[len(before) :]
    return [each.name for each in now[: len(before)]] == before and all(
        each.default is not each.empty for each in added
    )


@pytest.mark.parametrize("line", LINES, ids=lambda line: line[0])
def test_names_and_parameters(line):
    module = import_module(line[0])
    assert [entry for entry in line[1:] if not is_kept(module, entry)] == []


def test_an_observable_written_for_the_first_release():
    class Mean(sg.Observable):
        def declare(self):
            return []

        def measure(self, time_index, positions, displacements):
            tagged = self.realisation.tagged_chirality != 0
            seen.append((self.row, time_index, displacements[tagged].size, self.setup.drifts.shape))

    seen, setup = [], Setup(Config(s_max=3, length=400, time_points=3, t_max=10, kept_trajectories=0), 1.0)
    recorder = Recorder(setup)
    recorder.observables.append(Mean(setup))
    recorder.record(range(2), lambda index: sg.sample(setup.model, 400, 1, index))
    assert [entry[:2] for entry in seen] == [(row, k) for row in range(2) for k in range(3)]
    assert all(count > 50 and shape == (2, 3) for *_, count, shape in seen)
    assert (setup.is_open, setup.window, setup.dynamical_exponent) == (False, 400, 1.5)


def test_a_moved_module_is_the_same_module():
    script = (
        "import solitongas.plan, solitongas as sg; from solitongas.dynamics import *\n"
        "from solitongas.launch import lock, job; from solitongas.config import batches\n"
        "print(solitongas.plan is batches, State is sg.State, sg.window.__name__, job.__spec__.name)"
    )
    said = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert said.split() == ["True", "True", "solitongas.theory.reach", "solitongas.launch.supervisor"]


def test_a_moved_module_still_runs_as_a_program():
    assert subprocess.check_output([sys.executable, "-m", "solitongas.parallel"], text=True) == "1\n"


def test_a_name_that_never_was_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        import_module("solitongas.storage.RowReader")
    assert not hasattr(import_module("solitongas.storage"), "Reader")


def test_pickles_name_the_modules_of_their_release():
    """Protocol 2 stores them as lines of text, so they can be put back as a release wrote them."""
    results = sg.load(Path(__file__).parents[1] / "results/stored_run_v2")
    text = pickle.dumps((results, results.transfers, Config().boundary_at(1)), protocol=2)
    for now, then in {
        "results.loading": "results",
        "results.tables": "tables",
        "results.xarray_backend": "lazy",
        "storage.layout": "layout",
        "sources.sample": "boundaries",
    }.items():
        assert f"solitongas.{now}\n".encode() in text
        text = text.replace(f"solitongas.{now}\n".encode(), f"solitongas.{then}\n".encode())
    loaded, transfers, boundary = pickle.loads(text)
    assert transfers.equals(results.transfers) and boundary == Config().boundary_at(1)
    assert loaded.estimates["species"].equals(results.estimates["species"])
