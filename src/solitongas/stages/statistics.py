"""Turns the aggregates into tables and verdicts, in a folder of the run's own."""

import contextlib

from solitongas import claims, observables
from solitongas.migrations.measurements import WideReader
from solitongas.observables.base import Aggregate
from solitongas.observables.setup import Setup
from solitongas.results.tables import write_run
from solitongas.stages.job import Job
from solitongas.stages.tabulation import Tables
from solitongas.storage import atomic
from solitongas.storage.files import hdf5_version
from solitongas.storage.layout import Layout, delta_label
from solitongas.version import analysis_code


def run(job: Job) -> None:
    config, plan, code = job.config, job.plan, analysis_code()
    layout = Layout(job.output / plan.run.root)
    tables = Tables(observables.for_run(config), observables.taken_by_plugins(config))
    counts, judged = [], {}
    with contextlib.ExitStack() as stack:
        for delta in job.with_progress(config.deltas):
            path = job.output / plan.aggregate(delta)
            reader = WideReader(path, "aggregate", plan.aggregate_parameters(delta))
            aggregate = Aggregate(Setup(config, delta), reader)
            stack.callback(aggregate.close)
            tables.add(aggregate)
            counts.append(tables.counts[-1] | {"parameters": reader.parameters})
            if delta in (1, max(config.deltas)):
                judged["isotropic" if delta == 1 else "anisotropic"] = aggregate
            else:
                aggregate.close()
        verdicts = claims.judge_all(config, judged)

    summary = {
        "name": plan.name,
        "hdf5_version": hdf5_version(),
        "analysis_code": code,
        "config": plan.statistics,
        "aggregates": counts,
    }
    for delta in config.deltas:
        atomic.link(job.output / plan.aggregate(delta), layout.aggregate(delta_label(delta)))
    write_run(layout, summary, tables.frames(), tables.axes(), verdicts, tables.labels)
