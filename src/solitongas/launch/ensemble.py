"""`sg.ensemble`: the workflow's sampler, recorder and statistics, within the calling process."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, ValuesView
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from solitongas import initial_states, observables, plugins
from solitongas.config import Config, plugin_keys
from solitongas.config.batches import batches, group_of_part, parts
from solitongas.config.keys import own_key
from solitongas.config.loading import load
from solitongas.dynamics.state import State
from solitongas.errors import InputError, brief
from solitongas.observables.base import Aggregate
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.results import labelled
from solitongas.stages.tabulation import Tables
from solitongas.storage.memory import MemoryRows

_SECONDS_BEFORE_PROGRESS = 2
# Up to so many, the states of a part are kept from one Δ to the next.
_HELD_PARTICLES = 2e7


class _Values(dict[str, xr.DataArray]):
    """As `Results.values`. Called, it is the `values` that every mapping has."""

    tables: Mapping[str, xr.Dataset]

    def __call__(self) -> ValuesView[xr.Dataset]:
        return ValuesView(self.tables)


class Ensemble(dict[str, xr.Dataset]):
    def __init__(self, tables: Mapping[str, xr.Dataset], values: Mapping[str, xr.DataArray]) -> None:
        super().__init__(tables)
        self.values = kept = _Values(values)  # type: ignore[method-assign, assignment]
        kept.tables = self


def ensemble(*observables: Any, **keys: Any) -> Ensemble:
    """Measure observables over many realisations, in this process and without writing a file.

    The numbers are those that `run` gives for the same keys. Long work shows its progress.

    Parameters
    ----------
    *observables : function, subclass of Observable, str or dict
        What `observable` takes, with or without that decorator, or the name of a table of `run`. A function's
        table has its name, followed by ``_2``, ``_3``, … if that repeats. A dict gives names of your choice.
    **keys
        Config keys, as for `run`. ``initial_state`` may also be a function, as `initial_state` takes it.

    Returns
    -------
    dict of str to xarray.Dataset
        The tables, as in `Results.estimates`. Its ``values[name]`` is as in `Results.values`, and also has
        each dataset along ``realisation`` that a class of yours declares.

    Examples
    --------
    >>> def crossed(snapshot):
    ...     return (snapshot.initial.magnetisation([0]) - snapshot.magnetisation([0]))[0]
    >>> data = sg.ensemble(crossed, deltas=[1], s_max=50, length=1000, times=[100], realisations=1000)
    >>> last = data["crossed"].sel(delta=1, time=100)
    >>> print(f"{last.variance:.1f} ± {last.variance_error:.1f}")
    4.4 ± 0.2
    """
    start = next((value for key, value in keys.items() if _is_state(key, value)), None)
    keys = {key: "own_state" if _is_state(key, value) else value for key, value in keys.items()}
    config = load((), keys, source="sg.ensemble", has_own_code=True)
    with plugins.with_own_tracebacks():
        names, entries = _chosen(observables, config)
        start = plugins.in_process("initial_state", _name_of(start), start) if start else None
        sampler = initial_states.Sampler(config, start)
        plugin_keys.require_known([*entries, *plugins.entries(config.plugins), sampler.entry], config)
        _warn(config, sampler)
        recorders = [Recorder(Setup(config, delta, sampler), entries) for delta in config.deltas]
        stores, tables = _record(config, sampler, recorders), Tables(entries)
        for recorder, store in zip(recorders, stores, strict=True):
            tables.add(Aggregate(recorder.setup, store))
    frames, axes, found = tables.frames(), tables.axes(), {}
    for name in filter(frames.__contains__, names):
        frame = frames[name].astype({"delta": float}) if "delta" in frames[name] else frames[name]
        found[name] = labelled.estimates(frame, axes[name], tables.labels.get(name, {}))
    return Ensemble(found, dict(_kept_values(recorders[0], stores)))


def _is_state(key: str, value: object) -> bool:
    return own_key(key) == "initial_state" and callable(value)


def _warn(config: Config, sampler: initial_states.Sampler) -> None:
    found = config.warnings()
    if sampler.entry.is_users:
        found += initial_states.one_way_warnings(config, sampler.entry.name, map(sampler, range(3)))
    for text in found:
        warnings.warn(text, stacklevel=3)


def _name_of(declared: Any) -> str:
    return str(getattr(getattr(declared, "func", declared), "__name__", type(declared).__name__))


def _chosen(wanted: Iterable[Any], config: Config) -> tuple[list[str], list[plugins.Entry]]:
    """The tables to return, and all observables that they take, in the order of a run."""
    of_run = observables.for_run(config)
    owners = {table: entry for entry, kind in of_run.items() for table in kind.table_axes}
    names, own, needed = list[str](), dict[str, plugins.Entry](), ["Counts"]
    for each in wanted:
        if isinstance(each, str):
            if each not in owners:
                raise InputError(f"these keys give no table {brief(each)}, only {', '.join(sorted(owners))}")
            names.append(each)
            needed.append(owners[each].name)
            continue
        for stem, declared in each.items() if isinstance(each, Mapping) else [(_name_of(each), each)]:
            if not callable(declared):
                raise InputError(
                    f"an observable is a function, a class or the name of a table, got {brief(declared)}"
                )
            numbered = (f"{stem}_{k}" if k > 1 else str(stem) for k in range(1, len(own) + 2))
            name = next(name for name in numbered if name not in own)
            own[name] = plugins.in_process("observable", name, declared)
            if not (kind := observables.kind_of(own[name])).applies_to(config):
                raise own[name].error("by its applies_to, it is not measured with these keys")
            names += kind.table_axes
            needed += kind.works_with
    if not (names or own):
        raise InputError("sg.ensemble needs something to measure: a function, a class or the name of a table")
    for name in needed:  # It grows as it goes.
        needed += [other for entry, kind in of_run.items() if entry.name == name for other in kind.works_with]
    entries = [*(entry for entry in of_run if entry.name in needed), *own.values()]
    taken: set[str] = set()
    for entry in entries:
        for table in observables.kind_of(entry).table_axes:
            if table in taken:
                raise entry.error(f"the name {table} is taken by another table: choose another")
            taken.add(table)
    return names, entries


def _record(config: Config, sampler: Callable[[int], State], recorders: list[Recorder]) -> list[MemoryRows]:
    """Part by part, in the order in which the workflow sums them."""
    everything, groups = range(config.realisations), range(min(config.groups, config.realisations))
    stores = [MemoryRows(recorder.schema(everything, groups)) for recorder in recorders]
    held = min(
        config.realisations_per_batch() / config.groups + 1, _HELD_PARTICLES / (config.mean_particles() + 1)
    )
    draw = lru_cache(int(held))(sampler)
    with tqdm(
        total=len(everything) * len(recorders),
        delay=_SECONDS_BEFORE_PROGRESS,
        leave=False,
        bar_format="{l_bar}{bar}| {elapsed}, {remaining} left",
    ) as progress:
        for batch in batches(config):
            for k, part in enumerate(parts(config, batch)):
                for recorder, store in zip(recorders, stores, strict=True):
                    rows = recorder.record(part, draw, progress.update)
                    store.add(rows, group_of_part(config, batch, k), part.start)
    return stores


def _kept_values(recorder: Recorder, stores: list[MemoryRows]) -> Iterator[tuple[str, xr.DataArray]]:
    deltas, first = recorder.setup.config.deltas, stores[0]
    for entry, observable in recorder.by_entry.items():
        declared = [each.name for each in observable.declare()] if entry.is_users else []
        for name in filter(declared.__contains__, first.schema.along("realisation")):
            coordinates = {axis: first.constant(axis) for axis in first.schema.datasets[name].axes}
            stacked = np.stack([stores[k].read(name) for k in np.argsort(deltas)])
            stored = xr.DataArray(stacked, {"delta": sorted(deltas), **coordinates}, ["delta", *coordinates])
            yield (
                (entry.name, labelled.kept_values(stored, entry.name, entry.axes))
                if entry.keep
                else (name, stored)
            )
