"""The charge Q that has crossed x = 0 to the right, for a run that starts out of equilibrium."""

import numpy as np

from solitongas.config import Config
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, Observable, Snapshot
from solitongas.observables.charge.profile import predicted_steps
from solitongas.observables.moments import POWERS, from_power_sums
from solitongas.plugins import observable
from solitongas.storage.schema import Constant, Dataset, axis


@observable
class JunctionTransfer(Observable):
    table_axes = {"junction_transfer": ("time",)}

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return not (config.is_equilibrium or config.is_spin_wall)

    def declare(self) -> list[Constant | Dataset]:
        return [
            axis("junction_power", range(POWERS), "The power of Q; 0 counts realisations."),
            Dataset("junction_sums", ("group", "time", "junction_power"), "f8", "The sum of Q^power."),
        ]

    def observe(self, snapshot: Snapshot) -> None:
        on_the_left = float((snapshot.realisation.state.species * (snapshot.positions < 0)).sum())
        if snapshot.time_index == 0:
            self._initial = on_the_left
        self.rows["junction_sums"][0, snapshot.time_index] += (self._initial - on_the_left) ** np.arange(
            POWERS
        )

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        times, moments = self.setup.times[1:], from_power_sums(aggregate.replicates("junction_sums")[:, 1:])
        steps = predicted_steps(self.setup)
        mean, variance, third = np.outer(steps.transfer_cumulants if steps else np.full(3, np.nan), times)
        table = {
            "time": times,
            **jackknife.columns(mean=moments.mean, variance=moments.variance, skewness=moments.skewness),
            "mean_theory": mean,
            "variance_theory": variance,
            "skewness_theory": jackknife.ratio(third, variance**1.5),
            "in_bulk": np.array([self.setup.boundary.bulk(time).width > 0 for time in times], dtype=int),
        }
        return {"junction_transfer": table}
