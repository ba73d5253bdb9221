"""The gas with v_s = s and only right-movers, against the box-ball automaton itself."""

from dataclasses import replace

import numpy as np
import pytest

import solitongas as sg
from solitongas import theory
from solitongas.sources.sample import Open
from solitongas.theory import reach

FILLING, STEPS, LENGTH, REALISATIONS = 0.3, 100, 60_000, 40
SIZES = np.arange(1, 6)
ERROR_BARS = 4
MODEL = sg.Model(s_max=30, filling=FILLING, velocities=range(1, 31), right_movers=1)
WRONG = replace(MODEL, filling=0.29)
# Solitons are followed from this central stretch, and none of SIZES can leave the window.
STRETCH = Open(MODEL, LENGTH, STEPS).window - reach.fastest_front(MODEL).reach(STEPS) / 2


def step(boxes):
    """A carrier walks to the right. It takes every ball, and leaves one in each empty box while it can."""
    walk = np.cumsum(np.where(boxes, 1, -1))
    load = walk - np.minimum.accumulate(np.minimum(walk, 0))
    return np.diff(load, prepend=0) < 0


def solitons(boxes):
    """Sizes and first sites. A run of like boxes and an equally long run after it form one soliton."""
    found, runs = [], [[False, np.inf, None]]  # content, length, first site
    for site, full in enumerate(boxes.tolist()):
        if full == runs[-1][0]:
            runs[-1][1] += 1
        else:
            runs.append([full, 1, site])
        if len(runs) > 1 and runs[-1][1] == runs[-2][1]:
            found.append(runs[-2][1:])
            del runs[-2:]
    return np.array(found).T


def parse(text):
    return np.array([box == "o" for box in text])


def test_the_automaton_scatters_two_solitons():
    boxes = parse("ooo.....o" + "." * 30)
    assert step(boxes).tolist() == parse("...ooo...o" + "." * 29).tolist()
    assert solitons(boxes).tolist() == [[3, 1], [0, 8]]
    for _ in range(8):
        boxes = step(boxes)
    assert solitons(boxes).tolist() == [[1, 3], [8 + 8 - 2, 3 * 8 + 2]]


def count_and_current(start, end):
    """The density and the current of the solitons of one size, from where each starts and ends."""
    followed = np.abs(start) < STRETCH / 2
    return followed.sum() / STRETCH, (end - start)[followed].sum() / STRETCH / STEPS


def run_automaton(seed):
    balls = np.random.default_rng(seed).random(LENGTH) < FILLING
    boxes = np.concatenate([balls, np.zeros(LENGTH // 8, dtype=bool)])
    first_sizes, first_sites = solitons(boxes)
    for _ in range(STEPS):
        boxes = step(boxes)
    last_sizes, last_sites = solitons(boxes)
    assert sorted(first_sizes) == sorted(last_sizes)
    # Solitons of one size never pass each other, so their order identifies them.
    return [
        count_and_current(
            np.sort(first_sites[first_sizes == s]) - LENGTH / 2,
            np.sort(last_sites[last_sizes == s]) - LENGTH / 2,
        )
        for s in SIZES
    ]


def run_gas(model, seed):
    state = sg.sample(model, LENGTH, seed=seed)
    positions = sg.evolve(model, state, [0, STEPS], boundary="open").positions
    return [count_and_current(*positions[:, state.species == s]) for s in SIZES]


def estimate(runs):
    """Rows of densities, currents and speeds by size, and their errors."""
    densities, currents = np.transpose(runs, (2, 0, 1))
    speeds = currents.sum(axis=0) / densities.sum(axis=0)
    linearised = speeds + (currents - speeds * densities) / densities.mean(axis=0)
    samples = np.array([densities, currents, linearised])
    return samples.mean(axis=1), samples.std(axis=1, ddof=1) / np.sqrt(len(runs))


def predict(model):
    rows = model.densities, theory.particle_current(model), theory.effective_velocity(model)
    return np.array(rows)[:, SIZES - 1], 0


def measure_gas(model):
    return estimate([run_gas(model, seed) for seed in range(REALISATIONS, 2 * REALISATIONS)])


@pytest.fixture(scope="module")
def automaton():
    return estimate([run_automaton(seed) for seed in range(REALISATIONS)])


@pytest.mark.parametrize("route", [predict, measure_gas])
def test_densities_currents_and_speeds_match_the_automaton(automaton, route):
    def worst_deviations(model):
        values, errors = route(model)
        return np.max(np.abs(values - automaton[0]) / np.hypot(errors, automaton[1]), axis=1)

    assert np.all(worst_deviations(MODEL) < ERROR_BARS)
    assert np.all(worst_deviations(WRONG) > ERROR_BARS)
