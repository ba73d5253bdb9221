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


def test_a_row_is_withheld_if_its_control_is_impossible(benchmarks):
    timing, table = benchmarks

    def row(controls):
        control = timing.Control("two jobs", np.array(controls), 1, 2)
        return table.ratio_row("two ranks", np.array([1.6, 1.8, 1.9]), control, "18 s against 10 s")

    assert row([1.9, 1.95, 2.4]).result == "1.80 (1.70 to 1.85)"
    assert row([1.9, 2.96, 3]) == table.Row("two ranks", "withheld", "two jobs gave 2.96, outside 1 to 2")
