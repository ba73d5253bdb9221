"""The arithmetic of the benchmark, on a clock that is made up."""

import importlib
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return [importlib.import_module(f"benchmarks.{name}") for name in ("timing", "table")]


def test_a_slow_spell_cancels_in_a_ratio(benchmarks):
    timing, table = benchmarks
    slowness = iter(np.repeat([1.0, 2.0, 1.5], [5, 8, 7]))
    times = timing.take_turns({"a": lambda: 3, "b": lambda: 1}, 10, lambda task: task() * next(slowness))
    assert table.ratio_row("a against b", times["a"] / times["b"], None, "").result == "3.00 (3.00 to 3.00)"


def test_turns_end_with_their_budget_but_not_before_four_rounds(benchmarks):
    timing, _ = benchmarks
    rounds = [len(timing.take_turns({"a": lambda: 3}, 10, lambda task: task(), s)["a"]) for s in (1, 20, 99)]
    assert rounds == [4, 6, 10]


def test_short_jobs_give_the_ratios_of_full_ones(benchmarks):
    stage = importlib.import_module("benchmarks.stage")
    times = {"kernel": np.full(4, 0.5), "apart": np.full(4, 2.0)}
    for name, start, each in [("one", 1, 0.002), ("two", 1, 0.001), ("release", 4, 0.001)]:
        times[name], times[f"minimal {name}"] = np.full(4, start + 500 * each), np.full(4, start + 40 * each)
    # A batch of 10,000 takes 21 s, against 10 s, 14 s and 11 s.
    assert [row.result[:4] for row in stage.ratios(times, 500)] == ["2.10", "1.50", "1.91", "2.00"]
    del times["release"]
    times["two"] /= 1.2
    assert [row.result[:4] for row in stage.ratios(times, 500)] == ["2.10", "with", "with", "2.00"]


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
