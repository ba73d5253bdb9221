"""The tables that follow from the transfers."""

from itertools import product

import numpy as np

from solitongas.arrays import Floats
from solitongas.observables import jackknife
from solitongas.observables.base import Columns, stack
from solitongas.observables.charge.transfer_statistics import PARTNER_RATIOS, TransferStatistics
from solitongas.observables.histogram import centred_density
from solitongas.observables.jackknife import ratio
from solitongas.observables.moments import is_rough, running_exponent
from solitongas.theory.predictions import equilibrium_of

# Species are pooled until the cuts that two bands cross together can be expected to number this many.
_FEWEST_COINCIDENCES = 200


def screening(statistics: TransferStatistics) -> Columns:
    times, species = np.meshgrid(
        statistics.setup.times[1:], np.arange(statistics.resolved) + 1, indexing="ij"
    )
    variance = np.where(statistics.was_seen[: statistics.resolved], statistics.variance[:, 1:], np.nan)
    return {
        "species": species.ravel(),
        "time": times.ravel(),
        **jackknife.with_errors(
            transfer_variance=variance,
            off_diagonal=(variance - statistics.with_total[:, 1:, :, -1]) / species**2,
            screened_fraction=statistics.screened_fraction(statistics.cutoffs[-1])[:, 1:],
        ),
    }


def totals(statistics: TransferStatistics) -> Columns:
    times, blocks = statistics.setup.times[1:], []
    for index, cutoff in enumerate(statistics.cutoffs):
        variance, absolute = statistics.total_variance[:, 1:, index], statistics.total_absolute[:, 1:, index]
        exponent = running_exponent(times, absolute**2)
        estimates = jackknife.with_errors(
            variance=variance,
            mean_absolute=absolute,
            skewness=statistics.total_skewness[:, 1:, index],
            kurtosis=statistics.total_kurtosis[:, 1:, index],
            exponent=exponent,
            variance_exponent=running_exponent(times, variance),
            dynamical_exponent=ratio(np.ones(1), exponent),
        )
        estimates["ballistic_variance_theory"] = equilibrium_of(statistics.setup.model).linear_variance(
            times, cutoff
        )
        rough = is_rough(variance, statistics.total_kurtosis[:, 1:, index])
        blocks.append({"cutoff": cutoff, "time": times, **estimates, "rough": rough})
    return stack(blocks)


def distributions(statistics: TransferStatistics) -> Columns:
    setup, aggregate, blocks = statistics.setup, statistics.aggregate, []
    species = np.unique(np.minimum(setup.config.shown_species, statistics.resolved)).tolist()
    # The size in the table, the column of the stored counts, and the variance by time.
    wanted = {
        "species": [(s, s - 1, statistics.variance[..., s - 1]) for s in species],
        "total": [
            (cutoff, statistics.columns[k], statistics.total_variance[..., k])
            for k, cutoff in enumerate(statistics.cutoffs)
            if cutoff in (statistics.chosen_cutoff, setup.model.s_max)
        ],
    }
    for quantity, members in wanted.items():
        counts = aggregate.reader.read(f"{quantity}_bin_counts")
        offsets, widths = (
            aggregate.reader.constant(f"{quantity}_bin_{name}") for name in ("offset", "width")
        )
        for (size, column, variance), (profile, index) in product(members, enumerate(setup.profile_indices)):
            at, binned = (profile, column), jackknife.replicates(counts[:, profile, column])
            spread = np.sqrt(np.abs(variance[:, index]))
            rows = centred_density(binned, offsets[at], widths[at], spread)
            # The same bins unscaled, so without the error of the spread.
            fixed = centred_density(binned, offsets[at], widths[at], np.full_like(spread, spread[0]))
            rows["transfer"] = rows["standardised"] * spread[0]
            rows |= {f"transfer_{name}": fixed[name] / spread[0] for name in ("density", "density_error")}
            blocks.append({"quantity": quantity, "species": size, "time": setup.times[index], **rows})
    return stack(blocks)


def correlations(statistics: TransferStatistics) -> Columns:
    estimates = {"correlation": statistics.pair_correlation()}
    if statistics.has_bands:
        estimates["band_correlation"] = statistics.band_correlation(of_sums=True)
    return stack(
        {
            "partner_ratio": partner_ratio,
            "time": statistics.setup.times[1:],
            "species": statistics.scaling_species[1:],
            "partner": statistics.partners[1:, index],
            **jackknife.with_errors(**{name: values[:, 1:, index] for name, values in estimates.items()}),
        }
        for index, partner_ratio in enumerate(PARTNER_RATIOS)
    )


def correlation_matrix(statistics: TransferStatistics) -> Columns:
    setup, covariance = statistics.setup, statistics.last_covariance
    spreads = np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2)))
    correlation = ratio(covariance, spreads[:, :, None] * spreads[:, None, :])
    scaled = covariance / setup.times[-1] ** (1 / equilibrium_of(setup.model).dynamical_exponent)
    species, partner = np.indices(covariance.shape[1:]).reshape(2, -1) + 1
    return {
        "time": np.full(len(species), setup.times[-1]),
        "species": species,
        "partner": partner,
        **jackknife.with_errors(correlation=correlation, scaled_covariance=scaled),
    }


def _band_starts(statistics: TransferStatistics) -> list[int]:
    """The indices at which bands start that cross a cut often enough. A rare rest joins the last."""
    crossings = np.diagonal(statistics.matrix[0]) / np.arange(1, statistics.matrix_species + 1) ** 2
    enough, starts, gathered = np.sqrt(_FEWEST_COINCIDENCES / statistics.samples[0, -1]), [0], 0.0
    for index, rate in enumerate(crossings):
        gathered += rate
        if gathered >= enough and crossings[index + 1 :].sum() >= enough:
            starts, gathered = [*starts, index + 1], 0.0
    return starts


def band_correlations(statistics: TransferStatistics) -> Columns:
    """Means over the pairs s ≠ s' of two bands, which for single species are those of the matrix."""
    setup, count, starts = statistics.setup, statistics.matrix_species, _band_starts(statistics)

    def pooled(values: Floats) -> Floats:
        others = values * (1 - np.eye(count))
        return np.add.reduceat(np.add.reduceat(others, starts, axis=-1), starts, axis=-2)

    spreads = np.sqrt(np.abs(np.diagonal(statistics.matrix, axis1=1, axis2=2)))
    covariance, pairs = pooled(statistics.matrix), pooled(np.ones((count, count)))
    covariance = np.where(covariance.any(axis=0), covariance, np.nan)
    scale = setup.times[-1] ** (1 / equilibrium_of(setup.model).dynamical_exponent)
    firsts, lasts = np.array(starts) + 1, np.array([*starts[1:], count])
    band, partner = np.indices(pairs.shape).reshape(2, -1)
    return {
        "time": np.full(len(band), setup.times[-1]),
        "first_species": firsts[band],
        "last_species": lasts[band],
        "first_partner": firsts[partner],
        "last_partner": lasts[partner],
        **jackknife.with_errors(
            correlation=ratio(covariance, pooled(spreads[:, :, None] * spreads[:, None, :])),
            scaled_covariance=ratio(covariance, pairs * scale),
        ),
    }
