"""Gathers the tables of observables, one Δ after another."""

import math
from collections.abc import Collection, Iterable
from functools import cache

import numpy as np
import pandas as pd

from solitongas import observables, plugins
from solitongas.observables.base import Aggregate
from solitongas.observables.functions import FunctionMean
from solitongas.observables.setup import Setup
from solitongas.results.tables import COUNTERS, Labels
from solitongas.sources import Offer
from solitongas.storage.layout import delta_label
from solitongas.theory.predictions import equilibrium_of


def _empty_laws_of_line(table: pd.DataFrame, setup: Setup) -> None:
    """Theory is that of an endless gas, which a ring stops being. Only a profile's solution goes round."""
    if setup.source.period == np.inf or "time" not in table or setup.source.start.is_users:
        return
    distance = table.get("x", table.get("ray", 0) * table["time"]) * (Offer.RELAXATION in setup.source.offers)
    is_beyond = 2 * abs(distance) > table["time"].map(cache(setup.source.like_line))
    table.loc[is_beyond, [name for name in table.columns if name.endswith("_theory")]] = np.nan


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
        "window": setup.source.window if math.isfinite(setup.source.window) else None,
        "z": equilibrium_of(setup.model).dynamical_exponent if Offer.EQUILIBRIUM in offers else 1.0,
    }


class Tables:
    """The tables of these observables. Ours leave out those whose names are `taken`."""

    def __init__(self, entries: Iterable[plugins.Entry], taken: Collection[str] = ()) -> None:
        self._kinds = {entry: observables.kind_of(entry) for entry in entries}
        self._axes = {entry: observables.tables_of(entry, taken) for entry in self._kinds}
        self._parts: dict[str, list[pd.DataFrame]] = {}
        #: The labels of users' functions, by table and axis.
        self.labels: dict[str, Labels] = {}
        #: For each Δ, what run.json says of it.
        self.counts: list[dict[str, object]] = []

    @np.errstate(under="ignore")  # The far tails of curves are 0, whatever the caller has asked of numpy.
    def add(self, aggregate: Aggregate) -> None:
        setup, found = aggregate.setup, dict[str, pd.DataFrame]()
        self.counts.append(_counts(aggregate))
        own = {name for entry, axes in self._axes.items() if entry.is_users for name in axes}
        for entry, kind in self._kinds.items():
            if not kind.depends_on_delta and setup.model.delta != setup.config.deltas[0]:
                continue
            label = {"delta": delta_label(setup.model.delta)} if kind.depends_on_delta else {}
            with plugins.blaming(entry):
                for name, columns in (observable := observables.make(entry, setup)).tables(aggregate).items():
                    if isinstance(observable, FunctionMean) and observable.labels:
                        self.labels[name], self._axes[entry][name] = (
                            observable.labels,
                            ("time", *observable.labels),
                        )
                    if name in self._axes[entry]:
                        table = found[name] = pd.DataFrame({**label, **columns})
                        if kind.keeps_to_bulk:
                            table["in_bulk"] = int(setup.source.measures_bulk)
                    elif name in found:
                        found[name] = found[name].assign(**columns)
                    elif entry.is_users:  # One of ours may add to a table that is not made.
                        raise entry.error(f"its table {name!r} is not among its table_axes")
        for name, table in found.items():
            if name not in own:
                _empty_laws_of_line(table, setup)
            self._parts.setdefault(name, []).append(table)

    def frames(self) -> dict[str, pd.DataFrame]:
        return {name: pd.concat(parts) for name, parts in self._parts.items()}

    def axes(self) -> dict[str, list[str]]:
        declared = {name: axes for own in self._axes.values() for name, axes in own.items()}
        return {
            name: [axis for axis in ("delta", *declared[name]) if axis in (*parts[0], *COUNTERS)]
            for name, parts in self._parts.items()
        }
