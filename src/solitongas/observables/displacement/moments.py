"""Moments of σ δx for every species and time, and for bands of neighbouring species."""

from typing import NamedTuple

import numpy as np

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.moments import POWERS, SampleMoments, from_power_sums, is_rough
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis
from solitongas.theory.flips import persistence
from solitongas.theory.predictions import equilibrium_of

_BAND_WIDTH = 1.25
_SINGLE_UP_TO = 10
_LANES, _AT_ONCE = 32, 4


@bare_kernel
def _residual(sign: float, move: float, left: float, right: float) -> float:
    """σ δx less its drift, and exactly 0 for a particle that is not measured."""
    return sign * (move - (right if sign > 0 else -left))


@inlined_kernel
def _add_blocks(signs: Array, moves: Floats, blocks: int, left: float, right: float, lanes: Floats) -> None:
    """Several blocks share each load and store of a sum."""
    for i in range(_LANES):
        count = total = second = third = fourth = 0.0
        for block in range(blocks):
            sign = float(signs[i + block * _LANES])
            r = _residual(sign, moves[i + block * _LANES], left, right)
            count, total, second = count + sign * sign, total + r, second + r * r
            third, fourth = third + r * r * r, fourth + (r * r) * (r * r)
        lanes[i] += count
        lanes[i + _LANES] += total
        lanes[i + 2 * _LANES] += second
        lanes[i + 3 * _LANES] += third
        lanes[i + 4 * _LANES] += fourth


@bare_kernel
def _add_powers(
    edges: Integers,
    run_species: Integers,
    chirality: Array,
    displacements: Floats,
    drifts: Floats,
    time: float,
    lanes: Floats,
    sums: Floats,
) -> None:
    """Sums go lane by lane, which vector instructions of any width do with the same rounding."""
    for run in range(len(run_species)):
        s, first, stop = run_species[run] - 1, edges[run], edges[run + 1]
        left, right = drifts[0, s] * time, drifts[1, s] * time
        count = total = second = third = fourth = 0.0
        if stop - first >= 2 * _LANES:
            lanes[:] = 0.0
            while stop - first >= _AT_ONCE * _LANES:
                _add_blocks(chirality[first:], displacements[first:], _AT_ONCE, left, right, lanes)
                first += _AT_ONCE * _LANES
            while stop - first >= _LANES:
                _add_blocks(chirality[first:], displacements[first:], 1, left, right, lanes)
                first += _LANES
            for i in range(_LANES):
                count += lanes[i]
                total += lanes[i + _LANES]
                second += lanes[i + 2 * _LANES]
                third += lanes[i + 3 * _LANES]
                fourth += lanes[i + 4 * _LANES]
        signs, moves = chirality[first:stop], displacements[first:stop]
        for i in range(len(signs)):
            sign = float(signs[i])
            r = _residual(sign, moves[i], left, right)
            count += sign * sign
            total += r
            second += r * r
            third += r * r * r
            fourth += (r * r) * (r * r)
        for power, value in enumerate((count, total, second, third, fourth)):
            sums[s, power] += value


@bare_kernel
def _add_series(
    edges: Integers,
    run_species: Integers,
    chirality: Array,
    displacements: Floats,
    drifts: Floats,
    times: Floats,
    lanes: Floats,
    sums: Floats,
) -> None:
    for k, time in enumerate(times):
        _add_powers(edges, run_species, chirality[k], displacements[k], drifts, time, lanes, sums[k])


class Band(NamedTuple):
    first: int
    last: int
    size: float
    particles: int


def variance_rates(aggregate: Aggregate) -> Floats:
    """The predicted d var(δx)/dt by species, and NaN for those that are not listed."""
    model, listed = aggregate.setup.model, aggregate.setup.source.listed_species
    rates = np.full(model.s_max, np.nan)
    rates[listed - 1] = equilibrium_of(model).variance_rate(listed)
    return rates


class DisplacementStatistics:
    def __init__(self, aggregate: Aggregate) -> None:
        self._setup = aggregate.setup
        self._sums = aggregate.reader.read("displacement_sums")
        self.rates = aggregate.derived(variance_rates)
        #: The measured particles by time and species. They become fewer as the bulk of a box shrinks.
        self.counts = self._sums[..., 0].sum(axis=0).astype(np.int64)
        self.particles = self.counts[0]

    def at_time(self, time_index: int) -> SampleMoments:
        """Replicates by species. The mean is that of σ δx less the predicted drift."""
        return from_power_sums(jackknife.replicates(self._sums[:, time_index]))

    def band(self, first: int, last: int) -> Band:
        within, source = slice(first - 1, last), self._setup.source
        weights = source.followed_weights[within] + np.finfo(float).tiny
        size = np.average(source.model.sizes[within], weights=weights)
        return Band(first, last, round(float(size), 6), int(self.particles[within].sum()))

    def counted(self, band: Band) -> Integers:
        """The band's measured particles by time."""
        return np.asarray(self.counts[:, band.first - 1 : band.last].sum(axis=1))

    def bands(self) -> list[Band]:
        """Single species up to 10, then bands a quarter as wide as their size, while they hold particles."""
        proposed, first = [], 1
        while first <= len(self.particles):
            last = first if first <= _SINGLE_UP_TO else int(first * _BAND_WIDTH) - 1
            proposed.append((first, min(last, len(self.particles))))
            first = last + 1
        bands = [self.band(*edges) for edges in self._setup.source.bands(proposed)]
        return [band for band in bands if band.particles or band.first == 1]

    def pooled(self, band: Band) -> SampleMoments:
        """Replicates by time. Species are first scaled to one predicted variance, so no widths mix."""
        within, listed = slice(band.first - 1, band.last), self._setup.source.listed_species
        rates, common = self.rates[: listed[-1]][within], np.interp(band.size, listed, self.rates[listed - 1])
        scales = np.sqrt(np.divide(common, rates, out=np.ones(len(rates)), where=rates > 0))
        scaled = self._sums[:, :, within] * scales[:, None] ** np.arange(POWERS)
        return from_power_sums(jackknife.replicates(scaled.sum(axis=2)))


@observable
class DisplacementMoments(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM | Offer.TAGGED_PARTICLES
    keeps_to_bulk = True
    table_axes = {"species": ("species", "time"), "bands": ("first_species", "time")}
    works_with = ("Transfers",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._lanes = np.empty(POWERS * _LANES)

    def declare(self) -> list[Constant | Dataset]:
        drifts = "sigma v_eff from theory. Powers are taken about it, so that they lose no digits."
        sums = "The sum over measured particles of (sigma dx - drift t)^power."
        listed = self.theory.drifts[:, : self.setup.source.last_listed]
        return [
            axis("power", range(POWERS), "The power of a displacement; 0 counts particles."),
            Constant("drift", ("chirality", "species"), listed, drifts),
            Dataset("displacement_sums", ("group", "time", "species", "power"), "f8", sums),
        ]

    def observe_series(self, series: PlacedSeries) -> None:
        now, sums = series.realisation, self.rows["displacement_sums"][0, series.span]
        particles = now.run_edges, now.run_species, series.tagged_chirality, series.tagged_displacements
        _add_series(*particles, self.theory.drifts, series.times, self._lanes, sums)

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        statistics = aggregate.derived(DisplacementStatistics)
        return {
            "species": stack(self._species_rows(statistics, k) for k in range(1, len(self.setup.times))),
            "bands": stack(self._band_rows(statistics, band) for band in statistics.bands()),
        }

    def _species_rows(self, statistics: DisplacementStatistics, time_index: int) -> Columns:
        time, listed = self.setup.times[time_index], self.setup.source.listed_species
        moments = SampleMoments(*(each.take(listed - 1, axis=1) for each in statistics.at_time(time_index)))
        drift = self.theory.mean_drift[listed - 1] * persistence(self.setup.model, time, listed.astype(float))
        return {
            "species": listed,
            "time": time,
            "particles": statistics.counts[time_index, listed - 1],
            **jackknife.with_errors(
                velocity=drift + moments.mean / time,
                variance=moments.variance,
                skewness=moments.skewness,
                kurtosis=moments.kurtosis,
                diffusion=moments.variance / time,
                excess_variance=moments.variance - statistics.rates[listed - 1] * time,
            ),
            "rough": is_rough(moments.variance, moments.kurtosis),
        }

    def _band_rows(self, statistics: DisplacementStatistics, band: Band) -> dict[str, object]:
        times, moments = self.setup.times[1:], statistics.pooled(band)
        return {
            "first_species": band.first,
            "last_species": band.last,
            "size": band.size,
            "time": times,
            "scaled_time": times / band.size**3,
            "particles": statistics.counted(band)[1:],
            **jackknife.with_errors(
                diffusion=moments.variance[:, 1:] / times,
                skewness=moments.skewness[:, 1:],
                kurtosis=moments.kurtosis[:, 1:],
            ),
            "rough": is_rough(moments.variance, moments.kurtosis)[1:],
        }
