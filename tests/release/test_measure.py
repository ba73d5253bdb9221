"""`measure` of the observables of release 1913bc3, against sums that are taken here by hand."""

import numpy as np
import pytest

import solitongas as sg
from solitongas.config import Config
from solitongas.observables import DisplacementHistograms, DisplacementMoments, StructureFactor, Transfers
from solitongas.observables.base import Realisation
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup

FILLS = {
    DisplacementMoments: ["displacement_sums"],
    DisplacementHistograms: ["displacement_counts"],
    StructureFactor: ["structure_sums"],
    Transfers: ["transfers", "transfer_remainder", "transfer_squares", "total_powers", "transfer_matrix"],
}
SMALL = {
    "s_max": 6,
    "resolved_species": 1,
    "length": 900,
    "t_max": 40,
    "time_points": 5,
    "kept_trajectories": 0,
}
WALLS = Setup(Config(**SMALL, region="all"), 1.0)
OPEN = Setup(Config(**SMALL, boundary="open", right_movers=0.8, cuts=5), 1.0)


def state_of(setup, index=0):
    return sg.sample(setup.model, setup.config.length, 1, index)


def measured_by_hand(kind, setup, change=lambda positions, displacements: (positions, displacements)):
    schema, observable = Recorder(setup).schema(range(1), [0]), kind(setup)
    observable.rows = {
        name: np.zeros(schema.shape(name), each.dtype) for name, each in schema.datasets.items()
    }
    observable.begin(Realisation(setup, 0, state_of(setup)), 0)
    paths = sg.evolve(setup.model, state_of(setup), setup.times, setup.config.boundary)
    for k, arrays in enumerate(zip(paths.positions, paths.displacements, strict=True)):
        observable.measure(k, *change(*arrays))
    observable.finish()
    return observable.rows, paths


def shifted(positions, displacements):
    return positions + 31, displacements + 3


@pytest.mark.parametrize("setup", [WALLS, OPEN])
@pytest.mark.parametrize("kind", FILLS)
def test_begin_and_measure_fill_the_rows_as_a_run_does(kind, setup):
    rows, recorded = (
        measured_by_hand(kind, setup)[0],
        Recorder(setup).record(range(1), lambda _: state_of(setup)),
    )
    for name in FILLS[kind]:
        assert rows[name].any()
        np.testing.assert_array_equal(rows[name], recorded[name])


@pytest.mark.parametrize("kind", FILLS)
def test_an_override_gets_each_snapshot_and_may_change_it(kind):
    class Shifting(kind):
        def measure(self, time_index, positions, displacements):
            seen.append(time_index)
            super().measure(time_index, *shifted(positions, displacements))

    seen, recorder = [], Recorder(WALLS)
    plain = recorder.record(range(1), lambda _: state_of(WALLS))
    recorder.observables = [Shifting(WALLS) if type(each) is kind else each for each in recorder.observables]
    rows, expected = (
        recorder.record(range(1), lambda _: state_of(WALLS)),
        measured_by_hand(kind, WALLS, shifted)[0],
    )
    assert seen == list(range(5))
    for name in FILLS[kind]:
        np.testing.assert_array_equal(rows[name], expected[name])
    assert not np.array_equal(rows[FILLS[kind][0]], plain[FILLS[kind][0]])


def test_transfers_count_from_the_positions_given_first():
    (rows, paths), species = measured_by_hand(Transfers, OPEN, shifted), state_of(OPEN).species
    is_left = paths.positions[:, None] + 31 < OPEN.boundary.stored_cuts(5)[:, None]
    charges = is_left @ (species[:, None] * (species[:, None] == np.arange(1, 7)))
    np.testing.assert_array_equal(rows["transfers"][0], (charges - charges[0])[..., :1])
    np.testing.assert_array_equal(rows["transfer_remainder"][0], (charges - charges[0])[..., 1:].sum(axis=-1))


def test_moments_are_those_of_the_displacements_given():
    (rows, paths), state = measured_by_hand(DisplacementMoments, WALLS, shifted), state_of(WALLS)
    own = state.species == 2
    residuals = (state.chirality * (paths.displacements[-1] + 3))[own] - WALLS.drifts[1, 1] * 40
    np.testing.assert_allclose(rows["displacement_sums"][0, -1, 1], [(residuals**p).sum() for p in range(5)])


def test_arrays_of_another_length_are_refused():
    with pytest.raises(sg.InputError, match="must each have the state's"):
        measured_by_hand(DisplacementMoments, WALLS, lambda positions, moves: (positions, moves[1:]))
