"""Every table against the plainest calculation from whole trajectories."""

from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from scipy import stats
from stage_runs import run_to_statistics, small_config, table

import solitongas as sg
from solitongas import plan, window

COMMON = {
    "realisations": 12,
    "groups": 4,
    "resolved_species": 5,
    "species_cutoff": 3,
    "shown_species": [1, 2],
}
CASES = {
    "walls": {"length": 400, "t_max": 500},
    "open": {"length": 900, "t_max": 60, "boundary": "open", "cuts": 5, "right_movers": 0.7, "deltas": [1.2]},
}


@pytest.fixture(scope="module", params=CASES)
def run(request, tmp_path_factory):
    config = small_config(tmp_path_factory.mktemp("tables") / "run", **COMMON | CASES[request.param])
    layout, model, times = (
        run_to_statistics(config),
        config.model(config.deltas[0]),
        plan.measured_times(config),
    )
    is_open = config.boundary == "open"
    span = window.open_window(model, config.length, config.t_max) if is_open else config.length
    cuts = span * np.array([-0.4, -0.2, 0, 0.2, 0.4] if is_open else [0])
    states = [sg.sample(model, config.length, config.seed, i) for i in range(12)]
    paths = [sg.evolve(model, state, times, config.boundary) for state in states]
    transfers = np.zeros((12, len(times), len(cuts), model.s_max))
    for i, (state, path) in enumerate(zip(states, paths, strict=True)):
        for s in range(1, model.s_max + 1):
            left = (path.positions[:, state.species == s, None] < cuts).sum(axis=1)
            transfers[i, :, :, s - 1] = s * (left - left[0])
    mean = -times[:, None, None] * model.sizes * sg.theory.particle_current(model)
    return SimpleNamespace(**locals(), centred=transfers - mean)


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
        measured = (state.species == s) & (
            not run.is_open or np.abs(path.positions[0] + drift) <= run.span / 2
        )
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
        np.testing.assert_array_equal(file["transfers"], run.transfers[..., :5])
        np.testing.assert_array_equal(file["transfer_remainder"], run.transfers[..., 5:].sum(axis=-1))
        species, ends = file["trajectory_species"][1], file["trajectory_positions"][1, -1]
    assert (species > 0).sum() > 50
    assert np.isin(ends[species > 0], run.paths[1].positions[-1]).all()
    assert np.isnan(ends[species == 0]).all()


def test_transfer_estimates(run):
    last = list(run.centred[:, -1])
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
    check(row, "correlation", correlation(1, 2), list(run.centred[:, -1]))
    rows = table(run.config, "species_correlations").dropna()
    # The single cut between walls sees too few crossings of the pairs in so small a run.
    assert len(rows) > 0 or not run.is_open
    for index, (time, s, partner) in enumerate(rows[["time", "species", "partner"]].itertuples(index=False)):
        assert s == round(time ** (1 / 3 if run.model.is_papers_gas else 1 / 2))
        at_time = list(run.centred[:, np.abs(run.times - time).argmin()])
        check(rows[index : index + 1], "correlation", correlation(s, partner), at_time)


def test_structure_factor_against_a_direct_sum(run):
    cells = int((run.span if run.is_open else run.span / 2) // 2)
    edges, mean = 2.0 * np.arange(cells + 1) - cells, run.model.sizes @ run.model.densities
    expected = 0
    for state, path in zip(run.states, run.paths, strict=True):
        before, after = (
            np.histogram(x, edges, weights=state.species)[0] / 2 - mean for x in path.positions[[0, -1]]
        )
        expected += np.correlate(after, before, "full") / (cells - np.abs(np.arange(1 - cells, cells)))
    with h5py.File(next((run.layout.root / "aggregates").iterdir())) as file:
        lags, found = np.rint(file["lag"][:] / 2).astype(int), file["structure_sums"][:, -1].sum(axis=0)
    np.testing.assert_allclose(found, expected[lags + cells - 1], atol=1e-10)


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
    for path in (run.layout.root / "tables").iterdir():
        if path.stem not in ("trajectories", "reference_curves"):
            rows = table(run.config, path.stem)
            for name in (
                name for name in rows if name not in exact and not name.endswith(("_error", "_theory"))
            ):
                assert rows[name].isna().equals(rows[f"{name}_error"].isna()), (path.stem, name)


@pytest.mark.parametrize(
    "changes", [{"length": 0.01}, {"s_max": 1, "realisations": 1, "kept_trajectories": 0}]
)
def test_runs_with_next_to_no_data_leave_cells_empty(tmp_path, changes):
    config = small_config(tmp_path / "run", **changes)
    run_to_statistics(config)
    rows = table(config, "species")
    assert len(rows) == config.s_max * (config.time_points - 1)
    assert rows["variance_error"].isna().all()
    assert rows["velocity"].isna().equals(rows["particles"] == 0)
