"""What every observable is given, and what it has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from types import MethodType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from solitongas.arrays import Array, Floats, unmasked
from solitongas.config import Config
from solitongas.observables import jackknife
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Snapshot
from solitongas.sources import Offer
from solitongas.sources.realisation import Series
from solitongas.storage.schema import Constant, Dataset
from solitongas.theory.predictions import Equilibrium, equilibrium_of

if TYPE_CHECKING:
    from solitongas.storage.memory import MemoryRows
    from solitongas.storage.rows import RowReader

Columns = dict[str, Array]
Derived = TypeVar("Derived")


def stack(blocks: Iterable[dict[str, Any]]) -> Columns:
    """Join blocks of table rows. A single value within a block stands for all of its rows."""
    filled = [dict(zip(b, np.broadcast_arrays(*map(unmasked, b.values())), strict=True)) for b in blocks]
    return {name: np.concatenate([block[name].ravel() for block in filled]) for name in filled[0]}


class Aggregate:
    """The stored measurements of one Δ."""

    def __init__(self, setup: Setup, reader: "RowReader | MemoryRows") -> None:
        self.setup = setup
        self.reader = reader
        self.groups = reader.shape("group")[0]
        self._derived: dict[Callable[..., Any], Any] = {}

    def replicates(self, name: str) -> jackknife.Replicates:
        """Jackknife replicates of a dataset that is summed by group."""
        return jackknife.replicates(self.reader.read(name))

    def derived(self, analysis: Callable[["Aggregate"], Derived]) -> Derived:
        """`analysis(self)`, computed once however many tables and claims need it."""
        if analysis not in self._derived:
            self._derived[analysis] = analysis(self)
        result: Derived = self._derived[analysis]
        return result

    def close(self) -> None:
        self._derived.clear()
        self.reader.close()


class Observable(ABC):
    """The base class of a measured quantity, for when the moments of a function are not enough.

    A subclass declares datasets, fills them from snapshots, and turns them into tables. The first axis of a
    dataset says how realisations merge:

    - "group": they are summed, within each of the groups that give the error bars;
    - "realisation": each has a row;
    - "kept": each of the first few has a row.

    Every stage makes an instance, so large buffers belong in `begin` or in a cached property.

    Parameters
    ----------
    setup : object
        What the run passes in. As ``self.setup``, it gives the ``config``, the ``model`` and the ``times``.
        Keyword-only parameters after it become config keys.

    Examples
    --------
    This one finds the share of the realisations in which the rightmost particle is beyond x = 200.

    >>> class Escapes(sg.Observable):
    ...     table_axes = {"escapes": ("time",)}
    ...
    ...     def declare(self):
    ...         return [sg.Dataset("escaped", ("group", "time"), "i8", "Those beyond x = 200.")]
    ...
    ...     def observe(self, snapshot):
    ...         self.rows["escaped"][0, snapshot.time_index] += snapshot.positions.max() > 200
    ...
    ...     def tables(self, aggregate):
    ...         share = aggregate.replicates("escaped") / aggregate.replicates("realisations")[:, None]
    ...         return {"escapes": {"time": self.setup.times, **sg.with_errors(share=share)}}
    >>> keys = dict(deltas=1, length=400, boundary="open", region="all", times=50, realisations=20)
    >>> data = sg.ensemble(Escapes, **keys)
    >>> data["escapes"].share.values
    array([[0., 1.]])
    """

    #: Raise it whenever the stored values change their meaning. Files of two versions are never merged.
    #: One of ours that comes with 0 leaves stored runs current, and `migrations` fills in what they lack.
    version = 1
    #: The tables that it starts, each with the axes that follow `delta` in `sg.load`.
    table_axes: Mapping[str, tuple[str, ...]] = {}
    #: What its source must offer, for `applies_to`.
    required_offers = Offer.NOTHING
    #: The built-in observables, by name, whose datasets or columns its tables need.
    works_with: tuple[str, ...] = ()
    #: Whether every snapshot should bring its spin field along, which is cheaper than asking for it later.
    needs_spins = False
    #: Whether it keeps to the bulk where there is one. Its tables then get the column `in_bulk`.
    keeps_to_bulk = False
    #: False for tables that are the same at every Δ, and so have no column `delta`.
    depends_on_delta = True
    #: Zeroed rows for the realisations in hand, by dataset. A "group" dataset has one row.
    rows: Columns

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        """Whether a run with this config, whose keys are attributes, measures it. By default, all do."""
        return cls.required_offers in config.source_at().offers

    @classmethod
    def version_at(cls, config: Config, delta: float) -> int:
        """Its `version`, unless a new one has changed only some runs."""
        return cls.version

    @abstractmethod
    def declare(self) -> list[Constant | Dataset]:
        """Name what it stores.

        Returns
        -------
        list
            A `Dataset` for each array, and an `axis` for each new axis.
        """

    def begin(self, realisation: Any, row: int) -> None:
        """Called before the snapshots of a realisation.

        Parameters
        ----------
        realisation : object
            Its ``index`` is its number in the run, and its ``state`` the initial `State`.
        row : int
            Its row in `rows`.
        """
        self.realisation, self.row = realisation, row

    def observe(self, snapshot: Snapshot) -> None:
        """Add a snapshot to `rows`. It is called for each one, in order of time.

        Parameters
        ----------
        snapshot : Snapshot
        """
        if self.measure != MethodType(Observable.measure, self):  # One without it needs no particles.
            self.measure(snapshot.time_index, snapshot.positions, snapshot.displacements)

    def measure(self, time_index: int, positions: Floats, displacements: Floats) -> None:  # noqa: B027
        """A shorter form of `observe`, for which `begin` keeps `self.realisation` and `self.row`."""

    def finish(self) -> None:  # noqa: B027
        """Called after the last realisation in hand, before `rows` is stored."""

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        """Turn the stored values into estimates. Observables that name the same table each add columns.

        Parameters
        ----------
        aggregate : object
            The data of one Δ. ``aggregate.reader.read(name)`` gives a dataset, and
            ``aggregate.replicates(name)`` the jackknife replicates of one that is summed by group,
            for `with_errors`.

        Returns
        -------
        dict
            For the name of each table, its columns as a dict of arrays. By default, there are none.
        """
        return {}


class SeriesObservable(Observable):
    """An observable that takes many snapshots in a call of `observe_series`, as ours do."""

    @cached_property
    def theory(self) -> Equilibrium:
        """The predictions for the gas, if it is in equilibrium."""
        return equilibrium_of(self.setup.model)

    def observe_series(self, series: Any) -> None:
        """Add a `Series` to `rows`. It has what the `required_offers` promise."""


class _SnapshotBySnapshot:
    """Shows a series to observables that take single snapshots: each snapshot to all, and then the next."""

    def __init__(self, observables: list[Observable], view: Callable[..., Snapshot]) -> None:
        self._named, self._view = [(each, type(each).__name__) for each in observables], view

    def observe_series(self, series: Series) -> None:
        for time_index in range(series.span.start, series.span.stop):
            for observable, name in self._named:
                snapshot = self._view(series.realisation, series.row, time_index, name)
                snapshot._in_hand = series
                observable.observe(snapshot)
                snapshot._in_hand = None


def series_observers(
    observables: list[Observable], view: Callable[..., Snapshot]
) -> list[Callable[[Series], None]]:
    """The functions through which all these observables see a series. `view` makes their snapshots."""
    takers: list[Any] = [each for each in observables if isinstance(each, SeriesObservable)]
    if others := [each for each in observables if not isinstance(each, SeriesObservable)]:
        takers.append(_SnapshotBySnapshot(others, view))
    return [each.observe_series for each in takers]
