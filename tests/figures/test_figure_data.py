"""The figures draw the numbers of the tables, and the right curves beside them."""

import numpy as np
import pytest
from figures.drawings import assert_shows, assert_shows_rows, points, slope, table, title

from solitongas import reference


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


def test_excess_variance_is_rescaled_at_the_isotropic_point_only(paper, sheet_of):
    panels = sheet_of("paper", "fig2").panels
    rows = table(paper, "species", delta=1, species=10)
    rows = rows[rows.particles * rows.time / 10**3 >= 30]
    assert rows.time.min() > 1
    scaled = rows[["excess_variance", "excess_variance_error"]].T.to_numpy() / 10**4
    assert_shows(panels[1], "$s$ = 10", rows.time / 10**3, *scaled)
    assert_shows_rows(
        panels[4], "$s$ = 10", table(paper, "species", delta=8, species=10), "time", "excess_variance"
    )


def test_excess_variance_ends_where_noise_drowns_it(run_of, sheet_of):
    rows = table(run_of("box_ball"), "species", species=1)
    size, error = rows.excess_variance.abs(), rows.excess_variance_error
    kept = rows[error <= size[size > 3 * error].max()]
    assert len(kept) < len(rows)
    assert_shows_rows(sheet_of("box_ball", "fig2").panels[1], "$s$ = 1", kept, "time", "excess_variance")


def test_skewness_stands_beside_the_baik_rains_value(paper, sheet_of):
    panel = sheet_of("paper", "fig2").panels[2]
    assert_shows_rows(panel, "$s$ = 2", table(paper, "bands", delta=1, size=2), "scaled_time", "skewness")
    assert points(panel, "Baik–Rains")[1] == pytest.approx(0.359411690)


def test_screening_leaves_out_exactly_the_noisy_points(paper, sheet_of):
    diagonal, cross, anisotropic, _ = sheet_of("paper", "fig3").panels
    rows = table(paper, "screening", delta=1, species=5)
    assert_shows_rows(
        diagonal, "$s$ = 5", clear_of_noise(rows, "transfer_variance"), "time", "transfer_variance"
    )
    kept = clear_of_noise(rows, "off_diagonal")
    assert len(kept) < len(rows)
    assert_shows(cross, "$s$ = 5", kept.time, kept.off_diagonal.abs(), kept.off_diagonal_error)
    assert slope(diagonal, r"$\propto t^{2/3}$") == pytest.approx(2 / 3)
    assert slope(anisotropic, r"$\propto t^{1/2}$") == pytest.approx(1 / 2)


@pytest.mark.parametrize(("index", "cutoff", "name"), [(6, 40, "all species"), (7, 30, r"$s \leq 30$")])
def test_the_total_is_shown_with_and_without_the_cutoff(paper, sheet_of, index, cutoff, name):
    panel = sheet_of("paper", "fig4").panels[index]
    assert title(panel).endswith(name) and "Δ = 8" in title(panel)
    rows = table(paper, "transfer_distributions", delta=8, quantity="total", species=cutoff, time=1000)
    rows = clear_of_noise(rows[rows["count"] >= 5], "density")
    assert_shows_rows(panel, "$t$ = 1000", rows, "standardised", "density")
    growth = clear_of_noise(table(paper, "total_transfer", delta=8, cutoff=cutoff), "variance")
    assert_shows_rows(panel.inset, r"inset: $\sigma_t^2$", growth, "time", "variance")
    x, y = points(panel, "anomalous law")
    np.testing.assert_allclose(y, reference.anomalous_pdf(x), rtol=1e-6)


def test_below_half_filling_the_inset_has_the_ballistic_theory(run_of, sheet_of):
    inset = sheet_of("low_filling", "fig4").panels[2].inset
    rows = table(run_of("low_filling"), "total_transfer", cutoff=40)
    np.testing.assert_allclose(
        points(inset, "inset: ballistic theory"), [rows.time, rows.ballistic_variance_theory]
    )
    assert inset.axes.get_ylim()[0] < rows.ballistic_variance_theory.iloc[-1] < inset.axes.get_ylim()[1]


@pytest.mark.parametrize(
    ("index", "delta", "curve"), [(0, 1, "scaled_kpz_fit"), (1, 8, "scaled_convolution")]
)
def test_the_structure_factor_has_its_curve_and_its_start(paper, sheet_of, index, delta, curve):
    panel = sheet_of("paper", "fig5").panels[index]
    rows = table(paper, "structure_factor", delta=delta, time=1000)
    assert_shows_rows(panel, "$t$ = 1000", rows, "scaled_x", "scaled_correlation")
    np.testing.assert_allclose(panel.axes.lines[-1].get_ydata(), rows[curve])
    start = table(paper, "structure_factor", delta=delta, time=0)
    np.testing.assert_allclose(panel.inset.axes.lines[0].get_xydata(), start[["x", "correlation"]])


def test_figure_5_says_how_f_kpz_was_scaled(paper, sheet_of):
    printed = " ".join(text.get_text() for text in sheet_of("paper", "fig5").figure.texts)
    width = table(paper, "structure_factor", delta=1, time=1000).kpz_width.iloc[0]
    assert "least-squares" in printed and f"{width:.2f}" in printed
    assert not sheet_of("rods", "fig5").figure.texts


def test_correlations_and_their_matrices(paper, sheet_of):
    history, *matrices = sheet_of("paper", "fig6").panels[:3]
    rows = table(paper, "species_correlations", delta=1, partner_ratio=1)
    assert_shows_rows(history, "$s′ = s + 1$", rows[rows.correlation_error > 0], "time", "correlation")
    assert slope(history, r"$\propto t^{-1/3}$") == pytest.approx(-1 / 3)
    pair = table(paper, "correlation_matrix", delta=1, species=2, partner=5)
    for panel, column in zip(matrices, ("correlation", "scaled_covariance"), strict=True):
        image = panel.axes.images[0].get_array()
        assert image[4, 1] == pytest.approx(pair[column].item())
        assert image.mask.diagonal().all()


def test_diffusion_has_both_asymptotes_and_pale_late_points(paper, sheet_of):
    panel = sheet_of("paper", "fig7").panels[0]
    rows = table(paper, "bands", delta=1, size=2)
    assert_shows(panel, "$s$ = 2", rows.time / 8, rows.diffusion / 2, rows.diffusion_error / 2)
    assert_shows_rows(panel.inset, "$s$ = 2", rows, "time", "diffusion")
    theory = table(paper, "species_theory", delta=1, species=2)
    levels = [line.get_ydata()[0] for line in panel.inset.axes.lines if np.ptp(line.get_ydata()) == 0]
    assert {theory.variance_rate_theory.item(), theory.printed_diffusion_theory.item()} <= set(levels)
    (pale,) = (
        line for line in panel.inset.axes.lines if line.get_label() == "$s$ = 2" and line.get_alpha() < 1
    )
    # 15% of a box of 4000 at the speed 1.5.
    np.testing.assert_array_equal(np.isfinite(pale.get_ydata()), rows.time > 400)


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
    rows = table(paper, "displacement_distributions", delta=1, species=10, time=1000)
    rows = clear_of_noise(rows[rows["count"] >= 5], "density")
    assert_shows_rows(panel, "$s$ = 10 (1)", rows, "standardised", "density")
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
