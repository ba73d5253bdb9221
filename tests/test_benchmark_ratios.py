"""The arithmetic of the benchmark, on a clock that is made up."""

import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1])
    return [importlib.import_module(f"benchmarks.{name}") for name in ("timing", "table")]


def test_a_slow_spell_cancels_in_a_ratio(benchmarks):
    timing, table = benchmarks
    slowness = iter(np.repeat([1.0, 2.0, 1.5], [5, 8, 7]))
    times = timing.take_turns({"a": lambda: 3, "b": lambda: 1}, 10, lambda task: task() * next(slowness))
    assert table.ratio_row("a against b", times["a"] / times["b"], None, "").result == "3.00 (3.00 to 3.00)"


def test_the_time_of_children_includes_that_of_theirs(benchmarks):
    timing, _ = benchmarks
    spend = f"{sys.executable} -c 'import time\nwhile time.process_time() < 0.2: pass'; true"
    assert timing.children_seconds(lambda: subprocess.run(spend, shell=True, check=True)) >= 0.18


def test_two_ranks_are_compared_with_two_jobs_that_do_twice_the_work(benchmarks):
    stage = importlib.import_module("benchmarks.stage")
    times = {
        name: np.full(4, time) for name, time in {"kernel": 10, "one": 21, "two": 12, "apart": 22.8}.items()
    }
    assert [row.result[:4] for row in stage.ratios(times)] == ["2.10", "0.95"]
    assert [row.result for row in stage.ratios(times | {"apart": times["two"]})] == ["withheld"] * 2


def test_without_git_there_is_no_release(benchmarks, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert importlib.import_module("benchmarks.release").extract(tmp_path) is None


def test_a_row_is_withheld_if_its_control_is_impossible(benchmarks):
    timing, table = benchmarks

    def row(controls):
        control = timing.Control("two jobs", np.array(controls), 1, 2)
        return table.ratio_row("two ranks", np.array([1.6, 1.8, 1.9]), control, "18 s against 10 s")

    assert row([1.9, 1.95, 2.4]).result == "1.80 (1.70 to 1.85)"
    assert row([1.9, 2.96, 3]) == table.Row("two ranks", "withheld", "two jobs gave 2.96, outside 1 to 2")
