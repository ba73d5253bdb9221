"""The tridiagonal dressing against dense matrices over the modes (species, chirality)."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from solitongas import theory
from solitongas.model import Model

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)


@st.composite
def models(draw):
    s_max = draw(st.integers(1, 12))
    return Model(
        delta=draw(st.floats(1, 10)),
        s_max=s_max,
        filling=draw(st.just(0.5) | st.floats(0.01, 0.5)),
        velocities=draw(st.none() | st.lists(st.floats(0, 10), min_size=s_max, max_size=s_max)),
        right_movers=draw(st.sampled_from([0, 0.5, 1]) | st.floats(0, 1)),
    )


def dense_theory(model):
    """Velocities and variance rates of right- then left-movers, currents and the transfer covariance."""
    s = np.tile(np.arange(1, model.s_max + 1), 2)
    rho = np.kron([model.right_movers, 1 - model.right_movers], model.densities)
    bare = np.kron([1, -1], model.bare_speeds)
    member = np.equal.outer(s, s[: model.s_max])
    kernel = 2 * np.minimum.outer(s, s) - np.equal.outer(s, s)
    free = 1 - kernel @ rho
    # Each collision shifts a particle by a_ij, and they happen at the rate ρ_j (v_i − v_j).
    velocity = np.linalg.solve(np.diag(free) + kernel * rho, bare)
    dress = np.linalg.inv(np.eye(len(s)) + kernel * rho / free)
    rate = (np.abs(np.subtract.outer(velocity, velocity)) * (dress @ kernel) ** 2) @ rho / free**2
    charges = dress @ (member * s[:, None])
    covariance = charges.T @ np.diag(rho * np.abs(velocity)) @ charges
    return velocity, rate, (rho * velocity) @ member, covariance


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-8, atol=1e-11)


@quick
@given(models())
@example(Model(s_max=150, right_movers=0.7))  # more species than are dressed at once
@example(Model(s_max=30, filling=0.3, velocities=range(1, 31), right_movers=1))
def test_against_dense_matrices(model):
    velocity, rate, current, covariance = dense_theory(model)
    assert_close(np.concatenate([theory.effective_velocity(model, sign) for sign in (1, -1)]), velocity)
    assert_close(np.concatenate([theory.variance_rate(model, sign) for sign in (1, -1)]), rate)
    assert_close(theory.particle_current(model), current)
    assert_close(theory.transfer_covariance(model), covariance)
    assert_close(theory.total_transfer_rate(model), covariance.sum())


@quick
@given(models())
def test_the_mirrored_gas_moves_the_other_way(model):
    mirrored = replace(model, right_movers=1 - model.right_movers)
    assert_close(theory.effective_velocity(mirrored, -1), -theory.effective_velocity(model))
    assert_close(theory.variance_rate(mirrored, -1), theory.variance_rate(model))


@quick
@given(models())
def test_collisions_leave_the_centre_of_mass_alone(model):
    bare_current = (2 * model.right_movers - 1) * model.densities @ model.bare_speeds
    assert_close(theory.particle_current(model).sum(), bare_current)


def test_a_gas_with_one_velocity_moves_rigidly():
    model = Model(s_max=8, velocities=[2] * 8, right_movers=1)
    assert_close(theory.effective_velocity(model), 2)
    assert_close(theory.variance_rate(model), 0)


def test_parts_equal_the_whole():
    model = Model(s_max=9, right_movers=0.7)
    corner = theory.transfer_covariance(model)[:4, :4]
    assert_close(theory.variance_rate(model, species=[9, 2, 2]), theory.variance_rate(model)[[8, 1, 1]])
    assert_close(theory.transfer_covariance(model, up_to=4), corner)
    assert theory.total_transfer_rate(model, cutoff=4) == pytest.approx(corner.sum())
    assert theory.total_transfer_rate(model, cutoff=40) == theory.total_transfer_rate(model)
