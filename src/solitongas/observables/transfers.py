"""δm_s, the change of a species' charge to the left of a cut, for every realisation and time."""

import numpy as np

from solitongas import jackknife, plan
from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.jit import bare_kernel
from solitongas.observables import transfer_tables
from solitongas.observables.base import Aggregate, Columns, Observable, Realisation
from solitongas.observables.setup import Setup
from solitongas.observables.transfer_statistics import TransferStatistics
from solitongas.storage import Constant, Dataset, axis


@bare_kernel
def _count_left(edges: Integers, positions: Floats, cuts: Floats, counts: Integers) -> None:
    """counts[run, j] becomes the number of the run's particles left of cut j. Cuts are evenly spaced."""
    last = len(cuts)
    per_spacing = 1.0 / (cuts[1] - cuts[0]) if last > 1 else 0.0
    for run in range(len(edges) - 1):
        x, count = positions[edges[run] : edges[run + 1]], counts[run]
        if last == 1:
            left, cut = 0, cuts[0]
            for i in range(len(x)):
                left += int(x[i] < cut)
            count[0] = left
            continue
        count[:] = 0
        for i in range(len(x)):
            count[int(min(max((x[i] - cuts[0]) * per_spacing + 1.0, 0.0), last))] += 1
        for j in range(1, last):
            count[j] += count[j - 1]


@bare_kernel
def _store_changes(
    run_species: Integers,
    before: Integers,
    now: Integers,
    currents: Floats,
    time: float,
    resolved: Array,
    remainder: Array,
    squares: Floats,
) -> None:
    cuts = len(remainder)
    for run in range(len(run_species)):
        s = run_species[run]
        mean = -currents[s - 1] * time
        total = 0.0
        for j in range(cuts):
            change = s * (now[run, j] - before[run, j])
            # Less the mean's square, which is added for all realisations, also those without this species.
            total += change * (change - 2 * mean)
            if s <= resolved.shape[1]:
                resolved[j, s - 1] = change
            else:
                remainder[j] += change
        squares[s - 1] += total / cuts


class Transfers(Observable):
    table_axes = {
        "screening": ("species", "time"),
        "total_transfer": ("cutoff", "time"),
        "transfer_distributions": ("quantity", "species", "time", "bin"),
        "species_correlations": ("partner_ratio", "time"),
        "correlation_matrix": ("species", "partner"),
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        count = plan.cuts(setup.config)
        self._cuts = ((np.arange(count) + 0.5) / count - 0.5) * setup.window

    def declare(self) -> list[Constant | Dataset]:
        resolved, axes = plan.resolved_species(self.setup.config), ("realisation", "time", "cut")
        transfers = "dm_s: the charge of species s left of the cut, less its value at t = 0."
        squares = "The sum over realisations of (dm_s - predicted mean)^2, averaged over cuts."
        return [
            axis("cut", self._cuts, "The positions across which transfers are taken."),
            axis("resolved_species", range(1, resolved + 1), "The species whose transfers are kept apart."),
            Dataset("transfers", (*axes, "resolved_species"), "i4", transfers),
            Dataset("transfer_remainder", axes, "i4", "The sum of dm_s over all larger species."),
            Dataset("transfer_squares", ("group", "time", "species"), "f8", squares),
        ]

    def begin(self, realisation: Realisation, row: int) -> None:
        super().begin(realisation, row)
        shape = (2, len(realisation.run_species), len(self._cuts) + 1)
        self._before, self._now = np.empty(shape, dtype=np.int64)

    def measure(self, time_index: int, positions: Floats, displacements: Floats) -> None:
        counts = self._now if time_index else self._before
        _count_left(self.realisation.run_edges, positions, self._cuts, counts)
        _store_changes(
            self.realisation.run_species,
            self._before,
            counts,
            self.setup.charge_current,
            self.setup.times[time_index],
            self.rows["transfers"][self.row, time_index],
            self.rows["transfer_remainder"][self.row, time_index],
            self.rows["transfer_squares"][0, time_index],
        )

    def finish(self) -> None:
        if self.setup.charge_current.any():
            means = np.outer(self.setup.times, self.setup.charge_current)
            self.rows["transfer_squares"][0] += len(self.rows["transfers"]) * means**2

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        realisations = aggregate.replicates("realisations")[:, None, None]
        variance = jackknife.ratio(aggregate.replicates("transfer_squares")[:, 1:], realisations)
        variance[:, :, aggregate.replicates("particles")[0] == 0] = np.nan
        statistics = aggregate.derived(TransferStatistics)
        return {
            "species": jackknife.columns(transfer_variance=variance),
            "screening": transfer_tables.screening(statistics),
            "total_transfer": transfer_tables.totals(statistics),
            "transfer_distributions": transfer_tables.distributions(statistics),
            "species_correlations": transfer_tables.correlations(statistics),
            "correlation_matrix": transfer_tables.correlation_matrix(statistics),
        }
