"""`theory.domain_wall` against dense matrices, the simulated gas and the box-ball automaton."""

from dataclasses import replace

import numpy as np
import pytest
from dynamics.test_box_ball_automaton import step
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from theory.test_theory_dense import models

import solitongas as sg
from solitongas import theory
from solitongas.dynamics.sampling import draw_domain_wall, random_stream

ERROR_BARS = 4
BOX_BALL = sg.Model(s_max=50, filling=0.3, velocities=range(1, 51), right_movers=1)


class DenseGas:
    """Over the modes that occur: right-movers, then left-movers."""

    def __init__(self, model):
        shares = np.repeat([model.right_movers, 1 - model.right_movers], model.s_max)
        occurs = shares > 0
        self.s = np.tile(np.arange(1, model.s_max + 1), 2)[occurs]
        self.bare = np.kron([1, -1], model.bare_speeds)[occurs]
        self.kernel = 2 * np.minimum.outer(self.s, self.s) - np.equal.outer(self.s, self.s)
        rho = (shares * np.tile(model.densities, 2))[occurs]
        self.n = rho / (1 - self.kernel @ rho)

    def dress(self, bare):
        return np.linalg.solve(np.eye(len(self.s)) + self.kernel * self.n, bare)

    def densities_and_velocities(self):
        free = self.dress(np.ones(len(self.s)))
        return self.n * free, self.dress(self.bare) / free

    def cumulants(self, on_lattice=False):
        """On a lattice a site holds one soliton of a size at most: counts are binomial, not Poisson."""
        (rho, v), g, taken = self.densities_and_velocities(), self.dress(self.s), on_lattice * self.n
        rate, sign = rho * np.abs(v) * (1 - taken), np.sign(v)
        third = g * (3 * self.dress(sign * (1 - taken) * g**2) + (taken - 2) * sign * g**2)
        return rho * v @ self.s, rate @ g**2, rate @ third


def dense_wall(model, filling_right):
    gas, right = DenseGas(model), DenseGas(replace(model, filling=filling_right)).n
    waiting, rays, charges, cumulants = list(range(len(right))), [], [], gas.cumulants()
    while True:
        rho, v = gas.densities_and_velocities()
        charges.append(rho @ gas.s)
        if not waiting:
            return theory.DomainWall(np.array(rays), np.array(charges), cumulants)
        mode = waiting.pop(v[waiting].argmin())
        rays.append(v[mode])
        gas.n[mode] = right[mode]
        if v[mode] < 0:
            cumulants = gas.cumulants()


def scores(samples, expected):
    return np.abs(np.mean(samples, axis=0) - expected) / np.std(samples, axis=0) * np.sqrt(len(samples) - 1)


def test_known_values():
    wall = theory.domain_wall(sg.Model(s_max=12, filling=0.4), 0.1)
    assert (len(wall.rays), len(wall.charges)) == (24, 25)
    assert_allclose(wall.rays[[0, 1, -2, -1]], [-1.4601, -0.7134, 0.1791, 1.1098], atol=5e-5)
    assert_allclose(wall.charge([-np.inf, -1, 1]), [0.39482, 0.38009, 0.15564], atol=5e-6)
    assert wall.current == pytest.approx(0.070182, abs=5e-7)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(models().filter(lambda model: not 0 < model.right_movers < 1e-9), st.floats(0.01, 0.5))
def test_against_dense_matrices(model, filling_right):
    wall, dense = theory.domain_wall(model, filling_right), dense_wall(model, filling_right)
    assert_allclose(wall.rays, dense.rays, atol=1e-9)
    assert_allclose(wall.transfer_cumulants, dense.transfer_cumulants, atol=1e-8)
    # Steps that coincide may come in either order.
    is_wide = np.diff(wall.rays, prepend=-np.inf, append=np.inf) > 1e-8
    assert_allclose(wall.charges[is_wide], dense.charges[is_wide], atol=1e-9)
    # The charge that has crossed x = 0 has either flowed on, or is the excess to its right.
    flowed_on = theory.particle_current(replace(model, filling=filling_right)) @ model.sizes
    excess = 100 * (wall.mean_charge([0, 100])[0] - wall.charges[-1])
    assert flowed_on + excess == pytest.approx(wall.current, abs=1e-9)


def test_bins_average_over_the_steps():
    wall = theory.DomainWall(np.array([-1.0, 0, 0, 2]), np.array([5.0, 3, 100, 2, 1]), (0, 0, 0))
    assert wall.mean_charge([-9, -2, 0, 0.5, 1, 5]).tolist() == [5, 4, 2, 2, 1.25]
    assert wall.mean_charge([-0.5, 0.5]).tolist() == [2.5]
    assert (wall.charge(-1), wall.charge([[1], [3]]).tolist()) == (5, [[2], [1]])


def test_equal_fillings_give_the_equilibrium():
    model = sg.Model(s_max=40, filling=0.45, right_movers=0.7)
    wall = theory.domain_wall(model, 0.45)
    assert_allclose(wall.charges, model.densities @ model.sizes)
    expected = theory.particle_current(model) @ model.sizes, theory.total_transfer_rate(model)
    assert_allclose(wall.transfer_cumulants[:2], expected)


@pytest.mark.parametrize(("filling", "filling_right"), [(0.5, 0.01), (0.01, 0.1), (1e-200, 1e-200)])
def test_speeds_and_densities_may_underflow(filling, filling_right):
    model = sg.Model(delta=8, s_max=300, filling=filling)
    wall = theory.domain_wall(model, filling_right)
    assert np.all(np.diff(wall.rays) >= 0)
    assert np.isfinite([*wall.charges, *wall.transfer_cumulants]).all()
    assert_allclose(wall.charges[[0, -1]], [model.densities @ model.sizes, filling_right], atol=1e-12)


def assert_only_the_right_theory_fits(transfers, duration, profiles, edges, right, wrong):
    def deviations(wall):
        mean, variance, _ = duration * np.array(wall.transfer_cumulants)
        of_variance = scores((transfers - transfers.mean()) ** 2, variance)
        return scores(transfers, mean), of_variance, scores(profiles, wall.mean_charge(edges)).max()

    assert max(deviations(right)) < ERROR_BARS < min(deviations(wrong))


def test_against_the_simulated_gas():
    model, start, t = sg.Model(s_max=3, filling=0.4, right_movers=0.6), 200, 2000
    wall = theory.domain_wall(model, 0.1)
    # Steps are rounded by diffusion, so each lies in the middle of a bin. Counting from `start` leaves out
    # what the halves do to each other where they were joined.
    edges = np.r_[-1.8, (wall.rays[1:] + wall.rays[:-1]) / 2, 1.8]
    transfers, profiles = [], []
    for realisation in range(1000):
        motion = sg.Motion(model, draw_domain_wall(model, 0.1, 7 * t, random_stream(1, realisation)), "open")
        transfers.append(motion.magnetisation(start, [0])[0] - motion.magnetisation(t, [0])[0])
        profiles.append(np.diff(motion.magnetisation(t, t * edges)) / np.diff(t * edges) + 0.5)
    wrong = theory.domain_wall(replace(model, right_movers=0.9), 0.1)
    assert_only_the_right_theory_fits(np.array(transfers), t - start, profiles, edges, wall, wrong)


@pytest.mark.parametrize(("velocities", "right_movers"), [([1], 0.9), ([1, 2], 0.8)])
def test_the_third_cumulant_against_the_simulated_gas(velocities, right_movers):
    model, t = sg.Model(1, len(velocities), 0.4, velocities, right_movers), 30
    state, cuts = sg.sample(model, 8e6, seed=1), np.arange(-3.99e6, 3.99e6, 20)
    field = sg.magnetisation(model, state, [0, t / 3, t], cuts, "open")
    transfers = field[0] - field[1:]
    # The growth between two times leaves out the constant. Blocks of cuts are independent.
    early, late = (transfers - transfers.mean(axis=1, keepdims=True)) ** 3
    rates = (late - early).reshape(100, -1).mean(axis=1) / (2 * t / 3)
    gas = DenseGas(model)
    rho, v = gas.densities_and_velocities()
    independent_crossings = rho * v @ gas.dress(gas.s) ** 3
    third = theory.domain_wall(model, 0.4).transfer_cumulants[2]
    assert scores(rates, third) < ERROR_BARS < scores(rates, independent_crossings)


def test_against_the_automaton():
    steps, random, wall = 60, np.random.default_rng(1), theory.domain_wall(BOX_BALL, 0.1)
    # Nothing moves left, and no signal from the left end of the row comes 20 cells a step.
    origin, sites = 20 * steps, steps * np.array([-2, 0, 1, 3, 6])
    densities = np.repeat([0.3, 0.1], [origin, sites[-1]])
    transfers, profiles = [], []
    for _ in range(500):
        boxes, crossed = random.random(len(densities)) < densities, 0
        for _ in range(steps):
            before, boxes = boxes, step(boxes)
            crossed += np.count_nonzero(before[:origin]) - np.count_nonzero(boxes[:origin])
        transfers.append(crossed)
        profiles.append(np.diff(np.cumsum(boxes)[origin + sites - 1]) / np.diff(sites))
    wrong = theory.domain_wall(replace(BOX_BALL, filling=0.25), 0.1)
    assert_only_the_right_theory_fits(np.array(transfers), steps, profiles, sites / steps, wall, wrong)


def test_on_a_lattice_the_cumulants_are_those_of_the_carrier():
    """Over independent cells, the loads that pass a point are independent and geometric."""
    z = 0.3 / 0.7
    geometric = z / (1 - z), z / (1 - z) ** 2, z * (1 + z) / (1 - z) ** 3
    assert_allclose(DenseGas(BOX_BALL).cumulants(on_lattice=True), geometric, rtol=1e-9)
    # The gas has the same mean, and fluctuates a little differently.
    ratios = np.divide(theory.domain_wall(BOX_BALL, 0.1).transfer_cumulants, geometric)
    assert_allclose(ratios, [1, 1.016, 0.996], atol=5e-4)
