"""δM = M(x,t) − M(x,0), the transfer of the spin field, over the whole bulk."""

import math
from typing import NamedTuple

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel, unsigned
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable, stack
from solitongas.observables.extent import hides_cutoff
from solitongas.observables.histogram import centred_density
from solitongas.observables.jackknife import Replicates, ratio
from solitongas.observables.moments import POWERS, is_rough, running_exponent
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.realisation import Series
from solitongas.storage.schema import Constant, Dataset, axis
from solitongas.theory.predictions import equilibrium_of
from solitongas.theory.transport import linear_rates

_BINS_PER_SPREAD, _BINS_EACH_SIDE = 4, 49


@bare_kernel
def _add(
    transfers: Floats, outside: Integers, means: Floats, widths: Floats, sums: Floats, counts: Integers
) -> None:
    """Each array has a row for each time."""
    cuts = transfers.shape[1]
    for k in range(len(transfers)):
        absolute = second = third = fourth = 0.0
        per_width, mean, row, own = 1.0 / widths[k], means[k], transfers[k], counts[k]
        for j in range(unsigned(outside[k]), unsigned(cuts - outside[k])):
            change = row[j] - mean
            square = change * change
            absolute += abs(change)
            second += square
            third += square * change
            fourth += square * square
            own[int(min(max(change * per_width + _BINS_EACH_SIDE + 0.5, 0.0), 2.0 * _BINS_EACH_SIDE))] += 1
        for power, value in enumerate((cuts - 2.0 * outside[k], absolute, second, third, fourth)):
            sums[k, power] += value


class SpinMoments(NamedTuple):
    """Replicates by time, about the predicted mean."""

    variance: Replicates
    mean_absolute: Replicates
    skewness: Replicates
    kurtosis: Replicates


def spin_moments(aggregate: Aggregate) -> SpinMoments:
    sums = aggregate.replicates("spin_transfer_sums")
    absolute, second, third, fourth = (ratio(sums[..., power], sums[..., 0]) for power in range(1, POWERS))
    return SpinMoments(second, absolute, ratio(third, np.abs(second) ** 1.5), ratio(fourth, second**2) - 3)


def predicted_means(setup: Setup) -> Floats:
    """⟨δM⟩ by time, which is 0 for equal shares of the chiralities."""
    return -float(equilibrium_of(setup.model).charge_current.sum()) * setup.times


def anomalous_variance(setup: Setup) -> Floats:
    """χ ⟨|x|⟩ by time, for the Gaussian δx of the largest particles; NaN unless the spins are frozen."""
    gas = equilibrium_of(setup.model)
    return gas.susceptibility * np.sqrt(2 * gas.frozen_variance(setup.times) / math.pi)


@observable
class SpinTransfer(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM | Offer.MAGNETISATION
    keeps_to_bulk = True
    table_axes = {"spin_transfer": ("time",), "spin_distributions": ("time", "bin")}
    needs_spins = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._means = predicted_means(setup)
        linear = linear_rates(setup.model, setup.times) * setup.times
        wandering = self.theory.independent_spin_variance * self.theory.wander(setup.times)
        self._widths = np.maximum(np.sqrt(linear + wandering), 1e-6) / _BINS_PER_SPREAD

    def declare(self) -> list[Constant | Dataset]:
        sums = "The sum over realisations and cuts of (dM - predicted mean)^power."
        counts = "Cuts per bin. The outermost take all that lies beyond."
        return [
            axis(
                "spin_power", range(POWERS), "The power of dM; 0 counts cuts, and 1 stands for the modulus."
            ),
            axis("spin_bin", range(-_BINS_EACH_SIDE, _BINS_EACH_SIDE + 1), "round((dM - mean) / width)."),
            Constant("spin_bin_width", ("time",), self._widths, "The width of a bin of dM."),
            Dataset("spin_transfer_sums", ("group", "time", "spin_power"), "f8", sums),
            Dataset("spin_transfer_counts", ("group", "time", "spin_bin"), "i8", counts),
        ]

    def observe_series(self, series: Series) -> None:
        span = slice(max(1, series.first), series.span.stop)
        transfers, outside = series.spin_transfer[span.start - series.first :], self.setup.spin_cuts[1][span]
        sums, counts = self.rows["spin_transfer_sums"][0, span], self.rows["spin_transfer_counts"][0, span]
        _add(transfers, outside, self._means[span], self._widths[span], sums, counts)

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        times, moments = self.setup.times, aggregate.derived(spin_moments)
        later = {name: values[:, 1:] for name, values in moments._asdict().items()}
        law_holds = np.array([hides_cutoff(self.setup.model, time) for time in times])
        transfer = {
            "time": times[1:],
            **jackknife.with_errors(**later, exponent=running_exponent(times[1:], later["variance"])),
            "variance_theory": (anomalous_variance(self.setup) * law_holds)[1:],
            "ballistic_variance_theory": self.theory.linear_variance(times[1:]),
            "rough": is_rough(later["variance"], later["kurtosis"]),
        }
        counts = aggregate.replicates("spin_transfer_counts")
        widths = aggregate.reader.constant("spin_bin_width")
        distributions = stack(
            {
                "time": times[k],
                **centred_density(counts[:, k], 0.0, widths[k], np.sqrt(np.abs(moments.variance[:, k]))),
            }
            for k in self.setup.profile_indices
        )
        return {"spin_transfer": transfer, "spin_distributions": distributions}
