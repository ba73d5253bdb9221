"""What an observable sees of an infinite gas: its magnetisation, and no particles."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

from numpy.typing import ArrayLike

from solitongas.arrays import Floats
from solitongas.errors import InputError
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Realisation, Snapshot

if TYPE_CHECKING:
    from solitongas.dynamics.infinite.gas import InfiniteGas


def _absent(name: str) -> Any:
    def refuse(_: object) -> NoReturn:
        raise InputError(
            f"boundary infinite places no particles, so there is no `{name}`: use snapshot.magnetisation and "
            "snapshot.initial, or boundary: open"
        )

    return property(refuse)


class InfiniteRealisation(Realisation):
    state, motion = _absent("state"), _absent("motion")

    def __init__(self, setup: Setup, index: int) -> None:
        self.setup, self.index = setup, index

    @cached_property
    def gas(self) -> "InfiniteGas":
        from solitongas.dynamics.infinite.gas import InfiniteGas

        return InfiniteGas(self.setup.model, self.setup.config.seed, self.index)

    def snapshots(self, row: int) -> Iterator[Snapshot]:
        return (InfiniteSnapshot(self, row, k) for k in range(len(self.setup.times)))


class InfiniteSnapshot(Snapshot):
    realisation: InfiniteRealisation
    positions, displacements, species = _absent("positions"), _absent("displacements"), _absent("species")
    chirality, in_bulk, spins = _absent("chirality"), _absent("in_bulk"), _absent("spins")

    def __init__(self, realisation: InfiniteRealisation, row: int, time_index: int) -> None:
        self.realisation, self.row, self.time_index = realisation, row, time_index
        self.time, self.model = realisation.setup.times.item(time_index), realisation.setup.model

    @property
    def initial(self) -> Snapshot:
        return InfiniteSnapshot(self.realisation, self.row, 0)

    def magnetisation(self, points: ArrayLike) -> Floats:
        return self.realisation.gas.magnetisation([self.time], points).reshape(-1)


def first_snapshot(setup: Setup, index: int) -> Snapshot:
    """That of a realisation at t = 0, with any boundary."""
    if setup.config.is_infinite:
        return InfiniteSnapshot(InfiniteRealisation(setup, index), 0, 0)
    return Snapshot(Realisation(setup, index, setup.sampler(index)), 0, 0)
