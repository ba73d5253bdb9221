"""Moments, covariances and distributions of δm_s and of their sums, over many cuts of the bulk.

They are summed for every species and every cutoff, so that choosing another repeats no simulation.
"""

from functools import cached_property
from typing import Any

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.config.batches import resolved_species
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable
from solitongas.observables.charge import transfer_sums, transfer_tables
from solitongas.observables.charge.transfer_statistics import PARTNER_RATIOS, TransferStatistics, pair_edges
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.realisation import Series
from solitongas.sources.transfers import SpeciesSums
from solitongas.storage.schema import Constant, Dataset, axis
from solitongas.theory.transport import linear_rates

_LARGEST_MATRIX = 128
_SMALL_SPECIES = 3
_BINS_PER_SPREAD, _BINS_EACH_SIDE = 5, 61
_CUTOFFS_FROM_THEORY = 12
_SUMS = ["total_powers", "transfer_with_total", "transfer_with_cutoff", "transfer_matrix"]
_SUMS += ["species_bin_counts", "total_bin_counts"]


@observable
class Transfers(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM | Offer.TRANSFERS
    keeps_to_bulk = True
    table_axes = {
        "screening": ("species", "time"),
        "total_transfer": ("cutoff", "time"),
        "transfer_distributions": ("quantity", "species", "time", "bin"),
        "species_correlations": ("partner_ratio", "time"),
        "correlation_matrix": ("species", "partner"),
        "band_correlations": ("first_species", "first_partner"),
    }
    works_with = ("StoredTransfers",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._resolved = resolved_species(setup.config)
        counter, s_max = setup.source.transfer_counter, setup.model.s_max
        further = [min(cutoff, s_max) for cutoff in counter.further_cutoffs]
        self._cutoffs = np.union1d(np.arange(1, self._resolved + 1), [*further, s_max])
        scale = setup.times ** (0.5 / self.theory.dynamical_exponent)
        self._firsts = np.maximum(1, np.rint(scale)).astype(np.int64)
        partners = np.rint(np.outer(scale, PARTNER_RATIOS)).astype(np.int64)
        self._partners = np.maximum(partners, self._firsts[:, None] + 1)
        self._means = -np.outer(setup.times, self.theory.charge_current)
        cuts = [setup.source.cuts(setup.config.cuts, time) for time in setup.times]
        pairs = pair_edges(self._firsts[:, None], self._partners)
        self._counter = counter(cuts, self._resolved, self._cutoffs, self._means, pairs)

    def _rough_variances(self, times: Floats) -> tuple[Floats, Floats]:
        """Of δm_s and of δm by cutoff, to size the bins: a ballistic part, and one from wandering."""
        model, t, wander = self.setup.model, times[:, None], self.theory.wander(times)[:, None]
        weights, ways = model.sizes**2 * model.densities, self.theory.ways(times)
        known = np.unique(np.rint(np.geomspace(1, model.s_max, _CUTOFFS_FROM_THEORY)))
        rates = np.array([linear_rates(model, times, int(cutoff)) for cutoff in known]).T
        ballistic = np.exp(
            [np.interp(np.log(self._cutoffs), np.log(known), np.log(r + 1e-300)) for r in rates]
        )
        slow = np.cumsum(weights * (ways < wander), axis=1)[:, self._cutoffs - 1]
        by_species = weights * (ways + wander)
        totals = ballistic * t + wander * (slow + self.theory.independent_spin_variance)
        return by_species[:, : self._resolved], totals

    @cached_property
    def _bins(self) -> dict[str, tuple[Floats, Floats]]:
        """Offsets and widths. δm_s is a multiple of s, so a bin holds an odd number of such values."""
        indices = self.setup.profile_indices
        means = self._means[indices, : self._resolved], self._counter.column_means[indices].cumsum(axis=1)
        steps = self.setup.model.sizes[: self._resolved], np.ones(1)
        variances = self._rough_variances(self.setup.times[indices])
        return {
            name: (
                step * np.rint(mean / step) - mean,
                step * (2 * np.floor(np.sqrt(variance) / step / _BINS_PER_SPREAD / 2) + 1),
            )
            for name, mean, step, variance in zip(("species", "total"), means, steps, variances, strict=True)
        }

    def declare(self) -> list[Constant | Dataset]:
        setup, matrix = self.setup, range(1, min(self._resolved, _LARGEST_MATRIX) + 1)
        squares = "The sum over realisations of (dm_s - predicted mean)^2, averaged over cuts."
        pairs = "dm_s dm_s' " + ("over two bands" if self._counter.has_bands else "for a resolved partner")

        def summed(name: str, axes: tuple[str, ...], what: str) -> Dataset:
            text = (
                f"The sum over realisations and cuts of {what}, with transfers about their predicted means."
            )
            return Dataset(name, ("group", *axes), "f8", text)

        entries: list[Constant | Dataset] = [
            axis("cutoff", self._cutoffs, "The largest species in the sum dm."),
            axis("transfer_power", range(1, 5), "The power of dm; 1 stands for the modulus."),
            axis("small_species", range(1, min(self._resolved, _SMALL_SPECIES) + 1), "The size s."),
            axis("partner_ratio", np.array(PARTNER_RATIOS), "s'/s of a pair; 1 stands for s' = s + 1."),
            axis("matrix_species", matrix, "The size s."),
            axis("matrix_partner", matrix, "The size s'."),
            axis("transfer_time", setup.times[setup.profile_indices], "The times of the histograms of dm."),
            axis(
                "transfer_bin", range(-_BINS_EACH_SIDE, _BINS_EACH_SIDE + 1), "round((dm - offset) / width)."
            ),
            Constant("measured_cuts", ("time",), self._counter.cut_counts, "Cuts of a realisation."),
            Constant("scaling_species", ("time",), self._firsts, "The size s nearest to t^(1/2z)."),
            Constant("partner", ("time", "partner_ratio"), self._partners, "The size s' of its partner."),
            Dataset("transfer_squares", ("group", "time", "species"), "f8", squares),
            summed("total_powers", ("time", "transfer_power", "cutoff"), "a power of dm"),
            summed("transfer_with_total", ("time", "resolved_species"), "dm_s dm over all species"),
            summed("transfer_with_cutoff", ("time", "small_species", "cutoff"), "dm_s dm"),
            summed("transfer_pairs", ("time", "partner_ratio"), pairs),
            summed("transfer_matrix", ("matrix_species", "matrix_partner"), "dm_s dm_s' at the last time"),
        ]
        if self._counter.has_bands:
            entries += [
                axis("pair_band", range(2), "The band that begins at s, and the one that begins at s'."),
                axis("band_sum", range(2), "The sum of dm_s^2 over a band, and the square of that of dm_s."),
                summed("band_squares", ("time", "partner_ratio", "pair_band", "band_sum"), "a band_sum"),
            ]
        for (name, (offsets, widths)), size in zip(
            self._bins.items(), ("resolved_species", "cutoff"), strict=True
        ):
            axes, beyond = ("transfer_time", size), "Cuts per bin. The outermost take all that lies beyond."
            entries += [
                Constant(
                    f"{name}_bin_offset", axes, offsets, "The centre of bin 0, less the predicted mean."
                ),
                Constant(f"{name}_bin_width", axes, widths, "An odd number of lattice steps."),
                Dataset(f"{name}_bin_counts", ("group", *axes, "transfer_bin"), "i8", beyond),
            ]
        return entries

    @cached_property
    def _plan(self) -> tuple[Integers, Integers, Any, Floats]:
        """The arguments of `add_block` that are the same for all realisations."""
        counts = self._counter.cut_counts
        profiles = np.full(len(counts), -1)
        profiles[self.setup.profile_indices] = np.arange(len(self.setup.profile_indices))
        bins = tuple(np.array(pair) for pair in self._bins.values())
        return counts, profiles, bins, np.empty((counts.max(), len(self._cutoffs)))

    def observe_series(self, series: Series) -> None:
        rows, sums = self.rows, tuple(self.rows[name][0] for name in _SUMS)
        bands = rows["band_squares"][0] if self._counter.has_bands else None
        by_species = SpeciesSums(rows["transfer_squares"][0], rows["transfer_pairs"][0], bands)
        for first, block in self._counter.count(series, by_species):
            transfer_sums.add_block(first, block, *self._plan, sums)

    def finish(self) -> None:
        self._counter.finish(self.rows["transfer_squares"][0], len(self.rows["transfers"]))

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        realisations = aggregate.replicates("realisations")[:, None, None]
        statistics, listed = aggregate.derived(TransferStatistics), self.setup.source.listed_species - 1
        squares = jackknife.replicates(aggregate.reader.read("transfer_squares")[:, 1:].take(listed, axis=2))
        variance = jackknife.ratio(squares, realisations)
        variance[:, :, ~statistics.was_seen[listed]] = np.nan
        return {
            "species": jackknife.with_errors(transfer_variance=variance),
            "screening": transfer_tables.screening(statistics),
            "total_transfer": transfer_tables.totals(statistics),
            "transfer_distributions": transfer_tables.distributions(statistics),
            "species_correlations": transfer_tables.correlations(statistics),
            "correlation_matrix": transfer_tables.correlation_matrix(statistics),
            "band_correlations": transfer_tables.band_correlations(statistics),
        }
