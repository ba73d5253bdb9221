"""The claims on charge again, for the spin field: the same quantities, windows and tolerances."""

from collections.abc import Iterator

from solitongas.claims import charge, windows
from solitongas.claims.rule import Comparison
from solitongas.claims.windows import RELATIVE_TOLERANCE, describe
from solitongas.observables.base import Aggregate
from solitongas.observables.moments import is_rough
from solitongas.observables.spin.transfer import anomalous_variance, spin_moments

#: The observables whose data these measurements read.
OBSERVABLES = {"SpinTransfer"}


def dynamical_exponent(gas: Aggregate, back: float) -> Iterator[Comparison]:
    moments = gas.derived(spin_moments)
    yield charge.inverse_z_of_variance(gas, back, "δM", moments.variance, moments.kurtosis)


def _shape(gas: Aggregate, back: float, law: tuple[float, float]) -> Iterator[Comparison]:
    moments = gas.derived(spin_moments)
    return charge.shape(gas, back, "δM", moments.kurtosis, moments.mean_absolute, moments.variance, law)


def anomalous_transfer(gas: Aggregate, back: float) -> Iterator[Comparison]:
    return _shape(gas, back, charge.ANOMALOUS)


def gaussian_transfer(gas: Aggregate, back: float) -> Iterator[Comparison]:
    return _shape(gas, back, charge.GAUSSIAN)


def variance(gas: Aggregate, back: float) -> Iterator[Comparison]:
    index = windows.index_at(gas, windows.last_time(gas, "transfer") / back)
    moments = gas.derived(spin_moments)
    measured = moments.variance[:, index] / anomalous_variance(gas.setup)[index]
    rough = is_rough(moments.variance, moments.kurtosis)[index]
    yield Comparison(
        "⟨δM²⟩ over ¼ √(2rt/π)", measured, 1, RELATIVE_TOLERANCE, describe(gas, index), rough=rough
    )
