"""`sg.ensemble`: the workflow's sampler, recorder and statistics, within the calling process."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from solitongas import initial_states, observables, plugins
from solitongas.config import Config, plugin_keys
from solitongas.config.keys import key_name
from solitongas.config.loading import load
from solitongas.config.model_keys import with_model
from solitongas.errors import InputError, brief
from solitongas.initial_states.sizing import chosen_keys, sized
from solitongas.launch import workers
from solitongas.launch.cluster.site import default_cores
from solitongas.launch.cost.limits import fits_one_rank, require_fit_here
from solitongas.launch.recording import Recording
from solitongas.model import Model, require_whole
from solitongas.observables import confinement
from solitongas.observables.base import Aggregate
from solitongas.observables.recorder import Recorder
from solitongas.results import labelled
from solitongas.results.ensemble import Ensemble, Record
from solitongas.results.tables import Labels
from solitongas.stages.tabulation import Tables
from solitongas.storage.memory import MemoryRows
from solitongas.version import __version__


def ensemble(*observables: Any, model: Model | None = None, cores: int | None = 1, **keys: Any) -> Ensemble:
    """Measure observables over many realisations, without writing a file.

    The numbers are those that `run` gives for the same keys. So are the choice of a ``length`` and an
    ``s_max`` that are not given, and the refusals. Long work shows its progress.

    Parameters
    ----------
    *observables : function, subclass of Observable, str or dict
        What `observable` takes, with or without that decorator, or the name of a table of `run`. A function's
        table has its name, followed by ``_2``, ``_3``, … if that repeats. A dict gives names of your choice.
    model : Model, optional
        The gas. Its parameters become keys, and one of `keys` that contradicts it is refused.
    cores : int or None, default 1
        The number of processes that share the work, or None for all. It changes no number. With more than
        one, a function must give the same values when it is called again, and what it stores stays in its
        own process.
    **keys
        Config keys, as for `run`. ``initial_state`` may also be a function, as `initial_state` takes it.

    Returns
    -------
    dict of str to xarray.Dataset
        The tables, which are also its ``estimates``, as in `Results`. Its ``parameters`` are the config keys
        as they were taken, and its ``model(delta)`` is the gas. Its ``values[name]`` is as in
        `Results.values`, and also has each dataset along ``realisation`` that a class of yours declares.

    Examples
    --------
    >>> def crossed(snapshot):
    ...     return (snapshot.initial.magnetisation([0]) - snapshot.magnetisation([0]))[0]
    >>> data = sg.ensemble(crossed, deltas=[1], times=[100], realisations=1000)
    >>> last = data["crossed"].sel(delta=1, time=100)
    >>> print(f"{last.variance:.1f} ± {last.variance_error:.1f}")
    4.6 ± 0.2
    """
    # As in a job: several threads would sum in another order. scipy has its own BLAS, which must be loaded.
    import_module("scipy.linalg")
    with threadpool_limits(1, "blas"), plugins.with_own_tracebacks():
        return _measure(observables, cores, with_model(model, keys))


def _measure(wanted: tuple[Any, ...], cores: int | None, keys: dict[str, Any]) -> Ensemble:
    plugins.forget()
    start = next((value for key, value in keys.items() if _is_state(key, value)), None)
    start = plugins.in_process("initial_state", _name_of(start), start) if start else None
    keys = {key: "own_state" if _is_state(key, value) else value for key, value in keys.items()}
    asked = _with_entries(wanted)
    code = [each for each in [*asked, start] if isinstance(each, plugins.Entry)]
    config = load((), keys, source="sg.ensemble", has_own_code=True)
    cores = default_cores(config) if cores is None else require_whole("cores", cores, 1)
    entries = _chosen(asked, config)[1]
    sampler = initial_states.Sampler(config, start)
    plugin_keys.require_known([*code, *plugins.entries(config.plugins)], config)
    plugin_keys.require_unambiguous(used := [sampler.entry, *entries], config)
    for entry in (entry for entry in used if "cores" in plugin_keys.parameters(entry)):
        raise entry.error("cores is an argument of sg.ensemble: rename the parameter")
    require_fit_here(config)
    if chosen_keys(config, sampler.entry):
        require_fit_here(config := sized(config, sampler.entry, fits_one_rank))
        sampler = initial_states.Sampler(config, sampler.entry)
    names, entries = _chosen(asked, config)  # A profile may have turned out to have no spins.
    for text in plugins.unused_decorators(config.plugins):
        warnings.warn(text, stacklevel=3)
    recording = Recording(config, sampler, entries)
    require_fit_here(config, recorders := recording.recorders, min(cores, config.realisations))
    if confinement.concerns(config, entries):
        # In another process, so that a list that a function appends to gets no altered values.
        workers.apart(partial(confinement.require, config, sampler, entries))
    stores = recording.run(cores)
    taken = {name for each in entries if each.is_users for name in observables.kind_of(each).table_axes}
    tables = Tables(entries, taken)
    for recorder, store in zip(recorders, stores, strict=True):
        tables.add(Aggregate(recorder.setup, store))
    ours = config.shaping_values() | ({"initial_state": start.name} if start else {})
    parameters = ours | plugin_keys.recorded([sampler.entry, *entries], config) | ours
    made, summary = tables.frames(), {"config": parameters, "aggregates": tables.counts}
    frames = {name: made[name].reset_index(drop=True) for name in names if name in made}
    record = Record(config, summary, frames, tables.axes(), tables.labels, sorted(taken))
    return Ensemble(dict(_labelled(record)), dict(_kept_values(recorders[0], stores, tables.labels)), record)


def _labelled(record: Record) -> Iterator[tuple[str, xr.Dataset]]:
    for name, frame in record.frames.items():
        exact = frame.astype({"delta": float}) if "delta" in frame else frame
        table = labelled.estimates(exact, record.axes[name], record.labels.get(name, {}))
        yield name, table.assign_attrs(labelled.attributes(record.summary["config"], __version__))


def _is_state(key: str, value: object) -> bool:
    return key_name(key) == "initial_state" and callable(value)


def _name_of(declared: Any) -> str:
    return str(getattr(getattr(declared, "func", declared), "__name__", type(declared).__name__))


def _with_entries(wanted: Iterable[Any]) -> list[str | plugins.Entry]:
    """The names of tables as they are, and an entry with a name of its own for each function and class."""
    found, own = list[str | plugins.Entry](), dict[str, plugins.Entry]()
    for each in wanted:
        if isinstance(each, str):
            found.append(each)
            continue
        for stem, declared in each.items() if isinstance(each, Mapping) else [(_name_of(each), each)]:
            if not callable(declared):
                raise InputError(
                    f"an observable is a function, a class or the name of a table, got {brief(declared)}"
                )
            numbered = (f"{stem}_{k}" if k > 1 else str(stem) for k in range(1, len(own) + 2))
            name = next(name for name in numbered if name not in own)
            own[name] = plugins.in_process("observable", name, declared)
            found.append(own[name])
    return found


def _chosen(wanted: list[str | plugins.Entry], config: Config) -> tuple[list[str], list[plugins.Entry]]:
    """The tables to return, and all observables that they take, in the order of a run."""
    if not wanted:
        raise InputError("sg.ensemble needs something to measure: a function, a class or the name of a table")
    of_run, taken = observables.for_run(config), observables.taken_by_plugins(config)
    owners = {table: entry for entry in of_run for table in observables.tables_of(entry, taken)}
    names, own = list[str](), list[plugins.Entry]()
    needed = [entry for entry in of_run if entry.name == "Counts"]
    for each in wanted:
        if isinstance(each, str):
            if each not in owners:
                lack = " without wavenumbers" if each == "spin_modes" else ""
                if each.startswith("spin_") and not lack:
                    config.model()._require_spins()
                raise InputError(
                    f"these keys give no table {brief(each)}{lack}, only {', '.join(sorted(owners))}"
                )
            names.append(each)
            needed.append(owners[each])
            continue
        if not (kind := observables.kind_of(each)).applies_to(config):
            raise each.error("by its applies_to, it is not measured with these keys")
        for name in (name for name in kind.table_axes if name in wanted or name in names):
            raise each.error(f"the name {name} is taken by another table: choose another")
        names += kind.table_axes
        own.append(each)
    return names, observables.with_partners(needed + own, config) + own


def _kept_values(
    recorder: Recorder, stores: list[MemoryRows], labels: Mapping[str, Labels]
) -> Iterator[tuple[str, xr.DataArray]]:
    deltas, first = recorder.setup.config.deltas, stores[0]
    for entry, observable in recorder.by_entry.items():
        declared = [each.name for each in observable.declare()] if entry.is_users else []
        for name in filter(declared.__contains__, first.schema.along("realisation")):
            coordinates = {axis: first.constant(axis) for axis in first.schema.datasets[name].axes}
            stacked = np.stack([stores[k].view(name) for k in np.argsort(deltas)])
            stored = xr.DataArray(stacked, {"delta": sorted(deltas), **coordinates}, ["delta", *coordinates])
            yield (
                (entry.name, labelled.kept_values(stored, entry.name, labels.get(entry.name, {})))
                if entry.keep
                else (name, stored)
            )
