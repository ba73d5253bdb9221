"""The keys `distribution_times` and `tagged_species`."""

import numpy as np
import pytest

import solitongas as sg
from solitongas.errors import InputError

pytestmark = pytest.mark.slow

TIMES = [10, 20, 40, 80, 160, 320, 500, 640, 2560]
SAMPLE = {"deltas": [1], "s_max": 14, "length": 700, "region": "all", "realisations": 20, "times": TIMES}
INFINITE = {"deltas": [1], "s_max": 600, "boundary": "infinite", "realisations": 20, "times": TIMES}
DISTRIBUTIONS = ["displacement_distributions", "transfer_distributions", "spin_distributions"]
CORRELATIONS = ["structure_factor", "spin_correlation", "spin_weights"]


def times_of(tables):
    return {name: table.time.values.tolist() for name, table in tables.items()}


def sample_tables(**keys):
    return sg.ensemble(*DISTRIBUTIONS, *CORRELATIONS, **SAMPLE | keys)


@pytest.mark.parametrize(("wanted", "taken"), [([80, 20], [20, 80]), (20, [20]), ("all", TIMES)])
def test_a_sample_has_just_the_times_asked_for(wanted, taken):
    expected = dict.fromkeys(DISTRIBUTIONS, taken) | {name: [0, *taken] for name in CORRELATIONS}
    assert times_of(sample_tables(distribution_times=wanted)) == expected


def test_the_defaults():
    tables, taken = sample_tables(s_max=25, realisations=200), [40, 160, 640, 2560]
    expected = dict.fromkeys(DISTRIBUTIONS, taken) | {name: [0, *taken] for name in CORRELATIONS}
    assert times_of(tables) == expected | {"displacement_distributions": [40, 160, 500, 640, 2560]}
    assert tables["displacement_distributions"].species.values.tolist() == [*range(1, 11), 15, 20, 25]


def test_the_values_at_a_time_do_not_depend_on_the_other_times():
    keys = {"times": [10, 20, 40, 80]}
    every, one = (sample_tables(distribution_times=wanted, **keys) for wanted in ("all", [20]))
    for name in [*DISTRIBUTIONS, "spin_correlation"]:
        found, expected = (t[name].sel(time=20).to_dataframe().dropna(thresh=4) for t in (one, every))
        assert len(found) > 10 and found.astype(float).equals(expected.astype(float)), name


def test_the_infinite_gas_has_just_the_times_asked_for():
    def taken(**keys):
        return sg.ensemble("spin_distributions", **INFINITE | keys)["spin_distributions"]

    every, two = taken(), taken(distribution_times=[20, 500])
    assert every.time.values.tolist() == TIMES and two.time.values.tolist() == [20, 500]
    assert every.assign_attrs(distribution_times="all").identical(taken(distribution_times="all"))
    assert two.density.equals(every.density.sel(time=two.time, bin=two.bin))


def test_the_histogram_of_species_12_is_that_of_its_trajectories():
    keys = SAMPLE | {"times": [20, 40, 80], "realisations": 400, "region": "all", "seed": 3}
    name, model, moves = "displacement_distributions", sg.Model(delta=1, s_max=14), []
    table = sg.ensemble(name, distribution_times=[40], tagged_species=[12, 2], **keys)[name]
    assert table.species.values.tolist() == [2, 12]
    for index in range(400):
        state = sg.sample(model, 700, 3, index)
        paths = sg.evolve(model, state, [0, 40])
        moves += (state.chirality * paths.displacements[-1])[state.species == 12].tolist()
    rows = table.sel(delta=1, species=12, time=40).dropna("bin", subset=["count"])
    centres, spread = rows.standardised.values, np.std(moves, ddof=1)
    step = centres[1] - centres[0]
    edges = np.append(centres - step / 2, centres[-1] + step / 2)
    counts, _ = np.histogram((moves - np.mean(moves)) / spread, edges)
    assert counts.sum() > 100 and rows["count"].values.tolist() == counts.tolist()
    assert rows.density.values == pytest.approx(counts / len(moves) / step)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SAMPLE | {"distribution_times": [21]}, "among the measured times.*nearest is 20"),
        (SAMPLE | {"distribution_times": [0]}, "among the measured times after 0"),
        (SAMPLE | {"distribution_times": []}, "distribution_times"),
        (SAMPLE | {"distribution_times": "some"}, "distribution_times"),
        (
            SAMPLE | {"distribution_times": [20], "initial_state": "domain_wall", "filling_right": 0.2},
            "distribution_times",
        ),
        (SAMPLE | {"tagged_species": [15]}, r"at most s_max \(14\)"),
        (SAMPLE | {"tagged_species": [0]}, "tagged_species"),
        (SAMPLE | {"tagged_species": [1.5]}, "tagged_species"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        sg.ensemble(lambda snapshot: 1, **keys)


def test_a_changed_key_evolves_again_from_the_same_samples(tmp_path):
    def written(**keys):
        results = sg.run(output=tmp_path, cores=1, flags=["statistics"], **SAMPLE | keys)
        folders = (tmp_path / "samples", tmp_path / "evolved")
        latest = (max(file.stat().st_mtime_ns for file in folder.rglob("*.h5")) for folder in folders)
        return results.estimates["displacement_distributions"], *latest

    _, sampled, evolved = written()
    for keys in ({"tagged_species": [12]}, {"tagged_species": [12], "distribution_times": [20]}):
        table, sampled_now, evolved_now = written(**keys)
        assert sampled_now == sampled and evolved_now > evolved
        assert table.species.values.tolist() == [12]
        evolved = evolved_now
    assert table.time.values.tolist() == [20]
