"""The charge per length along the rays x/t, for a run that starts out of equilibrium."""

import numpy as np

from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.charge.binning import add_charges, in_bulk, is_measured
from solitongas.observables.charge.hydrodynamics import predicted_charge
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis

_BINS, _REACH_IN_SPEEDS = 80, 1.2


@observable
class ChargeProfile(SeriesObservable):
    required_offers = Offer.RELAXATION | Offer.PARTICLES | Offer.POINT_CHARGES
    table_axes = {"profile": ("time", "ray")}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        source = setup.source
        speed = source.fastest_speed * (source.signal_time(source.t_max) / source.t_max)
        self._step = 2 * _REACH_IN_SPEEDS * (speed or 1.0) / _BINS
        self._edges = (np.arange(_BINS + 1) - _BINS // 2) * self._step
        self._rays = self._edges[:-1] + self._step / 2

    def declare(self) -> list[Constant | Dataset]:
        return [
            axis("ray", self._rays, "x/t at the centre of a bin."),
            Dataset("ray_charges", ("group", "time", "ray"), "i8", "The sum of the sizes in a bin."),
        ]

    def observe_series(self, series: PlacedSeries) -> None:
        species, charges = series.realisation.species, self.rows["ray_charges"][0, series.span]
        for k in np.flatnonzero(series.times):
            add_charges(species, series.positions[k], self._edges * series.times[k], charges[k])

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        charges, realisations = aggregate.replicates("ray_charges"), aggregate.replicates("realisations")
        blocks = (
            {
                "time": time,
                "ray": self._rays,
                **jackknife.with_errors(
                    charge=np.where(
                        is_measured(self.setup.source, self._edges * time, time),
                        jackknife.ratio(charges[:, k], realisations[:, None] * self._step * time),
                        np.nan,
                    )
                ),
                "charge_theory": predicted_charge(aggregate, time, self._edges * time),
                "in_bulk": in_bulk(self.setup.source, self._edges * time, time).astype(int),
            }
            for k, time in enumerate(self.setup.times[1:].tolist(), 1)
        )
        return {"profile": stack(blocks)}
