"""Every public call is in the reference, with its parameters and an example that runs."""

import doctest
import inspect
import re
import shutil
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import solitongas as sg
from solitongas.config import Config
from solitongas.observables.setup import Setup
from solitongas.sources.placed import PlacedRealisation

CHECKOUT = Path(__file__).parents[2]
EXPORTED = [name for name in sg.__all__ if name not in ("__version__", "reference", "theory")]
NAMES = EXPORTED + [
    f"{part}.{name}" for part in ("reference", "theory") for name in getattr(sg, part).__all__
]


def examples_of(name):
    found = doctest.DocTestFinder().find(attrgetter(name)(sg), name, globs={})
    return [test for test in found if test.examples]


def snapshot_of_two_particles():
    setup = Setup(Config(s_max=2, length=100, t_max=20, time_points=3), 1.0)
    return sg.Snapshot(PlacedRealisation(setup, 0, sg.State([1, 2], [1, -1], [-7, 5], 100)), 0, 2)


@pytest.mark.parametrize("name", [name for name in NAMES if not name.endswith("Error")] + ["SolitonGasError"])
def test_examples(name, tmp_path, monkeypatch):
    shutil.copytree(CHECKOUT / "tests/results/stored_run_v1", tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS), []
    for test in examples_of(name):
        test.globs = {"__name__": "example", "sg": sg, "np": np, "snapshot": snapshot_of_two_particles()}
        with np.printoptions(precision=4, suppress=True):
            runner.run(test, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)


def test_every_parameter_of_a_function_is_described():
    functions = {name: call for name in NAMES if inspect.isfunction(call := attrgetter(name)(sg))}
    for name, function in functions.items():
        section = inspect.getdoc(function).partition("Parameters\n")[2].partition("Returns\n")[0]
        heads = " ".join(re.findall(r"^[\w*][^:\n]*", section, re.MULTILINE))
        assert set(re.findall(r"\w+", heads)) == set(inspect.signature(function).parameters), name


def test_the_reference_has_every_exported_name():
    pages = {path.stem: path.read_text(encoding="utf-8") for path in CHECKOUT.glob("docs/reference/*.md")}
    described = re.findall(r"auto(?:class|function|exception):: (\w+)", "".join(pages.values()))
    assert set(EXPORTED) <= set(described)
    assert [name for name in EXPORTED if f"`{name}`" not in pages["index"]] == []


def test_the_errors_are_exported_without_loading_the_rest():
    code = "import sys, solitongas as sg; print(sg.InputError.__module__, 'numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "solitongas.errors False\n"
