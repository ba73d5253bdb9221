"""Distributions of σ δx for chosen species.

σ δx − v_s t is a whole number, and mostly an even one. Bins hold an even count of whole numbers, so that the
histogram has no comb.
"""

import numpy as np

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel, unsigned
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.displacement.moments import DisplacementStatistics
from solitongas.observables.histogram import standardised_density
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis

_SPECIES = (*range(1, 11), 15, 20, 30, 40, 60, 80, 100, 150, 200)
# One more time puts t/s³ near 1 for s = 6–10, where they pass from a skewed law to a Gaussian at Δ = 1.
_CROSSOVER_TIME = 8.0**3
_BINS = 160
_BINS_PER_SPREAD = 8
# With fewer particles than these, bins are joined in twos and then in fours.
_JOIN_BELOW = (50_000, 5_000)
_WIDEST_JOINED = 0.75  # of the spread


@bare_kernel
def _add_counts(
    edges: Integers,
    run_slots: Integers,
    chirality: Array,
    displacements: Floats,
    origins: Floats,
    widths: Integers,
    counts: Integers,
) -> None:
    for run in range(len(run_slots)):
        slot = run_slots[run]
        if slot < 0:
            continue
        per_width = 1.0 / widths[slot]
        left, right, own = origins[0, slot], origins[1, slot], counts[slot]
        signs, moves = chirality[edges[run] : edges[run + 1]], displacements[edges[run] :]
        for i, sign in enumerate(signs):
            position = (sign * moves[i] - (right if sign > 0 else left) + 0.5) * per_width + _BINS // 2
            if sign != 0 and 0 <= position < _BINS:
                own[unsigned(int(position))] += 1


@observable
class DisplacementHistograms(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM | Offer.TAGGED_PARTICLES
    keeps_to_bulk = True
    table_axes = {"displacement_distributions": ("species", "time", "bin")}
    works_with = ("DisplacementMoments",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        s_max, chosen = setup.model.s_max, setup.config
        self._species = np.unique(np.minimum(chosen.tagged_species or _SPECIES, s_max))
        self._slots = np.full(s_max + 1, -1)
        self._slots[self._species] = np.arange(len(self._species))
        self._indices = setup.profile_indices
        if not chosen.distribution_times:
            self._indices = np.union1d(self._indices, [setup.nearest_index(_CROSSOVER_TIME)])
        self._profile_of = {int(index): profile for profile, index in enumerate(self._indices)}
        times = setup.times[self._indices][:, None]
        spreads = self.theory.spreads(self._species, times[:, 0])
        self._widths = 2 * np.maximum(1, np.rint(spreads / _BINS_PER_SPREAD / 2)).astype(np.int64)
        bare = (setup.model.bare_speeds[self._species - 1] * times)[:, None]
        self._drifted = self.theory.drifts[:, self._species - 1] * times[:, None]
        self._origins = np.ascontiguousarray(bare + np.rint(self._drifted - bare))

    def declare(self) -> list[Constant | Dataset]:
        setup, axes = self.setup, ("profile_time", "histogram_species")
        origins = "The lattice point of sigma dx that is nearest to the predicted drift."
        return [
            axis("profile_time", setup.times[self._indices], "The times of the histograms."),
            axis("histogram_species", self._species, "The species that have histograms."),
            axis("bin", range(-_BINS // 2, _BINS // 2), "floor((sigma dx - bin_origin + 1/2) / bin_width)."),
            Constant("bin_width", axes, self._widths, "An even number of lattice points."),
            Constant("bin_origin", (axes[0], "chirality", axes[1]), self._origins, origins),
            Dataset("displacement_counts", ("group", *axes, "bin"), "i8", "Measured particles per bin."),
        ]

    def observe_series(self, series: PlacedSeries) -> None:
        now, counts = series.realisation, self.rows["displacement_counts"][0]
        runs = now.run_edges, self._slots[now.run_species]
        for profile, k in series.among(self._profile_of):
            bins = self._origins[profile], self._widths[profile], counts[profile]
            _add_counts(*runs, series.tagged_chirality[k], series.tagged_displacements[k], *bins)

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        counts, blocks = aggregate.replicates("displacement_counts"), []
        offsets = np.average(self._origins - self._drifted, axis=1, weights=self.theory.shares)
        for time_index, profile in self._profile_of.items():
            moments = aggregate.derived(DisplacementStatistics).at_time(time_index)
            for slot, s in enumerate(self._species):
                total = moments.samples[:, s - 1]
                spread = np.sqrt(moments.variance[:, s - 1])
                joined = 2 ** sum(total[0] < limit for limit in _JOIN_BELOW)
                while joined > 1 and joined * self._widths[profile, slot] > _WIDEST_JOINED * spread[0]:
                    joined //= 2
                width, bins = self._widths[profile, slot] * joined, _BINS // joined
                centres = (np.arange(bins) - bins // 2 + 0.5) * width - 0.5 + offsets[profile, slot]
                rows = standardised_density(
                    counts[:, profile, slot].reshape(len(counts), bins, joined).sum(axis=2),
                    total,
                    centres - moments.mean[0, s - 1],
                    width,
                    spread,
                )
                blocks.append({"species": s, "time": self.setup.times[time_index], **rows})
        return {"displacement_distributions": stack(blocks)}
