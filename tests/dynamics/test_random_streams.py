"""numpy does not promise its random streams across versions. If these fail, a seed gives other states."""

import pytest
from numpy.testing import assert_allclose

import solitongas as sg
from solitongas.config import Config
from solitongas.initial_states import Sampler


@pytest.mark.parametrize(
    ("keys", "particles", "net_size", "ends"),
    [
        ({}, 234, -18, [-50.663129292, -343.604685689]),
        ({"initial_state": "domain_wall", "filling_right": 0.1}, 160, 0, [-241.880880459, -396.885287555]),
        ({"initial_state": "spin_wall", "polarisation": 0.3}, 234, -186, [-9, -343]),
    ],
    ids=["thermal", "domain wall", "spin wall"],
)
def test_a_seed_gives_the_state_that_it_always_gave(keys, particles, net_size, ends):
    state = Sampler(Config(s_max=20, length=1000, t_max=10, seed=7, **keys))(3)
    assert (len(state.species), state.species @ state.chirality.astype(int)) == (particles, net_size)
    assert_allclose(state.auxiliary[[0, -1]], ends, rtol=0, atol=1e-8)


def test_a_seed_gives_the_infinite_gas_that_it_always_gave():
    found = sg.InfiniteGas(sg.Model(s_max=200), 7, 3).magnetisation([0, 1e4], [1e3, 1e6])
    assert_allclose(found, [[-3.8110569, -5110.9602195], [-0.7263507, -5110.2692566]], rtol=0, atol=1e-6)
