"""The tables of a run or an ensemble, as the figures see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from solitongas.config import Config
from solitongas.figures.toolkit.numbers import fraction
from solitongas.observables.reference_curves import reference_curves
from solitongas.results.tables import TableReader
from solitongas.sources import Source
from solitongas.storage.layout import Layout, delta_label
from solitongas.theory.predictions import equilibrium_of

if TYPE_CHECKING:
    import pandas as pd

    from solitongas.results.ensemble import Record


def mark_pale(rows: pd.DataFrame, boundary: Source) -> pd.DataFrame:
    """Add the column by which `Panel.estimates` draws points pale: those outside the bulk in a stored run."""
    is_marked = "in_bulk" in rows and boundary.measures_bulk
    return rows.assign(is_pale=rows["in_bulk"] == 0 if is_marked else False)


class RunTables:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.reader = layout, TableReader(layout.root)
        self._describe(self.reader.summary, self.reader.config, self.reader.axes)

    def _describe(self, summary: dict[str, Any], config: Config, axes: Mapping[str, Sequence[str]]) -> None:
        self.summary, self.config, self.axes = summary, config, axes
        self.model = self.config.model()
        self.is_papers_gas = self.model.is_papers_gas
        self.has_chain_exponents = self.model.has_chain_exponents
        self.screens = equilibrium_of(self.model).screens
        #: What the law of a gas that is not screened is called, and its power of time.
        self.linear_law, self.linear_power = (
            ("diffusive", 0.5) if self.model.flip_rate else ("ballistic", 1.0)
        )
        self._tables: dict[str, pd.DataFrame] = {}

    def _read(self, name: str) -> pd.DataFrame:
        return self.reader.table(name, delta_as=str)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            table = self._tables[name] = self._read(name)
            if "rough" in table and "rough" not in self.axes[name]:  # A plug-in may have such an axis.
                table["is_rough"] = table["rough"] == 1
        return self._tables[name]

    @cached_property
    def gases(self) -> list[Gas]:
        """In order of Δ."""
        counts = sorted(self.summary["aggregates"], key=lambda entry: entry["delta"])
        return [Gas(self, entry["delta"], entry["z"]) for entry in counts]

    @property
    def cutoffs(self) -> list[int]:
        """Where the sum for the total δm stops: at s_max, and at the species cutoff if that is lower."""
        return sorted({self.config.s_max, min(self.config.species_cutoff, self.config.s_max)}, reverse=True)

    def baik_rains_moment(self, order: int) -> float:
        """Of the standardised law, from its table: solving for it again would need scipy."""
        x, density = self.table("reference_curves")[["standardised", "baik_rains"]].to_numpy().T
        return float(np.trapezoid(x**order * density, x))

    def cutoff_name(self, cutoff: int) -> str:
        return "all species" if cutoff == self.config.s_max else rf"cutoff $s \leq {cutoff}$"


class EnsembleTables(RunTables):
    """Those that `sg.ensemble` holds. It has no files, and the reference curves need no measuring."""

    def __init__(self, record: Record) -> None:
        self._frames = record.frames
        self._describe(record.summary, record.config, record.axes)

    def _read(self, name: str) -> pd.DataFrame:
        import pandas as pd

        is_missing = name == "reference_curves" and name not in self._frames
        return pd.DataFrame(reference_curves()) if is_missing else self._frames[name].copy()


@dataclass(frozen=True)
class Gas:
    """One Δ of a run. `z` is the dynamical exponent by which its tables are rescaled."""

    run: RunTables
    delta: float
    z: float
    _rows: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False, compare=False)

    def rows(self, table: str, **values: object) -> pd.DataFrame:
        if table not in self._rows:
            own = where(self.run.table(table), delta=delta_label(self.delta))
            self._rows[table] = mark_pale(own, self.boundary)
        return where(self._rows[table], **values)

    @cached_property
    def boundary(self) -> Source:
        return self.run.config.source_at(self.delta)

    def theory(self, column: str) -> pd.Series[float]:
        """A column of species_theory, indexed by species."""
        return self.rows("species_theory").set_index("species")[column]

    @property
    def is_isotropic(self) -> bool:
        """Whether the paper's laws for Δ = 1 apply."""
        return self.run.has_chain_exponents and self.delta == 1

    @property
    def name(self) -> str:
        label, config = f"Δ = {delta_label(self.delta)}", self.run.config
        if self.run.model.is_own_gas and config.s_max == len(config.deltas) == 1:
            return "hard rods"
        if config.velocities is None:
            return label
        if config.velocities == "chain":
            return f"{label}, chain's speeds"
        # Δ then changes nothing, and only tells the results apart.
        return "given speeds" if len(config.deltas) == 1 else f"given speeds ({label})"

    def power_of_time(self, root: int = 1) -> str:
        """t^(1/z) in TeX, or a root of it."""
        exponent = fraction(1 / (root * self.z))
        return "t" if exponent == "1" else f"t^{{{exponent}}}"


def where(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    is_wanted = np.ones(len(table), dtype=bool)
    for column, value in values.items():
        is_wanted &= np.asarray(table[column]) == value
    return table[is_wanted]
