"""The figures draw the numbers of the tables, and the right curves beside them."""

import numpy as np
import pytest
from figures.drawings import assert_shows, assert_shows_rows, points, slope, table, title, within_reach

from solitongas import reference
from solitongas.figures import for_run
from solitongas.figures.tables import RunTables


@pytest.fixture
def paper(run_of):
    return run_of("paper")


def clear_of_noise(rows, column):
    return rows[(rows[column] != 0) & (rows[f"{column}_error"] <= rows[column].abs() / 2)]


def test_trajectories_are_those_of_the_table_less_their_drift(paper, sheet_of):
    _, _, positions, wandering = sheet_of("paper", "fig1").panels
    label = list(wandering.legend)[-1]
    size = int(label.split()[-1])
    rows = table(paper, "trajectories", delta=8, species=size)
    path = rows[rows.particle == rows.particle.iloc[0]]
    np.testing.assert_allclose(points(positions, label), [path.time, path.position])

    rows = table(paper, "trajectories", delta=1, species=size)
    path = rows[rows.particle == rows.particle.iloc[0]]
    speed = table(paper, "species_theory", delta=1, species=size).velocity_theory.item()
    drawn = points(sheet_of("paper", "fig1").panels[1], label)[1]
    np.testing.assert_allclose(drawn, path.displacement - path.chirality * speed * path.time, atol=1e-9)


def until_drowned(rows):
    size, error = rows.excess_variance.abs(), rows.excess_variance_error
    return rows[error <= size[size > 3 * error].max() / 3]


def test_excess_variance_is_rescaled_at_the_isotropic_point_only(paper, sheet_of):
    panels = sheet_of("paper", "fig2").panels
    rows = table(paper, "species", delta=1, species=3)
    rows = clear_of_noise(until_drowned(rows[rows.particles >= 1000]), "excess_variance")
    scaled = rows[["excess_variance", "excess_variance_error"]].T.to_numpy() / 3**4
    assert_shows(panels[1], "$s$ = 3", rows.time / 3**3, *scaled)
    rows = table(paper, "species", delta=8, species=3)
    assert len(until_drowned(rows)) < len(rows)
    assert_shows_rows(panels[3], "$s$ = 3", until_drowned(rows), "time", "excess_variance")


def test_skewness_stands_beside_the_baik_rains_value(paper, sheet_of):
    panel = sheet_of("paper", "fig2").panels[4]
    assert_shows_rows(panel, "$s$ = 2", table(paper, "bands", delta=1, size=2), "scaled_time", "skewness")
    assert points(panel, "Baik–Rains")[1] == pytest.approx(0.359411690)


def test_the_interquartile_range_stands_beside_the_kpz_slope(paper, sheet_of):
    panel = sheet_of("paper", "fig2").panels[5]
    rows = table(paper, "displacement_quantiles", delta=1, first_species=10).query("time >= 5")
    assert_shows_rows(panel, "$s$ = 10–19", rows, "time", "interquartile_range")
    assert slope(panel, r"$\propto t^{2/3}$") == pytest.approx(2 / 3)


def test_sizes_too_large_for_the_box_are_marked_at_the_isotropic_point(sheet_of):
    isotropic, _, anisotropic, _ = sheet_of("paper", "fig3").panels
    # √4000/3 = 21.
    assert "$s$ = 30†" in isotropic.legend and "† too large for this box" in isotropic.legend
    assert not any("†" in label for label in anisotropic.legend)


def test_screening_has_symbols_for_exactly_the_clear_points(paper, sheet_of):
    diagonal, cross, anisotropic, _ = sheet_of("paper", "fig3").panels
    rows = table(paper, "screening", delta=1, species=5)
    assert_shows_rows(
        diagonal, "$s$ = 5", clear_of_noise(rows, "transfer_variance"), "time", "transfer_variance"
    )
    rows = table(paper, "screening", delta=1, species=30)
    kept = clear_of_noise(rows, "off_diagonal")
    assert len(kept) < len(rows)
    assert_shows(cross, "$s$ = 30†", kept.time, kept.off_diagonal.abs(), kept.off_diagonal_error)
    assert slope(diagonal, r"$\propto t^{2/3}$") == pytest.approx(2 / 3)
    assert slope(anisotropic, r"$\propto t^{1/2}$") == pytest.approx(1 / 2)


@pytest.mark.parametrize(
    ("figure", "index", "growth", "cutoff", "name"),
    [
        ("fig4", 6, (9, r"$\delta m$"), 40, "all species"),
        ("transfer_", 3, (4, ""), 30, r"cutoff $s \leq 30$"),
    ],
)
def test_the_total_is_shown_with_and_without_the_cutoff(paper, sheet_of, figure, index, growth, cutoff, name):
    panel = sheet_of("paper", figure).panels[index]
    assert title(panel).endswith(name) and "Δ = 8" in title(panel)
    rows = table(paper, "transfer_distributions", delta=8, quantity="total", species=cutoff, time=1000)
    rows = clear_of_noise(within_reach(rows), "density")
    assert_shows_rows(panel, "$t$ = 1000", rows, "standardised", "density")
    rows = clear_of_noise(table(paper, "total_transfer", delta=8, cutoff=cutoff), "variance")
    assert_shows_rows(
        sheet_of("paper", figure).panels[growth[0]], growth[1] or name, rows, "time", "variance"
    )
    x, y = points(panel, "anomalous law")
    np.testing.assert_allclose(y, reference.anomalous_pdf(x), rtol=1e-6)


def test_figure_4_has_a_species_on_each_side_of_its_crossover_and_the_spin_field(paper, sheet_of):
    after, before, _, spins = sheet_of("paper", "fig4").panels[:4]
    assert "after its crossover" in title(after) and "before its crossover" in title(before)
    rows = clear_of_noise(within_reach(table(paper, "spin_distributions", delta=1, time=1000)), "density")
    assert_shows_rows(spins, "$t$ = 1000", rows, "standardised", "density")


def test_a_species_that_seldom_crosses_is_drawn_as_counts(paper, sheet_of):
    panel = sheet_of("paper", "fig4").panels[1]
    rows = table(paper, "transfer_distributions", delta=1, quantity="species", species=20, time=1000)
    crossings, chances = points(panel, "$t$ = 1000")
    shown = rows[rows["count"] >= 5]
    np.testing.assert_allclose(
        [crossings.round(), chances], [shown.transfer / 20, shown["count"] / rows["count"].sum()], atol=1e-8
    )
    assert {-1, 0, 1} <= set(crossings.round()) and "Gaussian" not in panel.legend


def test_below_half_filling_the_variance_and_the_correlation_have_the_ballistic_theory(run_of, sheet_of):
    for figure, index, name, column, rows in (
        ("fig4", -1, "total_transfer", "ballistic_variance_theory", {"cutoff": 40}),
        (
            "fig5",
            0,
            "structure_factor",
            "scaled_correlation_theory",
            {"time": run_of("low_filling").config.t_max},
        ),
    ):
        panel, theory = (
            sheet_of("low_filling", figure).panels[index],
            table(run_of("low_filling"), name, **rows)[column],
        )
        assert any(np.array_equal(line.get_ydata(), theory) for line in panel.axes.lines)
        assert "ballistic theory" in panel.legend


def test_the_spin_correlation_stands_beside_curves_of_weight_chi(paper, sheet_of):
    *_, kpz, gaussian, kpz_tails, gaussian_tails = sheet_of("paper", "fig5").panels
    rows, unit = table(paper, "spin_correlation", delta=8, time=1000), 1000**0.5
    assert_shows(
        gaussian, "$t$ = 1000", rows.x / unit, rows.correlation * unit, rows.correlation_error * unit
    )
    x, y = points(kpz, r"$\chi\,f_{\mathrm{KPZ}}$")
    assert np.trapezoid(y, x) == pytest.approx(0.25, rel=1e-3)
    assert not any("Gaussian" in label for label in gaussian.legend)  # By then an s_max of 40 shows.
    assert kpz_tails.axes.get_yscale() == gaussian_tails.axes.get_yscale() == "log"


def test_the_picture_and_the_growth_of_the_spin_field(paper, sheet_of):
    rows = table(paper, "spin_picture", delta=8)
    np.testing.assert_array_equal(
        sheet_of("paper", "spin_picture").panels[1].axes.images[0].get_array().ravel(), rows.magnetisation
    )
    growth, shape = sheet_of("paper", "spin_transfer").panels
    rows = table(paper, "spin_transfer", delta=1).query("time >= 8")
    assert_shows_rows(growth, "Δ = 1", rows, "time", "exponent")
    assert_shows_rows(shape, "Δ = 1", rows, "time", "kurtosis")


def test_a_domain_wall_is_drawn_beside_its_theory(run_of, sheet_of):
    profile, mean, *_ = sheet_of("wall", "domain_wall").panels
    rows = table(run_of("wall"), "profile", time=100)
    assert_shows_rows(profile, "$t$ = 100", rows, "ray", "charge")
    np.testing.assert_allclose(points(profile, "theory")[1], rows.charge_theory)
    assert points(mean, "long-time theory")[1] == pytest.approx(0.070182, abs=1e-6)


def test_correlations_and_their_matrices(paper, sheet_of):
    history, *matrices = sheet_of("paper", "fig6").panels[:3]
    rows = table(paper, "species_correlations", delta=1, partner_ratio=1)
    assert_shows_rows(history, "$s′ = s + 1$", rows[rows.correlation_error > 0], "time", "correlation")
    assert slope(history, r"$\propto t^{-1/3}$") == pytest.approx(-1 / 3)
    pair = table(paper, "correlation_matrix", delta=1, species=2, partner=5)
    for panel, column in zip(matrices, ("correlation", "scaled_covariance"), strict=True):
        image = panel.axes.collections[0].get_array()
        assert image[4, 1] == pytest.approx(pair[column].item())
        assert image.mask[0, 0] and image.mask.mean() < 0.1


def test_diffusion_has_both_asymptotes(paper, sheet_of):
    panel, _, unscaled = sheet_of("paper", "fig7").panels
    rows = table(paper, "bands", delta=1, size=2)
    assert_shows(panel, "$s$ = 2", rows.time / 8, rows.diffusion / 2, rows.diffusion_error / 2)
    assert_shows_rows(unscaled, "$s$ = 2", rows, "time", "diffusion")
    theory = table(paper, "species_theory", delta=1, species=2)
    levels = [line.get_ydata()[0] for line in unscaled.axes.lines if np.ptp(line.get_ydata()) == 0]
    assert {theory.variance_rate_theory.item(), theory.printed_diffusion_theory.item()} <= set(levels)


def test_only_the_points_that_an_earlier_release_measured_without_a_bulk_are_pale(run_of, sheet_of):
    assert "pale: outside the bulk" not in sheet_of("paper", "fig7").panels[0].legend
    stored = RunTables(run_of("rods").layout)
    rows = stored.table("species")
    rows["in_bulk"] = (rows["time"] < 50).astype(int)
    panel = for_run(stored.config)["fig8_velocities"].sheet(stored).panels[0]
    (pale,) = (line for line in panel.axes.lines if line.get_label() == "$s$ = 1" and line.get_alpha() < 1)
    assert 0 < rows.in_bulk.sum() < len(rows) and "pale: outside the bulk" in panel.legend
    np.testing.assert_array_equal(np.isfinite(pale.get_ydata()), rows.in_bulk == 0)


def test_velocities_stand_beside_theory(paper, sheet_of):
    _, _, approach, final = sheet_of("paper", "fig8").panels
    assert_shows_rows(approach, "$s$ = 2", table(paper, "species", delta=8, species=2), "time", "velocity")
    rows = table(paper, "species", delta=8, time=1000)
    rows = rows[rows.particles >= 1000]
    assert (rows.velocity < 0).any()
    assert_shows_rows(final, "measured", rows, "species", "velocity")
    theory = table(paper, "species_theory", delta=8).velocity_theory[: len(rows)]
    np.testing.assert_allclose(points(final, r"theory $v_s^{\mathrm{eff}}$")[1], theory)


def test_small_species_stand_beside_the_standardised_baik_rains_law(paper, sheet_of):
    panel = sheet_of("paper", "fig9").panels[1]
    rows = table(paper, "displacement_distributions", delta=1, species=8, time=560)
    rows = clear_of_noise(within_reach(rows), "density")
    assert_shows_rows(panel, "$s$ = 8 (1.1)", rows, "standardised", "density")
    x, y = points(panel, "Baik–Rains")
    assert [np.trapezoid(y * x**k, x) for k in range(4)] == pytest.approx([1, 0, 1, 0.3594], abs=1e-3)


def test_the_running_exponent_has_every_delta_in_order_and_three_guides(paper, sheet_of):
    rows = table(paper, "total_transfer", delta=8, cutoff=30).query("dynamical_exponent_error <= 0.5")
    panel = sheet_of("paper", "running").panels[1]
    assert_shows_rows(panel, "Δ = 8", rows, "time", "dynamical_exponent")
    assert [points(panel, label)[1, 0] for label in panel.legend if "z" in label] == [2, 1.5, 1]
    (sweep,) = sheet_of("sweep", "running").panels
    assert list(sweep.legend)[:5] == ["Δ = 1", "Δ = 1.05", "Δ = 1.25", "Δ = 2", "Δ = 8"]


def test_the_papers_laws_are_drawn_only_where_they_apply(sheet_of):
    def labels(case):
        sheets = [sheet_of(case, f"fig{number}") for number in range(1, 10)]
        return " ".join(label for sheet in sheets for panel in sheet.panels for label in panel.legend)

    isotropic = ("Baik–Rains", "KPZ", "printed", "t^{2/3}", "t^{-1/3}")
    for law in (*isotropic, "anomalous", "t^{1/z}", "C(x,0)"):
        assert law in labels("paper")
        assert law not in labels("box_ball") + labels("low_filling")
    assert not any(law in labels("rods") for law in isotropic)
