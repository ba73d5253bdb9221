"""The gas in fixed bins of x, for a run that starts out of equilibrium: its means, and its correlations."""

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.config.bins import default_edges
from solitongas.dynamics.compiling.jit import bare_kernel
from solitongas.errors import InputError
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.charge.binning import add_charges, bin_of, in_bulk, is_measured
from solitongas.observables.charge.hydrodynamics import predicted_means
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis
from solitongas.theory.flow import MOMENTS

# A gas with a filling has thousands of species, most of which a bin hardly ever holds.
_SPECIES_OF_A_FILLING = 10
# Of a table at one Δ. The default bins stay within it at the most times that a config can have.
_MOST_ROWS = 2.1e6


def _edges(setup: Setup) -> Floats:
    """Those of the config, or else across the bulk, as far as a wall can have changed it."""
    if given := setup.config.profile_edges:
        return np.array(given, dtype=float)
    # The bins of one Δ must not depend on which others are run.
    return default_edges(setup.source, setup.config.source_at(1).profile_reach)


@bare_kernel
def _add_moments(
    species: Integers, positions: Floats, velocities: Floats, edges: Floats, sums: Floats
) -> None:
    per_width = (len(edges) - 1) / (edges[-1] - edges[0])
    for i in range(len(positions)):
        k = bin_of(positions[i], edges, per_width)
        if k >= 0 and species[i] <= len(sums):
            sums[species[i] - 1, k, 0] += 1
            sums[species[i] - 1, k, 1] += velocities[i]
            sums[species[i] - 1, k, 2] += velocities[i] ** 2 / 2


@bare_kernel
def _add_products(charges: Integers, sums: Integers) -> None:
    """In the order of `np.triu_indices`."""
    pair = 0
    for i in range(len(charges)):
        for j in range(i, len(charges)):
            sums[pair] += charges[i] * charges[j]
            pair += 1


class _InBins(SeriesObservable):
    required_offers = Offer.RELAXATION | Offer.PARTICLES | Offer.POINT_CHARGES

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._edges = _edges(setup)
        self._widths, self._centres = np.diff(self._edges), (self._edges[1:] + self._edges[:-1]) / 2

    def _bins(self, rows_a_bin: int) -> Constant:
        """Their axis, unless there are too many."""
        if (rows := len(self.setup.times) * len(self._centres) * rows_a_bin) > _MOST_ROWS:
            [table] = self.table_axes
            raise InputError(
                f"{len(self._centres)} bins at {len(self.setup.times)} times give {table} {rows:.3g} rows, "
                f"and the most is {_MOST_ROWS:.3g}: use fewer profile_edges or fewer times"
            )
        return axis("local_bin", self._centres, "The x at the centre of a bin.")


@observable
class LocalProfile(_InBins):
    table_axes = {"local_profile": ("time", "species", "x")}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        count = min(setup.config.resolved_species, setup.model.s_max)
        self._sizes = np.arange(
            1, 1 + (count if setup.model.own_densities else min(count, _SPECIES_OF_A_FILLING))
        )

    def declare(self) -> list[Constant | Dataset]:
        axes = "group", "time", "local_species", "local_bin", "local_moment"
        return [
            self._bins(len(self._sizes)),
            axis("local_species", self._sizes, "The species whose profiles are taken."),
            axis("local_moment", range(len(MOMENTS)), "1, the bare velocity, and half its square."),
            Dataset("local_sums", axes, "f8", "The sum over the particles in a bin."),
        ]

    def observe_series(self, series: PlacedSeries) -> None:
        sums = self.rows["local_sums"][0, series.span]
        for positions, velocities, own in zip(series.positions, series.velocities, sums, strict=True):
            _add_moments(series.realisation.species, positions, velocities, self._edges, own)

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        stored, realisations = aggregate.reader.read("local_sums"), aggregate.replicates("realisations")
        source, blocks = self.setup.source, []
        for k, time in enumerate(self.setup.times.tolist()):
            sums = np.moveaxis(jackknife.replicates(stored[:, k]), -1, 0)
            means = jackknife.ratio(sums, realisations[:, None, None] * self._widths)
            means[..., ~is_measured(source, self._edges, time)] = np.nan
            inside = np.tile(in_bulk(source, self._edges, time), len(self._sizes))
            predicted = predicted_means(aggregate, time, self._edges)[:, : len(self._sizes)]
            # The species beyond those of the solution have the density 0, or NaN where it has.
            rest = np.repeat(0 * predicted[:, :1], len(self._sizes) - predicted.shape[1], axis=1)
            theory = np.hstack([predicted, rest]).reshape(len(MOMENTS), -1)
            blocks.append(
                {
                    "time": time,
                    "species": np.repeat(self._sizes, len(self._centres)),
                    "x": np.tile(self._centres, len(self._sizes)),
                    **jackknife.with_errors(**dict(zip(MOMENTS, means, strict=True))),
                    **{f"{name}_theory": each for name, each in zip(MOMENTS, theory, strict=True)},
                    "in_bulk": inside.astype(int),
                }
            )
        return {"local_profile": stack(blocks)}


@observable
class LocalCovariance(_InBins):
    table_axes = {"local_covariance": ("time", "x", "y")}

    def declare(self) -> list[Constant | Dataset]:
        bins = len(self._centres)
        return [
            self._bins(bins),
            axis("local_pair", range(bins * (bins + 1) // 2), "The bins i ≤ j, with j running fastest."),
            Dataset("local_charges", ("group", "time", "local_bin"), "i8", "The sum of the sizes in a bin."),
            Dataset("local_products", ("group", "time", "local_pair"), "i8", "The product of two such sums."),
        ]

    def observe_series(self, series: PlacedSeries) -> None:
        charges = np.zeros((len(series.times), len(self._centres)), dtype=np.int64)
        for k, products in enumerate(self.rows["local_products"][0, series.span]):
            add_charges(series.realisation.species, series.positions[k], self._edges, charges[k])
            _add_products(charges[k], products)
        self.rows["local_charges"][0, series.span] += charges

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        charges, products = map(aggregate.reader.read, ("local_charges", "local_products"))
        count, source, blocks = aggregate.replicates("realisations")[:, None], self.setup.source, []
        i, j = np.triu_indices(len(self._centres))
        pair = np.empty((len(self._centres),) * 2, dtype=int)
        pair[i, j] = pair[j, i] = np.arange(len(i))
        for k, time in enumerate(self.setup.times.tolist()):
            sums, squares = jackknife.replicates(charges[:, k]), jackknife.replicates(products[:, k])
            areas = count * (count - 1) * self._widths[i] * self._widths[j]
            covariance = jackknife.ratio(count * squares - sums[:, i] * sums[:, j], areas)
            measured, inside = (each(source, self._edges, time) for each in (is_measured, in_bulk))
            columns = jackknife.with_errors(
                covariance=np.where(measured[i] & measured[j], covariance, np.nan)
            )
            blocks.append(
                {
                    "time": time,
                    "x": self._centres[:, None],
                    "y": self._centres,
                    **{name: values[pair] for name, values in columns.items()},
                    "in_bulk": np.outer(inside, inside).astype(int),
                }
            )
        return {"local_covariance": stack(blocks)}
