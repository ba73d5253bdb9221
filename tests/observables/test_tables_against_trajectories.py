"""Every table against the plainest calculation from whole trajectories."""

from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from scipy import stats
from stage_runs import run_to_statistics, small_config, table

import solitongas as sg
from solitongas.config.batches import measured_times
from solitongas.sources.sample import Open

COMMON = {
    "realisations": 12,
    "groups": 4,
    "resolved_species": 5,
    "species_cutoff": 3,
    "shown_species": [1, 2],
}
CASES = {
    "bulk": {"length": 900, "t_max": 200, "cuts": 5},
    "all": {"length": 900, "t_max": 200, "region": "all"},
    "open": {"length": 900, "t_max": 60, "boundary": "open", "cuts": 5, "right_movers": 0.7, "deltas": [1.2]},
}
FIFTHS = np.array([-0.4, -0.2, 0, 0.2, 0.4])


def transfers_across(cuts, state, path, model):
    """By time, cut and species."""
    left = np.stack(
        [(path.positions[:, state.species == s, None] < cuts).sum(axis=1) for s in model.sizes], -1
    )
    return model.sizes * (left - left[0])


@pytest.fixture(scope="module", params=CASES)
def run(request, tmp_path_factory):
    config = small_config(tmp_path_factory.mktemp("tables") / "run", **COMMON | CASES[request.param])
    layout, model = run_to_statistics(config), config.model(config.deltas[0])
    times, is_open = measured_times(config), config.boundary == "open"

    def bulk(t):
        """The width that is measured, or None for everything."""
        if is_open:
            return Open(model, config.length, config.t_max).window
        speed, rate = sg.theory.effective_velocity(model)[0], sg.theory.variance_rate(model)[0]
        width = config.length - speed * t - 8 * np.sqrt(rate * t) - 2 * model.s_max
        return width if width > 0 and config.region == "bulk" else None

    states = [sg.sample(model, config.length, config.seed, i) for i in range(12)]
    paths = [sg.evolve(model, state, times, config.boundary) for state in states]
    pairs, mean = list(zip(states, paths, strict=True)), -model.sizes * sg.theory.particle_current(model)
    stored = np.array(
        [transfers_across(bulk(0) * FIFTHS if is_open else [0], *pair, model) for pair in pairs]
    )

    def centred(k):
        cuts = bulk(times[k]) * FIFTHS if bulk(times[k]) else [0]
        return [transfers_across(cuts, *pair, model)[k] - mean * times[k] for pair in pairs]

    return SimpleNamespace(**locals(), span=bulk(config.t_max))


def with_error(estimator, per_realisation):
    groups = np.arange(12) // 3
    left_out = [
        estimator(np.concatenate([per_realisation[i] for i in range(12) if groups[i] != g])) for g in range(4)
    ]
    return estimator(np.concatenate(per_realisation)), np.sqrt(3 * np.var(left_out))


def last_row(run, name, **where):
    rows = table(run.config, name)
    for key, value in ({"time": run.config.t_max} | where).items():
        rows = rows[rows[key] == value]
    return rows


def check(row, name, estimator, per_realisation):
    found = row[[name, f"{name}_error"]].to_numpy()[0]
    np.testing.assert_allclose(
        found, with_error(estimator, per_realisation), rtol=1e-7, atol=1e-12, err_msg=name
    )


def residuals(run, s):
    result = []
    for state, path in zip(run.states, run.paths, strict=True):
        velocity = np.array([sg.theory.effective_velocity(run.model, int(c))[s - 1] for c in state.chirality])
        drift = velocity * run.config.t_max
        middle = path.positions[0] + (drift if run.is_open else drift / 2)
        measured = (state.species == s) & (np.abs(middle) <= (run.span or np.inf) / 2)
        result.append((state.chirality * (path.displacements[-1] - drift))[measured])
    return result


@pytest.mark.parametrize("s", [1, 3])
def test_displacement_moments(run, s):
    row, samples, p = last_row(run, "species", species=s), residuals(run, s), run.model.right_movers
    right, left = (sg.theory.effective_velocity(run.model, c)[s - 1] for c in (1, -1))
    check(row, "velocity", lambda r: p * right - (1 - p) * left + r.mean() / run.config.t_max, samples)
    check(row, "variance", lambda r: r.var(ddof=1), samples)
    check(row, "skewness", stats.skew, samples)
    check(row, "kurtosis", stats.kurtosis, samples)
    check(last_row(run, "bands", first_species=s), "skewness", stats.skew, samples)


def test_displacement_histogram(run):
    rows, samples = last_row(run, "displacement_distributions", species=1), np.concatenate(residuals(run, 1))
    step = np.diff(rows["standardised"]).mean()
    assert rows["count"].sum() == len(samples)
    assert (rows["density"] * step).sum() == pytest.approx(1)
    assert step * samples.std(ddof=1) / 2 == pytest.approx(round(step * samples.std(ddof=1) / 2))
    if not run.is_open:
        edges = np.append(rows["standardised"] - step / 2, np.inf)
        standardised = (samples - samples.mean()) / samples.std(ddof=1)
        np.testing.assert_array_equal(rows["count"], np.histogram(standardised, edges)[0])


def test_stored_transfers_and_trajectories(run):
    with h5py.File(next((run.layout.root / "aggregates").iterdir())) as file:
        np.testing.assert_array_equal(file["transfers"], run.stored[..., :5])
        np.testing.assert_array_equal(file["transfer_remainder"], run.stored[..., 5:].sum(axis=-1))
        species, ends = file["trajectory_species"][1], file["trajectory_positions"][1, -1]
    assert (species > 0).sum() > 50
    assert np.isin(ends[species > 0], run.paths[1].positions[-1]).all()
    assert np.isnan(ends[species == 0]).all()


def test_transfer_estimates(run):
    last = run.centred(-1)
    for s in (2, 6):
        check(
            last_row(run, "species", species=s),
            "transfer_variance",
            lambda m, s=s: (m[:, s - 1] ** 2).mean(),
            last,
        )
    off_diagonal = last_row(run, "screening", species=2)
    check(off_diagonal, "off_diagonal", lambda m: -(m[:, 1] * (m.sum(axis=1) - m[:, 1])).mean() / 4, last)
    for cutoff in (3, 12):
        row, totals = (
            last_row(run, "total_transfer", cutoff=cutoff),
            [m[:, :cutoff].sum(axis=1) for m in last],
        )
        check(row, "variance", lambda q: (q**2).mean(), totals)
        check(row, "mean_absolute", lambda q: np.abs(q).mean(), totals)
        check(row, "kurtosis", lambda q: (q**4).mean() / (q**2).mean() ** 2 - 3, totals)
        bins = last_row(run, "transfer_distributions", quantity="total", species=cutoff)
        standardised = np.concatenate(totals) / np.sqrt(row["variance"].item())
        nearest = np.abs(standardised[:, None] - bins["standardised"].to_numpy()).argmin(axis=1)
        np.testing.assert_array_equal(bins["count"], np.bincount(nearest))


def correlation(a, b):
    return lambda m: (m[:, a - 1] * m[:, b - 1]).sum() / np.prod(np.linalg.norm(m[:, [a - 1, b - 1]], axis=0))


def test_correlations_between_species(run):
    row = last_row(run, "correlation_matrix", species=1, partner=2)
    check(row, "correlation", correlation(1, 2), run.centred(-1))
    rows = table(run.config, "species_correlations").dropna()
    # The single cut between walls sees too few crossings of the pairs in so small a run.
    assert len(rows) > 0 or not run.span
    for index, (time, s, partner) in enumerate(rows[["time", "species", "partner"]].itertuples(index=False)):
        assert s == round(time ** (1 / 3 if run.model.is_papers_gas else 1 / 2))
        at_time = run.centred(np.abs(run.times - time).argmin())
        check(rows[index : index + 1], "correlation", correlation(s, partner), at_time)


def test_structure_factor_against_a_direct_sum(run):
    cells = int((run.span or run.config.length / 2) // 2)
    edges, mean = 2.0 * np.arange(cells + 1) - cells, run.model.sizes @ run.model.densities
    expected = 0
    for state, path in zip(run.states, run.paths, strict=True):
        before, after = (
            np.histogram(x, edges, weights=state.species)[0] / 2 - mean for x in path.positions[[0, -1]]
        )
        expected += np.correlate(after, before, "full") / (cells - np.abs(np.arange(1 - cells, cells)))
    with h5py.File(next((run.layout.root / "aggregates").iterdir())) as file:
        lags, found = np.rint(file["lag"][:] / 2).astype(int), file["structure_sums"][:, -1].sum(axis=0)
    measured = np.abs(lags) <= cells // 2
    np.testing.assert_allclose(found[measured], expected[lags[measured] + cells - 1], atol=1e-10)
    assert not found[~measured].any()


def test_rows_are_marked_where_more_than_the_bulk_is_measured(run):
    for name in ("species", "bands", "screening", "total_transfer", "structure_factor", "spin_transfer"):
        rows = table(run.config, name)
        assert rows["in_bulk"].tolist() == [int(run.bulk(t) is not None) for t in rows["time"]], name


def test_bands_of_species_are_means_over_their_pairs(run):
    changes = np.concatenate(run.centred(-1))[:, :5]
    covariance = changes.T @ changes / len(changes) * np.where(np.eye(5), np.nan, 1)
    row = table(run.config, "band_correlations").dropna().iloc[-1]
    own, partners = (slice(int(row[f"first_{n}"]) - 1, int(row[f"last_{n}"])) for n in ("species", "partner"))
    scale = run.config.t_max ** (2 / 3 if run.model.is_papers_gas else 1)
    assert row["scaled_covariance"] * scale == pytest.approx(np.nanmean(covariance[own, partners]))


def spins_at(run, points):
    times = [0, run.config.t_max]
    return [sg.magnetisation(run.model, state, times, points, run.config.boundary) for state in run.states]


def test_spin_transfer(run):
    extent, span = run.span if run.is_open else run.config.length, run.span or run.config.length / 2
    cuts = np.arange(-32, 33) * extent / 65
    mean = run.mean.sum() * run.config.t_max
    changes = [after - before - mean for before, after in spins_at(run, cuts[np.abs(cuts) <= span / 2])]
    row = last_row(run, "spin_transfer")
    check(row, "variance", lambda q: (q**2).mean(), changes)
    check(row, "mean_absolute", lambda q: np.abs(q).mean(), changes)
    check(row, "kurtosis", lambda q: (q**4).mean() / (q**2).mean() ** 2 - 3, changes)
    bins = last_row(run, "spin_distributions")
    standardised = np.concatenate(changes) / np.sqrt(row["variance"].item())
    nearest = np.abs(standardised[:, None] - bins["standardised"].to_numpy()).argmin(axis=1)
    np.testing.assert_array_equal(bins["count"], np.bincount(nearest))


def test_spin_correlation_against_a_sum_over_pairs(run):
    rows, span = last_row(run, "spin_correlation"), run.span or run.config.length / 2
    width = np.diff(rows["x"]).mean()
    count = int(min(run.span if run.is_open else run.config.length, span + 30 * width) // width)
    edges = (np.arange(count + 1) - count / 2) * width
    centres, mean = edges[1:] - width / 2, run.model.sizes @ run.model.densities - 0.5
    products = np.mean([np.outer(*(np.diff(field) / width - mean)) for field in spins_at(run, edges)], axis=0)
    in_bulk, apart = np.abs(centres + centres[:, None]) + width <= span, centres - centres[:, None]
    expected = np.array([products[in_bulk & np.isclose(apart, x)].mean() for x in rows["x"]])
    expected = expected if run.is_open else (expected + expected[::-1]) / 2
    np.testing.assert_allclose(rows["correlation"], expected, rtol=1e-7, atol=1e-14)


def test_the_picture_is_the_field_of_the_first_realisation(run):
    rows = table(run.config, "spin_picture")
    rows = rows[rows["time"] == rows["time"].max()]
    left, right = (
        sg.magnetisation(
            run.model, run.states[0], [rows["time"].max()], rows["x"] + shift, run.config.boundary
        )[0]
        for shift in (-6, 6)
    )
    np.testing.assert_allclose(rows["magnetisation"], (right - left) / 12, atol=5.1e-4)


def test_every_estimate_has_an_error(run):
    exact = {
        "delta",
        "species",
        "time",
        "particles",
        "count",
        "standardised",
        "x",
        "scaled_x",
        "cutoff",
        "size",
    }
    exact |= {"first_species", "last_species", "scaled_time", "quantity", "partner", "partner_ratio"}
    exact |= {"first_partner", "last_partner", "in_bulk", "rough", "transfer"}
    for path in (run.layout.root / "tables").glob("*.csv"):
        if path.stem not in ("trajectories", "spin_picture", "reference_curves"):
            rows = table(run.config, path.stem)
            for name in (
                name for name in rows if name not in exact and not name.endswith(("_error", "_theory"))
            ):
                assert rows[name].isna().equals(rows[f"{name}_error"].isna()), (path.stem, name)


@pytest.mark.parametrize(
    "changes", [{"length": 0.01, "region": "all"}, {"s_max": 1, "realisations": 1, "kept_trajectories": 0}]
)
def test_runs_with_next_to_no_data_leave_cells_empty(tmp_path, changes):
    config = small_config(tmp_path / "run", **changes)
    run_to_statistics(config)
    rows = table(config, "species")
    assert len(rows) == config.s_max * (config.time_points - 1)
    assert rows["variance_error"].isna().all()
    assert rows["velocity"].isna().equals(rows["particles"] == 0)
