"""Turns the aggregates into tables and verdicts."""

import contextlib

from solitongas import claims, observables
from solitongas.observables.base import Aggregate
from solitongas.observables.setup import Setup
from solitongas.results.tables import write_run
from solitongas.sources import Offer
from solitongas.stages import provenance
from solitongas.stages.job import Job
from solitongas.stages.tabulation import Tables
from solitongas.storage.files import hdf5_version
from solitongas.storage.layout import delta_label
from solitongas.storage.rows import RowReader
from solitongas.theory.predictions import equilibrium_of
from solitongas.version import analysis_code


def _counts(aggregate: Aggregate) -> dict[str, object]:
    setup, stored = aggregate.setup, aggregate.reader.dataset_names()
    offers = setup.source.offers
    totals = {
        name.removeprefix("states_"): int(aggregate.reader.read(name).sum())
        for name in ("realisations", "redraws", "particles", "states_from_spins")
        if name in stored
    }
    return {
        "delta": setup.model.delta,
        **totals,
        "window": None if Offer.WHOLE_LINE in offers else setup.source.window,
        "z": equilibrium_of(setup.model).dynamical_exponent if Offer.EQUILIBRIUM in offers else 1.0,
    }


def run(job: Job) -> None:
    config, layout, code = job.config, job.layout, analysis_code()
    tables = Tables(observables.for_run(config), observables.taken_by_plugins(config))
    counts, judged = [], {}
    with contextlib.ExitStack() as stack:
        for delta in job.with_progress(config.deltas):
            expected = provenance.aggregate_parameters(config, delta)
            reader = RowReader(layout.aggregate(delta_label(delta)), "aggregate", expected)
            aggregate = Aggregate(Setup(config, delta), reader)
            stack.callback(aggregate.close)
            tables.add(aggregate)
            counts.append(_counts(aggregate) | {"parameters": reader.parameters})
            if delta in (1, max(config.deltas)):
                judged["isotropic" if delta == 1 else "anisotropic"] = aggregate
            else:
                aggregate.close()
        verdicts = claims.judge_all(config, judged)

    summary = {
        "hdf5_version": hdf5_version(),
        "analysis_code": code,
        "config": provenance.statistics_parameters(config),
        "aggregates": counts,
    }
    write_run(layout, summary, tables.frames(), tables.axes(), verdicts, tables.labels)
