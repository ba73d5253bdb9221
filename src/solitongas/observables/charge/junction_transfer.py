"""The charge Q that has crossed x = 0 to the right, for a run that starts out of equilibrium."""

import numpy as np

from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable
from solitongas.observables.moments import POWERS, from_power_sums, is_rough
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis


@observable
class JunctionTransfer(SeriesObservable):
    required_offers = Offer.RELAXATION | Offer.PARTICLES | Offer.POINT_CHARGES
    table_axes = {"junction_transfer": ("time",)}

    def declare(self) -> list[Constant | Dataset]:
        return [
            axis("junction_power", range(POWERS), "The power of Q; 0 counts realisations."),
            Dataset("junction_sums", ("group", "time", "junction_power"), "f8", "The sum of Q^power."),
        ]

    def observe_series(self, series: PlacedSeries) -> None:
        species = series.realisation.species
        on_the_left = (species * (series.positions < 0)).sum(axis=1, dtype=float)
        on_the_left -= series.laps @ series.realisation.run_species
        if series.first == 0:
            self._initial = on_the_left[0]
        crossed = self._initial - on_the_left
        self.rows["junction_sums"][0, series.span] += crossed[:, None] ** np.arange(POWERS)

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        times, moments = self.setup.times[1:], from_power_sums(aggregate.replicates("junction_sums")[:, 1:])
        steps = self.setup.source.start.predicted_steps(self.setup.model)
        mean, variance, third = np.outer(steps.transfer_cumulants if steps else np.full(3, np.nan), times)
        table = {
            "time": times,
            **jackknife.with_errors(mean=moments.mean, variance=moments.variance, skewness=moments.skewness),
            "mean_theory": mean,
            "variance_theory": variance,
            "skewness_theory": jackknife.ratio(third, variance**1.5),
            "in_bulk": np.array([self.setup.source.undisturbed(time) > 0 for time in times], dtype=int),
            "rough": is_rough(moments.variance, moments.kurtosis),
        }
        return {"junction_transfer": table}
