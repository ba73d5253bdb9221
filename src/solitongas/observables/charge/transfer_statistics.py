"""Moments and covariances of the transfers, from their sums over the cuts of the bulk.

Transfers are taken about their predicted mean, which is 0 for equal shares of the chiralities. All cuts of a
realisation fall into one jackknife group, so their correlations are within the error bars.
"""

from collections.abc import Iterator

import numpy as np

from solitongas.arrays import Floats
from solitongas.config.batches import batches, group_of_part, parts, resolved_species
from solitongas.observables.base import Aggregate
from solitongas.observables.jackknife import Replicates, ratio
from solitongas.theory.predictions import equilibrium_of

#: s'/s of the pairs whose correlation is followed in time. 1 stands for the neighbour s' = s + 1.
PARTNER_RATIOS = (1.0, 1.5, 2.0, 3.0)
_SCANNED_CUTOFFS = (10, 20, 40, 80, 160)


def _if_seen(covariance: Replicates) -> Replicates:
    """Two species that never crossed a cut in the same sample give no data, rather than 0 ± 0."""
    return np.where(covariance.any(axis=0), covariance, np.nan)


class TransferStatistics:
    """Replicates with the axes named beside each. The last cutoff is s_max: the sum over all species."""

    def __init__(self, aggregate: Aggregate) -> None:
        self.aggregate, self.setup = aggregate, aggregate.setup
        config, reader = self.setup.config, aggregate.reader
        self.resolved = resolved_species(config)
        self.chosen_cutoff = min(config.species_cutoff, config.s_max)
        scanned = [cutoff for cutoff in _SCANNED_CUTOFFS if cutoff <= self.resolved]
        self.cutoffs = sorted({*scanned, self.chosen_cutoff, self.resolved, config.s_max})
        #: Where each of `cutoffs` is among the stored ones.
        self.columns = np.searchsorted(reader.constant("cutoff"), self.cutoffs)
        self.scaling_species, self.partners = reader.constant("scaling_species"), reader.constant("partner")
        realisations = aggregate.replicates("realisations")[:, None]
        #: The cuts of all realisations, by time.
        self.samples = realisations * reader.constant("measured_cuts")

        def mean(name: str) -> Replicates:
            return ratio(aggregate.replicates(name).T, self.samples.T).T

        squares = aggregate.replicates("transfer_squares")[..., : self.resolved]
        self.variance = ratio(squares, realisations[..., None])  # time, species
        # Time, species, cutoff: ⟨δm_s δm⟩. Below s_max it is measured for the smallest species only.
        self.with_total = np.full((*self.variance.shape, len(self.cutoffs)), np.nan)
        small = mean("transfer_with_cutoff")[..., self.columns]
        self.with_total[:, :, : small.shape[2]] = small
        self.with_total[..., -1] = mean("transfer_with_total")
        # Time, cutoff.
        absolute, variance, cubes, fourths = np.moveaxis(mean("total_powers")[..., self.columns], 2, 0)
        self.total_absolute, self.total_variance = absolute, variance
        self.total_skewness = ratio(cubes, np.abs(variance) ** 1.5)
        self.total_kurtosis = ratio(fourths, variance**2) - 3
        # Species, species.
        self.matrix = ratio(aggregate.replicates("transfer_matrix"), self.samples[:, -1, None, None])
        self.last_covariance, self.matrix_species = _if_seen(self.matrix), self.matrix.shape[1]
        self._pair_covariance = mean("transfer_pairs")

    def blocks(self) -> Iterator[tuple[int, Floats, Floats]]:
        """Each stored realisation's group, δm_s (time, cut, species) and δm (time, cut, cutoff)."""
        config, reader = self.setup.config, self.aggregate.reader
        means = -np.outer(self.setup.times, equilibrium_of(self.setup.model).charge_current)[:, None]
        for batch in batches(config):
            for index, part in enumerate(parts(config, batch)):
                for row in part:
                    species, rest = (
                        reader.read(n, row, row + 1)[0] for n in ("transfers", "transfer_remainder")
                    )
                    totals = np.dstack([species, rest]).cumsum(axis=2)[..., self.columns]
                    totals = totals - means.cumsum(axis=2)[..., np.array(self.cutoffs) - 1]
                    yield (
                        group_of_part(config, batch, index),
                        species - means[..., : self.resolved],
                        totals,
                    )

    def pair_correlation(self) -> Replicates:
        """⟨δm_s δm_s'⟩/√(⟨δm_s²⟩⟨δm_s'²⟩) at s = t^(1/2z), by time and partner; NaN if s' is not resolved."""
        each_time = np.arange(len(self.partners))[:, None]
        first, second = (
            np.minimum(s, self.resolved) - 1 for s in (self.scaling_species[:, None], self.partners)
        )
        product = self.variance[:, each_time, first] * self.variance[:, each_time, second]
        correlation = ratio(_if_seen(self._pair_covariance), np.sqrt(np.abs(product)))
        return np.where(self.partners <= self.resolved, correlation, np.nan)

    def screened_fraction(self, cutoff: int) -> Replicates:
        """−Σ_{s'≠s} ⟨δm_s δm_s'⟩ / ⟨δm_s²⟩ with s' up to `cutoff`, by time and species (s ≤ cutoff)."""
        return 1 - ratio(self.with_total[..., self.cutoffs.index(cutoff)], self.variance)
