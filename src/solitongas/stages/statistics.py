"""Turns the aggregates into tables and verdicts."""

import contextlib

import pandas as pd

from solitongas import claims, observables, plugins
from solitongas.observables.base import Aggregate
from solitongas.observables.setup import Setup
from solitongas.results.tables import COUNTERS, write_run
from solitongas.stages import provenance
from solitongas.stages.job import Job
from solitongas.storage.files import hdf5_version
from solitongas.storage.layout import delta_label
from solitongas.storage.rows import RowReader
from solitongas.theory.predictions import equilibrium_of


def _tables(aggregate: Aggregate) -> dict[str, pd.DataFrame]:
    setup, tables = aggregate.setup, dict[str, pd.DataFrame]()
    for entry, kind in observables.for_run(setup.config).items():
        if not kind.depends_on_delta and setup.model.delta != setup.config.deltas[0]:
            continue
        label = {"delta": delta_label(setup.model.delta)} if kind.depends_on_delta else {}
        with plugins.blaming(entry):
            for name, columns in kind(setup).tables(aggregate).items():
                if name in kind.table_axes:
                    table = tables[name] = pd.DataFrame({**label, **columns})
                    if kind.keeps_to_bulk:
                        marks = {time: int(setup.boundary.measures_bulk(time)) for time in setup.times}
                        table["in_bulk"] = table["time"].map(marks)
                elif name in tables:
                    tables[name] = tables[name].assign(**columns)
                else:
                    raise entry.error(f"its table {name!r} is not among its table_axes")
    return tables


def _counts(aggregate: Aggregate) -> dict[str, object]:
    totals = {
        name: int(aggregate.reader.read(name).sum()) for name in ("realisations", "redraws", "particles")
    }
    setup = aggregate.setup
    return {
        "delta": setup.model.delta,
        **totals,
        "window": setup.boundary.window,
        "z": equilibrium_of(setup.model).dynamical_exponent if setup.config.is_equilibrium else 1.0,
        "parameters": aggregate.reader.parameters,
    }


def run(job: Job) -> None:
    config, layout = job.config, job.layout
    frames, counts, judged = dict[str, list[pd.DataFrame]](), [], {}
    with contextlib.ExitStack() as stack:
        for delta in job.with_progress(config.deltas):
            expected = provenance.aggregate_parameters(config, delta)
            reader = RowReader(layout.aggregate(delta_label(delta)), "aggregate", expected)
            aggregate = Aggregate(Setup(config, delta), reader)
            stack.callback(aggregate.close)
            for name, frame in _tables(aggregate).items():
                frames.setdefault(name, []).append(frame)
            counts.append(_counts(aggregate))
            if delta in (1, max(config.deltas)):
                judged["isotropic" if delta == 1 else "anisotropic"] = aggregate
            else:
                aggregate.close()
        verdicts = claims.judge_all(config, judged)

    tables = {name: pd.concat(parts) for name, parts in frames.items()}
    axes = {
        name: [axis for axis in ("delta", *declared) if axis in (*tables.get(name, ()), *COUNTERS)]
        for name, declared in observables.table_axes(config).items()
    }
    summary = {
        "hdf5_version": hdf5_version(),
        "config": provenance.statistics_parameters(config),
        "aggregates": counts,
    }
    write_run(layout, summary, tables, axes, verdicts)
