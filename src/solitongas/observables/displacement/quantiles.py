"""Quantiles of σ δx for large particles. They describe the core, where rare jumps set the moments."""

from typing import NamedTuple

import numpy as np

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.jackknife import Replicates, ratio
from solitongas.observables.moments import is_rough
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis

#: The quantiles that are taken.
LEVELS = np.array([0.02, 0.25, 0.5, 0.75, 0.98])
_FIRST_SPECIES = (10, 20, 40, 80, 160, 320)
_BINS, _BINS_PER_WANDER = 128, 6
_ROUNDING = 1e-12


@bare_kernel
def _add_counts(
    edges: Integers,
    run_species: Integers,
    band_of: Integers,
    chirality: Array,
    displacements: Floats,
    times: Floats,
    bare_speeds: Floats,
    drifts: Floats,
    widths: Integers,
    counts: Integers,
) -> None:
    for run in range(len(run_species)):
        s = run_species[run] - 1
        band = band_of[s]
        for k in range(len(times) if band >= 0 else 0):
            bare, signs, moves, own = (
                bare_speeds[s] * times[k],
                chirality[k],
                displacements[k],
                counts[k, band],
            )
            # Whole steps from the even number nearest to the drift. Most are even, and centre their bins.
            left = bare + 2 * np.rint((drifts[0, s] * times[k] - bare) / 2)
            right = bare + 2 * np.rint((drifts[1, s] * times[k] - bare) / 2)
            for i in range(edges[run], edges[run + 1]):
                steps = np.rint(signs[i] * moves[i] - (right if signs[i] > 0 else left))
                own[int(min(max((steps + 1) / widths[k, band] + _BINS // 2, 0), _BINS - 1))] += signs[i] != 0


class CoreShape(NamedTuple):
    """From the quantiles at `LEVELS`, which lie along the last axis."""

    interquartile_range: Floats
    #: The range from 2% to 98%, in interquartile ranges.
    tail_ratio: Floats
    #: The upper quartile's distance from the median less the lower one's, in interquartile ranges.
    quartile_skewness: Floats

    @classmethod
    def of(cls, quantiles: Floats) -> "CoreShape":
        lowest, lower, median, upper, highest = np.moveaxis(quantiles, -1, 0)
        spread = upper - lower
        return cls(spread, ratio(highest - lowest, spread), ratio(upper + lower - 2 * median, spread))


class Cores(NamedTuple):
    firsts: Integers
    lasts: Integers
    #: By time and band.
    particles: Integers
    #: Replicates by time and band.
    shape: CoreShape

    @property
    def rough(self) -> Integers:
        """By time and band. No tail moves a quantile, so the interquartile range stands for the spread."""
        spread, tails, _ = self.shape
        # Quantiles that all fall into one bin have its flat shape, with an error that is only rounding.
        is_one_bin = jackknife.error(tails) < _ROUNDING * tails[0]
        return np.asarray(is_rough(spread**2, 0.0) | is_one_bin)


def _quantiles(counts: Replicates) -> Replicates:
    """In bins, over each of which the samples count as evenly spread. NaN within the overflow."""
    below, quantiles = np.cumsum(counts, axis=-1), []
    for level in LEVELS:
        wanted = level * below[..., -1:]
        index = np.minimum((below < wanted).sum(axis=-1, keepdims=True), _BINS - 1)
        excess = ratio(np.take_along_axis(below, index, -1) - wanted, np.take_along_axis(counts, index, -1))
        quantiles.append(np.where((index > 0) & (index < _BINS - 1), index + 1 - excess, np.nan))
    return np.concatenate(quantiles, axis=-1)


def cores(aggregate: Aggregate) -> Cores:
    names = ("core_band", "core_last_species", "core_bin_width")
    firsts, lasts, widths = map(aggregate.reader.constant, names)
    counts = aggregate.replicates("core_counts")
    shape = CoreShape.of(_quantiles(counts) * widths[..., None])
    return Cores(firsts, lasts, counts[0].sum(axis=-1).astype(np.int64), shape)


@observable
class DisplacementQuantiles(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM | Offer.TAGGED_PARTICLES
    keeps_to_bulk = True
    table_axes = {"displacement_quantiles": ("first_species", "time")}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        s_max = setup.model.s_max
        firsts = [first for first in _FIRST_SPECIES if first <= s_max] or [s_max]
        bands = setup.source.bands([(first, min(2 * first - 1, s_max)) for first in firsts])
        self._firsts, self._lasts = np.array(bands).T
        self._band_of = np.full(s_max, -1)
        for band, (first, last) in enumerate(zip(self._firsts, self._lasts, strict=True)):
            self._band_of[first - 1 : last] = band
        spreads = self.theory.spreads(self._firsts, setup.times, of_core=True)
        self._widths = 2 * np.maximum(1, np.rint(spreads / _BINS_PER_WANDER / 2)).astype(np.int64)

    def declare(self) -> list[Constant | Dataset]:
        axes, counts = ("time", "core_band"), "Measured particles per bin. The outermost take all beyond."
        return [
            axis("core_band", self._firsts, "The first species of a band."),
            axis("core_bin", range(-_BINS // 2, _BINS // 2), "floor((sigma dx - drift t + 1) / width)."),
            Constant("core_last_species", axes[1:], self._lasts, "The last species of a band."),
            Constant("core_bin_width", axes, self._widths, "An even number of lattice points."),
            Dataset("core_counts", ("group", *axes, "core_bin"), "i8", counts),
        ]

    def observe_series(self, series: PlacedSeries) -> None:
        now, span = series.realisation, series.span
        particles = now.run_edges, now.run_species, self._band_of, series.tagged_chirality
        motion = series.tagged_displacements, series.times, self.setup.model.bare_speeds, self.theory.drifts
        _add_counts(*particles, *motion, self._widths[span], self.rows["core_counts"][0, span])

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        found = aggregate.derived(cores)
        blocks = (
            {
                "first_species": found.firsts[band],
                "last_species": found.lasts[band],
                "time": self.setup.times[1:],
                "particles": found.particles[1:, band],
                **jackknife.with_errors(
                    **{name: v[:, 1:, band] for name, v in found.shape._asdict().items()}
                ),
                "rough": found.rough[1:, band],
            }
            for band in range(len(found.firsts))
        )
        return {"displacement_quantiles": stack(blocks)}
