"""Turns the aggregates into tables and verdicts."""

import contextlib

import numpy as np
import pandas as pd

from solitongas import claims, plan, reference, storage
from solitongas.layout import delta_label
from solitongas.observables import OBSERVABLES
from solitongas.observables.base import Aggregate, Columns
from solitongas.observables.setup import Setup
from solitongas.stages.job import Job
from solitongas.tables import write_run


def _tables(aggregate: Aggregate) -> dict[str, pd.DataFrame]:
    tables: dict[str, Columns] = {}
    for kind in OBSERVABLES:
        for name, columns in kind(aggregate.setup).tables(aggregate).items():
            tables.setdefault(name, {}).update(columns)
    delta = delta_label(aggregate.setup.model.delta)
    return {name: pd.DataFrame({"delta": delta, **columns}) for name, columns in tables.items()}


def _reference_curves() -> pd.DataFrame:
    """Each law with zero mean and unit variance."""
    x, baik_rains = np.linspace(-10, 10, 801), reference.baik_rains_moments()
    spread = np.sqrt(baik_rains.variance)
    return pd.DataFrame(
        {
            "standardised": x,
            "gaussian": reference.gaussian_pdf(x),
            "baik_rains": spread * reference.baik_rains_pdf(spread * x),
            "anomalous": reference.anomalous_pdf(x),
        }
    )


def _counts(aggregate: Aggregate) -> dict[str, object]:
    totals = {
        name: int(aggregate.reader.read(name).sum()) for name in ("realisations", "redraws", "particles")
    }
    setup = aggregate.setup
    shape = {"window": setup.window, "z": setup.dynamical_exponent, "parameters": aggregate.reader.parameters}
    return {"delta": setup.model.delta, **totals, **shape}


def run(job: Job) -> None:
    config, layout = job.config, job.layout
    frames, counts, judged = {"reference_curves": [_reference_curves()]}, [], {}
    with contextlib.ExitStack() as stack:
        for delta in job.with_progress(config.deltas):
            expected = plan.aggregate_parameters(config, delta)
            reader = storage.RowReader(layout.aggregate(delta_label(delta)), "aggregate", expected)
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

    axes = {name: ("delta", *rest) for kind in OBSERVABLES for name, rest in kind.table_axes.items()}
    axes["reference_curves"] = ("standardised",)
    summary = {
        "hdf5_version": storage.hdf5_version(),
        "config": plan.statistics_parameters(config),
        "aggregates": counts,
    }
    write_run(layout, summary, {name: pd.concat(parts) for name, parts in frames.items()}, axes, verdicts)
