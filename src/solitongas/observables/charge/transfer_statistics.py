"""Moments and covariances of the transfers, from their sums over the cuts of the bulk.

Transfers are taken about their predicted mean, which is 0 for equal shares of the chiralities. All cuts of a
realisation fall into one jackknife group, so their correlations are within the error bars.
"""

import numpy as np

from solitongas.arrays import Integers
from solitongas.config.batches import resolved_species
from solitongas.observables.base import Aggregate
from solitongas.observables.jackknife import Replicates, ratio, replicates
from solitongas.sources import Offer

#: s'/s of the pairs whose correlation is followed in time. 1 stands for the neighbour s' = s + 1.
PARTNER_RATIOS = (1.0, 1.5, 2.0, 3.0)


def pair_edges(first: Integers, partners: Integers) -> Integers:
    """Along a new last axis, s, s' and s'²/s. A pair with bands stands for the two between these."""
    ends = np.maximum(partners + 1, np.rint(partners**2.0 / first).astype(np.int64))
    return np.stack(np.broadcast_arrays(first, partners, ends), axis=-1)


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
        source = self.setup.source
        self.has_bands = source.transfer_counter.has_bands
        stored = reader.constant("cutoff")
        scanned = [cutoff for cutoff in source.transfer_counter.scanned_cutoffs if cutoff in stored]
        self.cutoffs = sorted({*scanned, self.chosen_cutoff, self.resolved, config.s_max})
        #: Where each of `cutoffs` is among the stored ones.
        self.columns = np.searchsorted(stored, self.cutoffs)
        self.scaling_species, self.partners = reader.constant("scaling_species"), reader.constant("partner")
        self._edges = pair_edges(self.scaling_species[:, None], self.partners)
        #: By time and partner, whether the pair is among the species that are measured.
        self.has_pair = (
            self._edges[..., 2] <= config.s_max + 1 if self.has_bands else self.partners <= self.resolved
        )
        realisations = aggregate.replicates("realisations")[:, None]
        #: The cuts of all realisations, by time.
        self.samples = realisations * reader.constant("measured_cuts")

        def mean(name: str) -> Replicates:
            return ratio(aggregate.replicates(name).T, self.samples.T).T

        squares = reader.read("transfer_squares")
        met = reader.read("particles") if Offer.PARTICLES in source.offers else squares.sum(axis=1)
        #: By species, whether the run has met one: in a sample, or else at a cut.
        self.was_seen = met.sum(axis=0) > 0
        squares = replicates(squares[..., : self.resolved])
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
        self._band_squares = mean("band_squares") if self.has_bands else np.empty(0)

    def band_correlation(self, of_sums: bool) -> Replicates:
        """By time and partner, the correlation of the sums over two bands, or the mean one of their pairs."""
        squares = self._band_squares[..., 1] if of_sums else self._band_squares[..., 0] * np.diff(self._edges)
        correlation = ratio(_if_seen(self._pair_covariance), np.sqrt(np.abs(squares.prod(axis=-1))))
        return np.where(self.has_pair, correlation, np.nan)

    def pair_correlation(self) -> Replicates:
        """⟨δm_s δm_s'⟩/√(⟨δm_s²⟩⟨δm_s'²⟩) at s = t^(1/2z), by time and partner; NaN if s' is not resolved."""
        if self.has_bands:
            return self.band_correlation(of_sums=False)
        each_time = np.arange(len(self.partners))[:, None]
        first, second = (
            np.minimum(s, self.resolved) - 1 for s in (self.scaling_species[:, None], self.partners)
        )
        product = self.variance[:, each_time, first] * self.variance[:, each_time, second]
        correlation = ratio(_if_seen(self._pair_covariance), np.sqrt(np.abs(product)))
        return np.where(self.has_pair, correlation, np.nan)

    def screened_fraction(self, cutoff: int) -> Replicates:
        """−Σ_{s'≠s} ⟨δm_s δm_s'⟩ / ⟨δm_s²⟩ with s' up to `cutoff`, by time and species (s ≤ cutoff)."""
        return 1 - ratio(self.with_total[..., self.cutoffs.index(cutoff)], self.variance)
