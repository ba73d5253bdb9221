"""Tagged particles and point charges with `boundary: infinite`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import solitongas as sg
from solitongas.config.loading import load
from solitongas.stages import provenance

PLAIN = {"boundary": "infinite", "deltas": 1, "s_max": 200, "times": [27, 1000], "cuts": 9, "groups": 4}
TAGGED = {"tagged_species": [30, 2], "tagged_count": 50}
CHARGES = {"point_charges": True, "resolved_species": 12, "species_cutoff": 5}


def gases(count, **keys):
    return [sg.InfiniteGas(sg.Model(s_max=200, **keys), 1, index) for index in range(count)]


def test_the_displacements_are_those_of_the_gas_itself():
    tables = "species", "bands", "displacement_distributions", "displacement_quantiles"
    data, signs = sg.ensemble(*tables, **PLAIN, **TAGGED, realisations=8), np.repeat([1, -1], 25)
    assert data["species"].species.values.tolist() == data["bands"].first_species.values.tolist() == [2, 30]
    for size in (2, 30):
        moves = np.ravel(
            [gas.trajectories([1000], [size] * 50, signs).displacements * signs for gas in gases(8)]
        )
        row, at = data["species"].sel(delta=1, time=1000, species=size), {"first_species": size, "time": 1000}
        found = [row.particles, 1000 * row.velocity, row.variance, row.skewness]
        assert_allclose(found, [400, moves.mean(), moves.var(ddof=1), stats.skew(moves)])
        assert_allclose(data["bands"].sel(at).skewness, row.skewness)
        assert_allclose(
            data["displacement_quantiles"].sel(at).interquartile_range, stats.iqr(moves), rtol=0.1
        )
        assert data["displacement_distributions"]["count"].sel(time=1000, species=size).sum() == 400


def test_one_particle_in_each_realisation_still_has_both_directions_in_their_shares():
    keys = PLAIN | {"tagged_species": 1, "tagged_count": 1, "right_movers": 0.75, "realisations": 4}
    signs = zip(gases(4, right_movers=0.75), [-1, 1, 1, 1], strict=True)
    moves = [sign * gas.trajectories([1000], [1], sign).displacements for gas, sign in signs]
    assert_allclose(sg.ensemble("species", **keys)["species"].velocity.sel(time=1000), np.mean(moves) / 1000)


@pytest.mark.parametrize("right_movers", [0.5, 0.8])
def test_the_transfers_are_those_of_the_gas_itself(right_movers):
    keys = PLAIN | CHARGES | {"right_movers": right_movers, "cuts": 30, "realisations": 12}
    data, config = sg.ensemble("screening", "total_transfer", "species_correlations", **keys), load([], keys)
    cuts, model = config.source_at().cuts(30, 1000), config.model()
    changes = np.concatenate([gas.transfers([1000], cuts)[0] for gas in gases(12, right_movers=right_movers)])
    changes += 1000 * model.sizes * sg.theory.particle_current(model)
    screening, totals, pairs = (table.sel(delta=1, time=1000) for table in data.values())
    assert_allclose(screening.transfer_variance, (changes[:, :12] ** 2).mean(axis=0))
    assert totals.cutoff.values.tolist() == [5, 10, 12, 20, 40, 80, 160, 200]
    assert_allclose(totals.variance, (changes.cumsum(axis=1)[:, totals.cutoff - 1] ** 2).mean(axis=0))
    pair = pairs.sel(partner_ratio=2)
    s, partner = int(pair.species), int(pair.partner)
    low, high = changes[:, s - 1 : partner - 1], changes[:, partner - 1 : round(partner**2 / s) - 1]
    covariance = (low.T @ high).mean() / len(changes)
    assert_allclose(pair.correlation, covariance / np.sqrt((low**2).mean() * (high**2).mean()))
    low, high = low.sum(axis=1), high.sum(axis=1)
    assert_allclose(pair.band_correlation, low @ high / np.sqrt((low @ low) * (high @ high)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:s_max 40 is too small")
@pytest.mark.parametrize("delta", [1, 8])
def test_it_agrees_with_the_open_sample(delta):
    keys, tables = {"deltas": delta, "s_max": 40, "times": [30, 300]}, ("species", "total_transfer")
    asked = {"tagged_species": [1, 4], "tagged_count": 40, "point_charges": True, "cuts": 40}
    infinite = sg.ensemble(*tables, **keys, **asked, boundary="infinite", realisations=2000)
    keys |= {"boundary": "open", "length": 40_000, "cuts": 100, "realisations": 400}
    placed, thinner = (sg.ensemble(*tables, **keys, filling=filling) for filling in (0.5, 0.4))
    for table, at, names in (
        ("species", {"species": [1, 4]}, ["velocity", "variance", "skewness", "transfer_variance"]),
        ("total_transfer", {"cutoff": [10, 40]}, ["variance", "mean_absolute"]),
    ):
        one = infinite[table].sel(at)
        for other, is_same in ((placed[table].sel(at), True), (thinner[table].sel(at), False)):
            gaps = [(one[n] - other[n]) / np.hypot(one[f"{n}_error"], other[f"{n}_error"]) for n in names]
            assert np.all(np.abs(gaps) < 4) == is_same, gaps
        assert np.all(one.variance_error < 0.04 * one.variance)


def test_asking_for_them_changes_no_spin():
    plain, both = (sg.ensemble("spin_transfer", **PLAIN, **k, realisations=4) for k in ({}, TAGGED | CHARGES))
    assert plain["spin_transfer"].equals(both["spin_transfer"])


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"tagged_count": 5}, "tagged_count has no effect with boundary infinite unless tagged_species is"),
        ({"resolved_species": 40}, "resolved_species has no effect .* unless point_charges is set"),
        ({"boundary": "open", "tagged_count": 5}, "tagged_count has no effect with boundary open"),
        ({"tagged_species": 201}, "tagged_species must be at most s_max"),
        ({"tagged_species": 200, "filling": 0.3}, "species 200 is too rare.* Change tagged_species"),
        ({"tagged_species": 5000, "s_max": 5000, "tagged_count": 999}, "the most within reach.*tagged_count"),
        ({"point_charges": "perhaps"}, "point_charges"),
    ],
)
def test_what_cannot_be_had_is_refused(keys, named):
    with pytest.raises(sg.InputError, match=named):
        load([], PLAIN | keys)


def test_keys_without_effect_leave_a_run_as_it_was(tmp_path):
    (file := tmp_path / "config.yaml").write_text("boundary: infinite\ntagged_species: 3\ntagged_count: 7\n")
    assert load([file], {"tagged_species": None}) == load([], {"boundary": "infinite"})
    assert load([file], {"boundary": "walls"}) == load([], {"tagged_species": 3})
    assert load([], {"point_charges": True}) == load([])
    assert "point_charges" not in provenance.of_evolution(load([], PLAIN | {"point_charges": False}), 1)


@pytest.mark.slow
def test_the_workflow_gives_the_same_tables_with_figures_and_verdicts(tmp_path):
    keys = PLAIN | TAGGED | CHARGES | {"realisations": 20, "batch_size": 8, "times": [30, 100, 300, 1000]}
    results = sg.run(**keys, output=str(tmp_path), ranks=2)
    tables = "species", "species_theory", "displacement_quantiles", "screening", "species_correlations"
    for name, table in sg.ensemble(*tables, **keys).items():
        for column, values in table.data_vars.items():
            assert_allclose(results.estimates[name][column], values, rtol=1e-7, atol=1e-12, err_msg=column)
    assert results.estimates["species"].species.values.tolist() == [*range(1, 13), 30]
    stored = results.transfers.by_species.sel(delta=1, realisation=17, time=1000)
    assert_array_equal(stored.squeeze(), gases(18)[17].transfers([1000], [0])[0, 0, :12])
    assert {path.stem[3] for path in tmp_path.glob("figures/fig*.png")} == set("2346789")
    page = (tmp_path / "report.html").read_text()
    assert "it needs the size 1 among tagged_species" in page and "15 of the paper" in page
