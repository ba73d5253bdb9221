"""What is the same on every processor. A subprocess without vector instructions stands for an old one."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import solitongas as sg
from solitongas.config import Config
from solitongas.config.batches import measured_times
from solitongas.migrations.spellings import possible_times
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.stages import provenance

TIE = {"t_min": 1, "t_max": 70225, "time_points": 4}


@pytest.mark.parametrize(
    ("keys", "times"),
    [
        (TIE, [0, 1, 270, 70225]),
        ({"t_max": 8000, "time_points": 8}, [0, 1, 4.5, 20, 89, 400, 1800, 8000]),
        ({"t_min": 100, "t_max": 110, "time_points": 5}, [0, 100, 103, 107, 110]),
        ({"t_max": 50, "time_points": 3}, [0, 0.5, 50]),
    ],
)
def test_measured_times_are_pinned(keys, times):
    assert measured_times(Config(**keys)).tolist() == times


def test_the_times_from_numpys_series_are_possible_and_differ_only_at_ties():
    random = np.random.default_rng(1)
    ordinary = [(1.0, 10 ** random.uniform(0.01, 9), int(random.integers(3, 40))) for _ in range(100)]
    ties = [(1.0, float(root**2), 4) for root in range(105, 1000, 10)]
    ties_of_digits = [(first, first * 1.1**steps, steps + 2) for first in (1, 25) for steps in range(3, 12)]
    for case in ordinary + ties + ties_of_digits:
        first, last, count = case
        exact = np.geomspace(first, last, count - 1)
        digits = max(2, int(np.ceil(-np.log10(exact[1] / exact[0] - 1))) + 1)
        times = [0, first, *(float(f"{time:.{digits}g}") for time in exact[1:-1]), last]
        config = Config(t_min=first, t_max=last, time_points=count)
        possible = possible_times(config)
        for found in (times, measured_times(config)):
            assert all(time in values for time, values in zip(found, possible, strict=True))
        assert (max(map(len, possible)) == 1) == (case in ordinary)


def findings():
    found = {"power": np.exp(np.linspace(0, 1, 1000))}
    for filling in (0.5, 0.14):
        for delta in (1, 8):
            config = Config(s_max=50, filling=filling, length=2000, region="all", **TIE)
            schema = Recorder(Setup(config, delta)).schema(range(2), [0])
            shapes = {name: schema.shape(name) for name in schema.datasets}
            state = sg.sample(config.model(delta), 2000, seed=1)
            found[filling, delta] = {
                "records": (provenance.of_evolution(config, delta), shapes),
                "kinds": state.species * state.chirality,
                "auxiliary": state.auxiliary,
                "positions": sg.evolve(config.model(delta), state, [0, 100, 1000]).positions,
            }
    return found


@pytest.mark.slow
def test_an_old_processor_agrees_as_far_as_the_manual_says():
    features = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    old = {"NPY_DISABLE_CPU_FEATURES": " ".join(features), "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA"}
    output = subprocess.check_output([sys.executable, __file__], env=os.environ | old)
    here, there = findings(), pickle.loads(output)
    if np.array_equal(here.pop("power"), there.pop("power")):
        pytest.skip("this processor has no other way to round")
    for (filling, delta), ours in here.items():
        theirs = there[filling, delta]
        assert ours["records"] == theirs["records"]
        assert_array_equal(ours["kinds"], theirs["kinds"])
        for name, is_exact in {
            "auxiliary": filling == 0.5,
            "positions": (filling, delta) == (0.5, 1),
        }.items():
            assert_allclose(ours[name], theirs[name], rtol=0, atol=0 if is_exact else 1e-14 * 2000)


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(findings()))
