"""Each claim, on made-up aggregates in which it is true and in which it is false."""

from functools import reduce
from operator import getitem

import numpy as np
import pytest
from scipy import stats

import solitongas as sg
from solitongas import claims
from solitongas.config import Config
from solitongas.observables.base import Aggregate
from solitongas.observables.charge.structure_profiles import Profile
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.observables.spin.correlation import tail_ratio
from solitongas.storage.rows import RowReader, write_rows
from solitongas.theory.predictions import equilibrium_of

pytestmark = pytest.mark.slow

GROUPS, PARTICLES = 20, 1e6
SIZES = {
    "cuts": 1,
    "s_max": 160,
    "length": 1e6,
    "groups": GROUPS,
    "kept_trajectories": 0,
    "time_points": 16,
    "t_min": 4,
}
S = np.arange(1.0, 161)
PRINTED = sg.theory.printed_diffusion_constant(S)


def moments(rate=lambda t: PRINTED / 2, drift=0.0, skewness=lambda t: 0, kurtosis=0.0):
    def fill(setup, rows, random, constants):
        t = setup.times[:, None]
        variance, mean = rate(np.maximum(t, 1)) * t, drift * equilibrium_of(setup.model).mean_drift * t
        central = [
            1,
            mean,
            variance + mean**2,
            skewness(np.maximum(t, 1)) * variance**1.5,
            (3 + kurtosis) * variance**2,
        ]
        sums = PARTICLES * np.stack(np.broadcast_arrays(*central), axis=-1)
        rows["displacement_sums"][:] = sums * random.normal(1, 1e-3, rows["displacement_sums"].shape)

    return fill, {"realisations": GROUPS}


def transfers(species=None, total=None, realisations=4000, resolved=24):
    def fill(setup, rows, random, constants):
        t, z = setup.times[:, None], equilibrium_of(setup.model).dynamical_exponent
        for group in range(GROUPS):
            normal = random.normal(size=(realisations // GROUPS, 1, resolved + 2))
            own = np.zeros((len(normal), len(t), resolved))
            if species:
                own[:] = species(t, z, normal[..., 2:], normal[..., :1])
            totals = np.dstack([own, np.zeros(own.shape[:2])]).cumsum(axis=2)
            if total:
                totals[..., -1:] = total(t, z, normal[..., :1], normal[..., 1:2])
            powers = np.stack([np.abs(totals), totals**2, totals**3, totals**4], axis=2).sum(axis=0)
            rows["total_powers"][group] = powers
            rows["transfer_squares"][group, :, :resolved] = (own**2).sum(axis=0)
            rows["transfer_with_total"][group] = (own * totals[..., -1:]).sum(axis=0)
            rows["transfer_with_cutoff"][group] = np.einsum("nts,ntc->tsc", own[..., :3], totals)
            for k, s in enumerate(np.maximum(1, np.rint(setup.times ** (0.5 / z))).astype(int)):
                for column, partner in enumerate(constants["partner"][k]):
                    if partner <= resolved:
                        rows["transfer_pairs"][group, k, column] = own[:, k, s - 1] @ own[:, k, partner - 1]
            rows["spin_transfer_sums"][group] = np.c_[np.full(len(t), len(own)), powers[..., -1]]

    sizes = {"resolved_species": resolved, "species_cutoff": 1, "shown_species": (1, 1)}
    return fill, {"realisations": realisations, **sizes}


def spins(shape):
    def fill(setup, rows, random, constants):
        for index, t in enumerate(constants["spin_time"][1:], 1):
            x = np.arange(-30, 31) * constants["spin_cell_width"][index]
            noise = random.normal(1, 0.01, (GROUPS, len(x)))
            rows["spin_products"][:, index] = constants["spin_pairs"][index] * shape(x, t) / 4 * noise

    return fill, {"realisations": GROUPS}


def cores(width, law):
    def fill(setup, rows, random, constants):
        for k, t in enumerate(setup.times[1:], 1):
            for band, s in enumerate(constants["core_band"]):
                x = (np.arange(-64, 64) + 0.5) * constants["core_bin_width"][k, band] / width(t, s)
                rows["core_counts"][:, k, band] = random.multinomial(100_000, law(x) / law(x).sum(), GROUPS)

    return fill, {"realisations": GROUPS}


def structure(shape, noise=0.01):
    def fill(setup, rows, random, constants):
        lags = np.arange(-1024, 1025) * 2.0
        rows["structure_sums"][:, 0, 1024] = 0.5
        for index, t in enumerate(setup.times[setup.profile_indices], 1):
            rows["structure_sums"][:, index] = shape(lags, t) * random.normal(1, noise, (GROUPS, len(lags)))

    return fill, {"realisations": GROUPS}


def correlated(strength):
    return transfers(
        lambda t, z, own, common: own + np.sqrt(strength(t, z) / (1 - strength(t, z))) * common, None, 20_000
    )


def law(shape):
    return transfers(total=lambda t, z, a, b: t**0.25 * shape(a, b), realisations=60_000, resolved=1)


BALLISTIC = transfers(lambda t, z, own, _: np.sqrt(t) * own)
SCREENED = transfers(lambda t, z, own, _: np.sqrt(t) * own, lambda t, z, a, _: t ** (0.5 / z) * a)
GAUSSIAN, ANOMALOUS = law(lambda a, b: a), law(lambda a, b: a * np.sqrt(np.abs(b)))
SPIN_LAW = law(lambda a, b: 0.5 * 1.8438**0.25 * a * np.sqrt(np.abs(b)))
SKEWED, CONSTANT_RATE = moments(skewness=lambda t: 0.5), moments(rate=lambda t: 1.84 + 0 * S)


def kpz_with_tails(factor):
    """f_KPZ with its tails scaled, which leaves its peak as it is."""
    return lambda x: sg.reference.kpz_scaling_function(x) * np.where(np.abs(x) > 1.5, factor, 1)


def charge_peak(law):
    return structure(lambda x, t: law(x / t ** (2 / 3)))


KPZ = charge_peak(sg.reference.kpz_scaling_function)
SUNK = charge_peak(lambda x: sg.reference.kpz_scaling_function(x) - 0.015)

#: The claim, its values of Δ, a gas in which it is true, and one in which it is false.
CASES = [
    (1, [1], moments(), moments(drift=0.1)),
    (2, [1], moments(rate=lambda t: PRINTED), moments()),
    (3, [1], moments(), CONSTANT_RATE),
    (4, [8], CONSTANT_RATE, moments()),
    (
        5,
        [1],
        moments(skewness=lambda t: (0.1 * S**3 / t) ** 0.5),
        moments(skewness=lambda t: (S**2 / t) ** 0.5),
    ),
    (6, [1], moments(rate=lambda t: S * (t / S**3) ** (-1 / 3)), moments()),
    (7, [8], moments(), moments(kurtosis=0.5)),
    (8, [1], moments(skewness=lambda t: 0.359, kurtosis=0.289), moments()),
    (9, [1], moments(), SKEWED),
    (10, [1, 8], transfers(lambda t, z, own, _: t ** np.where(S[:24] == 1, 0.5, 0.5 / z) * own), BALLISTIC),
    (11, [1, 8], SCREENED, BALLISTIC),
    (12, [1, 8], SCREENED, BALLISTIC),
    (13, [8], ANOMALOUS, GAUSSIAN),
    (14, [1], GAUSSIAN, ANOMALOUS),
    (
        15,
        [1, 8],
        correlated(lambda t, z: 0.9 * (1 + t) ** (-1 / 3 * (z < 2))),
        correlated(lambda t, z: 0.5 + 0 * t),
    ),
    (
        16,
        [8],
        structure(lambda x, t: stats.norm.pdf(x, 0, np.sqrt(1.8438 * t))),
        structure(lambda x, t: stats.norm.pdf(x, 0, np.sqrt(3.6876 * t))),
    ),
    (18, [8], SPIN_LAW, law(lambda a, b: a)),
    (17, [1], SUNK, KPZ),
]


def judged(folder, deltas, gas, **changes):
    fill, sizes = gas
    config, gases = Config(deltas=deltas, **SIZES | sizes | changes), {}
    for delta in deltas:
        setup, path = Setup(config, delta), folder / f"{delta}.h5"
        schema = Recorder(setup).schema(range(config.realisations), range(GROUPS))
        rows = {name: np.zeros(schema.shape(name), entry.dtype) for name, entry in schema.datasets.items()}
        rows["realisations"][:] = config.realisations // GROUPS
        fill(
            setup,
            rows,
            np.random.default_rng(1),
            {name: each.values for name, each in schema.constants.items()},
        )
        with write_rows(path, "aggregate", {}, schema) as writer:
            for name, values in rows.items():
                writer.write(name, 0, values)
        gases["isotropic" if delta == 1 else "anisotropic"] = Aggregate(setup, RowReader(path, "aggregate"))
    return {entry["number"]: entry for entry in claims.judge_all(config, gases)}


@pytest.mark.parametrize(("number", "deltas", "true", "false"), CASES, ids=[str(case[0]) for case in CASES])
def test_a_claim_holds_where_it_is_true_and_not_where_it_is_false(tmp_path, number, deltas, true, false):
    for gas, verdict in ((true, "holds"), (false, "does not hold")):
        entry = judged(tmp_path, deltas, gas)[number]
        assert entry["verdict"] == verdict, entry["checks"]
        assert None not in [entry[key] for key in ("source", "predicted", "measured", "error", "window")]


def gaussian(rate):
    return spins(lambda x, t: stats.norm.pdf(x, 0, np.sqrt(rate * t)))


def peak(law):
    return spins(lambda x, t: law(x / t ** (2 / 3)) / t ** (2 / 3))


def kpz_core(law):
    return cores(lambda t, s: t ** (2 / 3), law)


SPIN_KPZ, BESIDE = peak(sg.reference.kpz_scaling_function), ("beside",)
VARIANTS = [
    (6, BESIDE, [1], kpz_core(stats.norm.pdf), cores(lambda t, s: 3 * t**0.5, stats.norm.pdf)),
    (
        6,
        BESIDE,
        [1],
        kpz_core(stats.norm.pdf),
        cores(lambda t, s: t ** (2 / 3) * (s / 40) ** 0.5, stats.norm.pdf),
    ),
    (8, BESIDE, [1], kpz_core(sg.reference.baik_rains_pdf), kpz_core(stats.laplace(0, 0.7).pdf)),
    (12, BESIDE, [1, 8], SCREENED, BALLISTIC),
    (12, ("spin_field",), [1, 8], SCREENED, BALLISTIC),
    (13, ("spin_field",), [8], ANOMALOUS, GAUSSIAN),
    (14, ("spin_field",), [1], GAUSSIAN, ANOMALOUS),
    (16, ("spin_field",), [8], gaussian(1.8438), gaussian(3.6876)),
    (17, BESIDE, [1], SUNK, KPZ),
    (17, ("spin_field",), [1], peak(stats.t(5, 0, 0.7).pdf), SPIN_KPZ),
    (17, ("spin_field", "beside"), [1], peak(stats.laplace.pdf), SPIN_KPZ),
]


@pytest.mark.parametrize(("number", "keys", "deltas", "true", "false"), VARIANTS)
def test_variants_and_the_spin_field_are_judged_in_their_own_right(
    tmp_path, number, keys, deltas, true, false
):
    for gas, verdict in ((true, "holds"), (false, "does not hold")):
        entry = reduce(getitem, keys, judged(tmp_path, deltas, gas)[number])
        assert entry["verdict"] == verdict, entry["checks"]


def test_claim_12_is_about_the_variance(tmp_path):
    entry = judged(tmp_path, [1, 8], SCREENED)[12]
    assert (entry["quantity"], entry["beside"]["quantity"]) == ("1/z from ⟨δm²⟩", "1/z from ⟨|δm|⟩²")


def test_claim_3_uses_only_sizes_that_are_past_their_crossover(tmp_path):
    before_crossover = moments(rate=lambda t: PRINTED / 2 * np.where(t > 9 * S**3, 1, S))
    assert judged(tmp_path, [1], before_crossover)[3]["verdict"] == "holds"


def test_claims_need_the_bulk(tmp_path):
    entry = judged(tmp_path, [1], moments(), region="all")[9]
    assert entry["verdict"] == "undecided" and "region: bulk" in entry["reason"]


def test_the_derived_diffusion_constant_is_judged_beside_the_printed_one(tmp_path):
    assert judged(tmp_path, [1], moments())[2]["beside"]["verdict"] == "holds"


@pytest.mark.parametrize(("factor", "verdict"), [(0.7, "holds"), (1.05, "does not hold"), (1.3, "holds")])
def test_the_tails_alone_decide_claim_17(tmp_path, factor, verdict):
    spins = judged(tmp_path, [1], peak(kpz_with_tails(factor)))[17]["spin_field"]
    assert (spins["verdict"], spins["beside"]["verdict"]) == (verdict, "does not hold")
    assert judged(tmp_path, [1], charge_peak(kpz_with_tails(factor)))[17]["beside"]["verdict"] == verdict


def test_the_weight_of_the_tails_does_not_depend_on_where_the_bins_fall():
    def measured(step):
        x = step * np.arange(-30, 31)
        fit = sg.reference.kpz_scaling_function(x)[None]
        return tail_ratio(Profile(1, x, fit + 0.005, fit, fit, np.ones(1)))[0]

    # Whole bins would give ratios that differ by 0.2.
    assert measured(0.149) == pytest.approx(measured(0.151), abs=0.005)


def test_noisy_tails_leave_their_weight_undecided(tmp_path):
    noisy = structure(lambda x, t: kpz_with_tails(1.3)(x / t ** (2 / 3)), noise=10)
    entry = judged(tmp_path, [1], noisy)[17]["beside"]
    assert entry["verdict"] == "undecided" and "realisations" in entry["reason"]


def test_the_dependence_on_the_cutoff_is_shown(tmp_path):
    entry = judged(tmp_path, [1], SCREENED)[11]
    verdicts = {scan["cutoff"]: scan["verdict"] for scan in entry["by_cutoff"]}
    assert (entry["cutoff"], verdicts[160], verdicts[20]) == (160, "holds", "does not hold")


def test_a_run_that_lacks_the_delta_or_the_time_decides_nothing(tmp_path):
    entry = judged(tmp_path, [1], moments())[7]
    assert (entry["verdict"], entry["reason"]) == ("undecided", "the run has no Δ > 1")
    short = judged(tmp_path, [1, 8], SKEWED, t_max=50)
    assert {entry["verdict"] for entry in short.values()} == {"undecided"}


def test_claims_about_the_papers_gas_are_not_judged_on_another(tmp_path):
    entries = judged(tmp_path, [1], moments(), filling=0.4)
    assert entries.pop(1)["verdict"] == "holds"
    assert {entry["verdict"] for entry in entries.values()} == {"does not apply"}


def test_the_measured_times_must_reach_100_and_not_just_their_limit(tmp_path):
    """An s_max of 20 allows t ≤ 125."""
    gas = transfers(lambda t, z, own, _: np.sqrt(t) * own, resolved=10)
    for last, verdict in ((85, "undecided"), (100, "does not hold")):
        times = (1, 2, 4, 8, 12, 20, 30, 50, last, 500)
        assert judged(tmp_path, [1, 8], gas, s_max=20, times=times, t_max=500)[12]["verdict"] == verdict


def test_a_correlation_that_was_taken_only_early_decides_nothing(tmp_path):
    for last, verdict in ((80, "undecided"), (160, "does not hold")):
        keys = {"times": (20, 40, 80, 160, 8000), "distribution_times": (last / 4, last)}
        assert judged(tmp_path, [8], gaussian(3.6876), **keys)[16]["spin_field"]["verdict"] == verdict


def with_outlier(gas):
    """One group carries half of every fourth moment."""

    def fill(setup, rows, random, constants):
        gas[0](setup, rows, random, constants)
        for name in ("displacement_sums", "spin_transfer_sums"):
            rows[name][0, ..., 4] *= GROUPS
        rows["total_powers"][0, :, 3] *= GROUPS

    return fill, gas[1]


@pytest.mark.parametrize(
    ("gas", "numbers"),
    [(SKEWED, {2, 3, 4, 5, 6, 7, 8, 9}), (GAUSSIAN, {12, 13, 14, 18})],
    ids=["particles", "charge"],
)
def test_checks_on_rough_rows_say_so(tmp_path, gas, numbers):
    for each, expected in ((gas, set()), (with_outlier(gas), numbers)):
        entries = judged(tmp_path, [1, 8], each)
        assert {number for number, entry in entries.items() if entry["rough"]} == expected
        assert all(entries[number]["spin_field"]["rough"] for number in expected & {12, 13, 14})
