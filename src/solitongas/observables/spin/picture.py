"""The spins of the first few realisations in space and time, near the centre."""

import math

import numpy as np

from solitongas.observables.base import Aggregate, Columns, SeriesObservable
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedRealisation
from solitongas.storage.schema import Constant, Dataset, axis

_COLUMNS, _CELLS_AVERAGED = 400, 12


@observable
class SpinPicture(SeriesObservable):
    required_offers = Offer.PARTICLES | Offer.MAGNETISATION
    table_axes = {"spin_picture": ("time", "x")}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._times, wanted = setup.picture_times, setup.picture_width
        columns = max(2, min(_COLUMNS, math.ceil(wanted)))
        self._points = np.linspace(-wanted / 2, wanted / 2, columns + 1)

    def declare(self) -> list[Constant | Dataset]:
        spins = f"The magnetisation per length, averaged over {_CELLS_AVERAGED} cells, in thousandths."
        return [
            axis("picture_time", self._times, "The times of the picture of the spins."),
            axis("picture_x", self._points, "Its positions."),
            Dataset("picture_spins", ("kept", "picture_time", "picture_x"), "i2", spins),
        ]

    def begin(self, realisation: PlacedRealisation, row: int) -> None:
        if realisation.index >= self.setup.config.kept_trajectories:
            return
        for series in realisation.series(row, self._times, with_spins=True):
            left, right = (
                series.magnetisation(self._points + side * _CELLS_AVERAGED / 2) for side in (-1, 1)
            )
            self.rows["picture_spins"][row, series.span] = np.rint(1000 * (right - left) / _CELLS_AVERAGED)

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        spins = aggregate.reader.read("picture_spins", 0, min(1, aggregate.reader.shape("kept")[0]))
        _, row, column = np.indices(spins.shape).reshape(3, -1)
        farthest = np.abs(self._points) + _CELLS_AVERAGED / 2
        counts = np.array([self.setup.source.counts(farthest, time) for time in self._times.tolist()])
        shown = np.where(counts, spins / 1000, np.nan).ravel()
        table = {"time": self._times[row], "x": self._points[column], "magnetisation": shown}
        return {"spin_picture": table}
