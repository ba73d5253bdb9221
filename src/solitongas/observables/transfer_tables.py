"""The tables that follow from the transfers."""

import numpy as np

from solitongas import jackknife, theory
from solitongas.arrays import Floats
from solitongas.jackknife import Replicates, ratio
from solitongas.observables.base import Columns, stack
from solitongas.observables.histogram import standardised_density
from solitongas.observables.transfer_statistics import PARTNER_RATIOS, TransferStatistics

#: A running exponent at time t is fitted from t divided by this up to t.
RUNNING_SPAN = 8.0
_BINS_PER_SPREAD = 4
_BINS_EACH_SIDE = 48


def screening(statistics: TransferStatistics) -> Columns:
    times, species = np.meshgrid(
        statistics.setup.times[1:], np.arange(statistics.resolved) + 1, indexing="ij"
    )
    present = statistics.aggregate.replicates("particles")[0, : statistics.resolved] > 0
    variance = np.where(present, statistics.variance[:, 1:], np.nan)
    return {
        "species": species.ravel(),
        "time": times.ravel(),
        **jackknife.columns(
            transfer_variance=variance,
            off_diagonal=(variance - statistics.with_total[:, 1:, :, -1]) / species**2,
            screened_fraction=statistics.screened_fraction(statistics.cutoffs[-1])[:, 1:],
        ),
    }


def _running_exponent(times: Floats, values: Replicates) -> Replicates:
    exponents = np.full(values.shape, np.nan)
    for index in np.flatnonzero(times >= RUNNING_SPAN * times[0]):
        first = min(index - 1, int(np.searchsorted(times, times[index] / RUNNING_SPAN)))
        exponents[:, index] = jackknife.exponent(times[first : index + 1], values[:, first : index + 1])
    return exponents


def totals(statistics: TransferStatistics) -> Columns:
    times, blocks = statistics.setup.times[1:], []
    for index, cutoff in enumerate(statistics.cutoffs):
        variance, absolute = statistics.total_variance[:, 1:, index], statistics.total_absolute[:, 1:, index]
        exponent = _running_exponent(times, absolute**2)
        estimates = jackknife.columns(
            variance=variance,
            mean_absolute=absolute,
            skewness=statistics.total_skewness[:, 1:, index],
            kurtosis=statistics.total_kurtosis[:, 1:, index],
            exponent=exponent,
            variance_exponent=_running_exponent(times, variance),
            dynamical_exponent=ratio(np.ones(1), exponent),
        )
        ballistic = theory.total_transfer_rate(statistics.setup.model, cutoff) * times
        blocks.append({"cutoff": cutoff, "time": times, **estimates, "ballistic_variance_theory": ballistic})
    return stack(blocks)


def distributions(statistics: TransferStatistics) -> Columns:
    """δm_s is a multiple of s, so bins hold an odd number of such lattice points, centred on the mean."""
    setup, profiles = statistics.setup, statistics.setup.profile_indices
    species = np.unique(np.minimum(setup.config.shown_species, statistics.resolved))
    cutoffs = np.unique([statistics.chosen_cutoff, setup.model.s_max])
    columns = np.searchsorted(statistics.cutoffs, cutoffs)
    labels = [("species", s) for s in species] + [("total", cutoff) for cutoff in cutoffs]

    def select(by_species: Floats, by_cutoff: Floats) -> Floats:
        return np.concatenate([by_species[profiles][..., species - 1], by_cutoff[profiles][..., columns]], -1)

    steps = np.concatenate([species, np.ones(len(cutoffs))])
    spreads = np.sqrt(select(statistics.variance[0], statistics.total_variance[0]))
    widths = steps * (2 * np.floor(spreads / steps / _BINS_PER_SPREAD / 2) + 1)
    currents = np.concatenate(
        [setup.charge_current[species - 1], np.cumsum(setup.charge_current)[cutoffs - 1]]
    )
    means = -np.outer(setup.times[profiles], currents)
    offsets = steps * np.rint(means / steps) - means

    # One more bin on each side takes whatever lies beyond.
    reach = _BINS_EACH_SIDE + 1
    counts = np.zeros((statistics.aggregate.groups, *widths.shape, 2 * reach + 1), dtype=np.int64)
    first_bins = np.arange(widths.size).reshape(widths.shape) * (2 * reach + 1)
    for group, by_species, by_cutoff in statistics.blocks():
        bins = np.rint((select(by_species, by_cutoff) - offsets[:, None]) / widths[:, None])
        flat = np.clip(bins, -reach, reach).astype(np.int64) + reach + first_bins[:, None]
        counts[group] += np.bincount(flat.ravel(), minlength=counts[0].size).reshape(counts.shape[1:])

    replicates, blocks = jackknife.replicates(counts), []
    for column, (quantity, size) in enumerate(labels):
        for profile, time in enumerate(setup.times[profiles]):
            at, binned = (profile, column), replicates[:, profile, column]
            centres = np.arange(1 - reach, reach) * widths[at] + offsets[at]
            rows = standardised_density(binned[:, 1:-1], binned.sum(axis=1), centres, widths[at], spreads[at])
            blocks.append({"quantity": quantity, "species": size, "time": time, **rows})
    return stack(blocks)


def correlations(statistics: TransferStatistics) -> Columns:
    correlation = statistics.pair_correlation()
    return stack(
        {
            "partner_ratio": partner_ratio,
            "time": statistics.setup.times[1:],
            "species": statistics.scaling_species[1:],
            "partner": statistics.partners[1:, index],
            **jackknife.columns(correlation=correlation[:, 1:, index]),
        }
        for index, partner_ratio in enumerate(PARTNER_RATIOS)
    )


def correlation_matrix(statistics: TransferStatistics) -> Columns:
    setup, covariance = statistics.setup, statistics.last_covariance
    spreads = np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2)))
    correlation = ratio(covariance, spreads[:, :, None] * spreads[:, None, :])
    scaled = covariance / setup.times[-1] ** (1 / setup.dynamical_exponent)
    species, partner = np.indices(covariance.shape[1:]).reshape(2, -1) + 1
    return {
        "time": np.full(len(species), setup.times[-1]),
        "species": species,
        "partner": partner,
        **jackknife.columns(correlation=correlation, scaled_covariance=scaled),
    }
