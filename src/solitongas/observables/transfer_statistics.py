"""Moments and covariances of the stored transfers, summed a block of realisations at a time.

Transfers are taken about their predicted mean, which is 0 for equal shares of the chiralities. All cuts of a
realisation fall into one jackknife group, so their correlations are within the error bars.
"""

import math
from collections.abc import Iterator

import numpy as np

from solitongas import jackknife, plan
from solitongas.arrays import Floats
from solitongas.jackknife import Replicates, ratio
from solitongas.observables.base import Aggregate

#: s'/s of the pairs whose correlation is followed in time. 1 stands for the neighbour s' = s + 1.
PARTNER_RATIOS = (1.0, 1.5, 2.0, 3.0)
_SCANNED_CUTOFFS = (10, 20, 40, 80, 160)
_LARGEST_MATRIX = 128
_BLOCK_VALUES = 1 << 18


def _if_seen(covariance: Replicates) -> Replicates:
    """Two species that never crossed a cut in the same sample give no data, rather than 0 ± 0."""
    return np.where(covariance.any(axis=0), covariance, np.nan)


class TransferStatistics:
    """Replicates with the axes named beside each. The last cutoff is s_max: the sum over all species."""

    def __init__(self, aggregate: Aggregate) -> None:
        self.aggregate, self.setup = aggregate, aggregate.setup
        config, times = self.setup.config, self.setup.times
        self.resolved = plan.resolved_species(config)
        self.chosen_cutoff = min(config.species_cutoff, config.s_max)
        scanned = [cutoff for cutoff in _SCANNED_CUTOFFS if cutoff <= self.resolved]
        self.cutoffs = sorted({*scanned, self.chosen_cutoff, self.resolved, config.s_max})
        self.matrix_species = min(self.resolved, _LARGEST_MATRIX)

        scale = times ** (0.5 / self.setup.dynamical_exponent)
        self.scaling_species = np.maximum(1, np.rint(scale)).astype(int)
        partners = np.rint(np.outer(scale, PARTNER_RATIOS)).astype(int)
        self.partners = np.maximum(partners, self.scaling_species[:, None] + 1)
        self._firsts = np.minimum(self.scaling_species, self.resolved)[:, None] - 1
        self._seconds = np.minimum(self.partners, self.resolved) - 1

        means = self._means()
        self.variance = means["squares"]  # time, species
        self.with_total = means["with_total"]  # time, species, cutoff: ⟨δm_s δm⟩
        self.total_variance = means["total_squares"]  # time, cutoff
        self.total_absolute = means["total_absolute"]  # time, cutoff: ⟨|δm|⟩
        self.total_skewness = ratio(means["total_cubes"], np.abs(self.total_variance) ** 1.5)
        self.total_kurtosis = ratio(means["total_fourths"], self.total_variance**2) - 3
        self.last_covariance = _if_seen(means["matrix"])  # species, species
        self._pair_covariance = means["pairs"]

    def blocks(self) -> Iterator[tuple[int, Floats, Floats]]:
        """A group, and some of its samples: δm_s (time, sample, species) and δm (time, sample, cutoff)."""
        config, times, reader = self.setup.config, self.setup.times, self.aggregate.reader
        currents = self.setup.charge_current
        at_once = max(1, _BLOCK_VALUES // math.prod(reader.shape("transfers")[1:]))
        # Sums of whole numbers are exact, so the product with this matrix has no order to depend on.
        within = (np.arange(1, self.resolved + 1)[:, None] <= np.array(self.cutoffs)).astype(float)
        total_currents = np.cumsum(currents)[np.array(self.cutoffs) - 1]
        for batch in plan.batches(config):
            for index, part in enumerate(plan.parts(config, batch)):
                for start in part[::at_once]:
                    rows = (start, min(start + at_once, part.stop))
                    species = reader.read("transfers", *rows).swapaxes(0, 1).astype(float, order="C")
                    species = species.reshape(len(times), -1, self.resolved)
                    totals = species @ within
                    remainder = reader.read("transfer_remainder", *rows).swapaxes(0, 1)
                    totals[..., -1] += remainder.reshape(len(times), -1)
                    if currents.any():
                        species += times[:, None, None] * currents[: self.resolved]
                        totals += times[:, None, None] * total_currents
                    yield plan.group_of_part(config, batch, index), species, totals

    def _block_sums(self, species: Floats, totals: Floats) -> dict[str, Floats]:
        each_time = np.arange(len(species))[:, None]
        pairs = species[each_time, :, self._firsts] * species[each_time, :, self._seconds]
        last, squares = species[-1, :, : self.matrix_species], totals**2
        return {
            "samples": np.array(float(species.shape[1])),
            "squares": np.einsum("tns,tns->ts", species, species),
            "with_total": species.swapaxes(1, 2) @ totals,
            "total_absolute": np.abs(totals).sum(axis=1),
            "total_squares": squares.sum(axis=1),
            "total_cubes": (squares * totals).sum(axis=1),
            "total_fourths": (squares**2).sum(axis=1),
            "pairs": pairs.sum(axis=2),
            "matrix": last.T @ last,
        }

    def _means(self) -> dict[str, Replicates]:
        sums: dict[str, Floats] = {}
        for group, species, totals in self.blocks():
            for name, values in self._block_sums(species, totals).items():
                if name not in sums:
                    sums[name] = np.zeros((self.aggregate.groups, *values.shape))
                sums[name][group] += values
        samples = jackknife.replicates(sums.pop("samples"))
        return {name: ratio(jackknife.replicates(values).T, samples).T for name, values in sums.items()}

    def pair_correlation(self) -> Replicates:
        """⟨δm_s δm_s'⟩/√(⟨δm_s²⟩⟨δm_s'²⟩) at s = t^(1/2z), by time and partner; NaN if s' is not resolved."""
        each_time = np.arange(len(self.partners))[:, None]
        product = self.variance[:, each_time, self._firsts] * self.variance[:, each_time, self._seconds]
        correlation = ratio(_if_seen(self._pair_covariance), np.sqrt(np.abs(product)))
        return np.where(self.partners <= self.resolved, correlation, np.nan)

    def screened_fraction(self, cutoff: int) -> Replicates:
        """−Σ_{s'≠s} ⟨δm_s δm_s'⟩ / ⟨δm_s²⟩ with s' up to `cutoff`, by time and species (s ≤ cutoff)."""
        return 1 - ratio(self.with_total[..., self.cutoffs.index(cutoff)], self.variance)
