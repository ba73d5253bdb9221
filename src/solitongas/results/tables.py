"""The only writer and the only reader of tables/*.csv, claims.json and run.json.

run.json holds the versions, digests of the `analysis_code`, the config, the axes, SHA-256 and `marked` texts
of each table, the SHA-256 of the claims, the labels of plug-ins' axes, and for each Δ a few counts and the
aggregate's `parameters`. It is written last, so a folder that has one holds a whole run.
"""

from __future__ import annotations

import contextlib
import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from solitongas.config import Config
from solitongas.errors import RunChangedError, StorageError, read_failure
from solitongas.migrations import records
from solitongas.storage import atomic
from solitongas.storage.formats import FORMAT_VERSION, require_known_format
from solitongas.storage.layout import Layout, delta_label
from solitongas.version import __version__

if TYPE_CHECKING:
    import pandas as pd

#: What the user has called the places along each axis of a table, in order.
Labels = Mapping[str, list[Any]]

#: A last axis of these names is no column: it counts the rows that share all other labels.
COUNTERS = ("bin", "row")
_UNLABELLED = ("row",)
# People select by these, here and in the aggregates, so they keep every digit.
_EXACT_COLUMNS = ("delta", "time")
_NUMBER_FORMAT = "%.10g"
# What a spreadsheet takes for a formula is written after a ', and so is what begins with one. No number is.
_NEEDS_MARK = re.compile(r"(?![-+](inf|(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)\Z)(['\t\r\n]|\s*[-+=@－＋＝＠])")


def write_run(
    layout: Layout,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    axes: Mapping[str, Sequence[str]],
    claims: Sequence[Mapping[str, Any]],
    labels: Mapping[str, Labels] = MappingProxyType({}),
) -> None:
    """Write a run's tables and claims. run.json is `summary`, with the versions, axes and checksums."""
    # As objects, labels are written with every digit.
    exact = {name: dict.fromkeys(own, object) for name, own in labels.items()}
    texts, entries = {}, {}
    for name, table in tables.items():
        texts[name], marked = _as_csv(table.astype(exact[name]) if name in exact else table)
        entries[name] = {"axes": axes.get(name, _UNLABELLED), **({"marked": marked} if marked else {})}
    checksums = {name: _checksum(text) for name, text in texts.items()}
    verdicts = _as_json(claims)
    record = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        **summary,
        "tables": {name: {**entries[name], "sha256": checksums[name]} for name in texts},
        "claims": {"sha256": _checksum(verdicts)},
        **({"labels": labels} if labels else {}),
    }
    for path, content in [
        *((layout.table(name), text) for name, text in texts.items()),
        (layout.claims, verdicts),
    ]:
        with atomic.replacing(path) as scratch:
            scratch.write_bytes(content)
    atomic.write_text(layout.summary, _as_json(record).decode())


def _cells(column: pd.Series[Any]) -> list[Any]:
    if column.name in _EXACT_COLUMNS:
        codes, values = column.factorize(use_na_sentinel=False)
        return list(np.array([delta_label(value) for value in values], dtype=object)[codes])
    if column.dtype.kind == "f":
        numbers = column.to_numpy(float, na_value=np.nan).tolist()
        return (f"{_NUMBER_FORMAT} " * len(numbers) % tuple(numbers)).replace("nan", "").split(" ")[:-1]
    return column.to_numpy(object, na_value="").tolist() if column.hasnans else column.tolist()


def _as_csv(table: pd.DataFrame) -> tuple[bytes, list[str]]:
    """The file, and the texts that got a mark in it. `to_csv` takes several calls of Python for a number."""
    columns, marked, has_return = [], set(), False
    for name, column in table.items():
        cells = [name, *_cells(column)]
        texts = set(map(str, cells if column.dtype.kind == "O" else [name]))
        if own := set(filter(_NEEDS_MARK.match, texts)):
            cells = [f"'{cell}" if str(cell) in own else cell for cell in cells]
        columns.append(cells)
        marked |= own
        has_return |= any("\r" in each for each in texts)
    # Python 3.11 leaves a carriage return unquoted, and what follows it would begin a row.
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL if has_return else csv.QUOTE_MINIMAL)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue().encode(), sorted(marked)


def _as_json(content: object) -> bytes:
    return (json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n").encode()


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise read_failure(path, error) from error


def _altered(path: Path, cause: object) -> StorageError:
    return StorageError(
        f"{path.absolute()} is damaged or was edited ({cause}). "
        "Restore it, or move it aside and run the workflow again: it will be made anew."
    )


@contextlib.contextmanager
def _parsing(path: Path) -> Iterator[None]:
    try:
        yield
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise (_altered if path.suffix == ".json" else read_failure)(path, error) from error
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise read_failure(path, error) from error


class TableReader:
    """The tables and claims of the finished run in `output`. Every read refuses what a later run wrote."""

    def __init__(self, output: str | os.PathLike[str]) -> None:
        self.layout = layout = Layout(Path(output).absolute())
        if (content := self._summary_on_disk()) is None:
            raise StorageError(
                f"{layout.root} holds no finished run, as {layout.summary.name} is missing: give a run's "
                "output folder, or finish the run with `solitongas run`. `solitongas list` shows others."
            )
        self._identity = _checksum(content)
        present = [path.stem for path in layout.root.glob("tables/[!.]*.csv")]
        with _parsing(layout.summary):
            recorded = json.loads(content)
            require_known_format(layout.summary, recorded["format_version"])
            #: What run.json holds, in today's format.
            self.summary = records.summary(recorded, layout.root)
            self.config, listed = Config.model_validate(self.summary["config"]), self.summary["tables"]
            own = {name: tuple(entry["axes"]) for name, entry in listed.items()}
            self._checksums = {layout.table(name): entry["sha256"] for name, entry in listed.items()}
            self._checksums[layout.claims] = self.summary["claims"]["sha256"]
            #: The version of solitongas that made the tables.
            self.version: str = self.summary["package_version"]
            # As recorded, not derived again: a later version may derive them differently from the config.
            shown = {key: self.summary["config"][key] for key in ("seed", "realisations", "length", "s_max")}
            #: What shaped the aggregate of each Δ.
            self.aggregate_parameters: dict[float, dict[str, Any]] = {
                entry["delta"]: entry["parameters"] | shown for entry in self.summary["aggregates"]
            }
        #: The axes of every table, by name. A user's own file has the one axis "row".
        self.axes: dict[str, tuple[str, ...]] = {
            name: own.get(name, _UNLABELLED) for name in sorted({*own, *present})
        }

    def table(
        self, name: str, delta: float | str | None = None, *, delta_as: type[float | str] = float
    ) -> pd.DataFrame:
        """The rows of tables/`name`.csv, or those of one `delta`, given as a number or a label.

        The column `delta` holds exact floats, or with `delta_as=str` the labels that name the run's files.
        """
        import pandas as pd  # planning a run reads the claims, and does not wait for it

        if name not in self.axes:
            raise KeyError(f"the run has no table {name!r}, only {', '.join(self.axes)}")
        path = self.layout.table(name)
        content = self._checked(path)
        with _parsing(path):
            marked = set(self.summary["tables"].get(name, {}).get("marked", ()))

            def unmarked(cell: Any) -> Any:
                return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and cell[1:] in marked else cell

            # pandas' own parser may round the last digit, and takes a label such as "NA" for no value.
            verbatim = dict.fromkeys(self.labels(name), lambda cell: f"'{unmarked(cell)}")
            exact = dict.fromkeys(_EXACT_COLUMNS, "category")
            table = pd.read_csv(io.BytesIO(content), dtype=exact, converters=verbatim)
            if marked:
                texts = table.select_dtypes(exclude=["number", "bool"]).columns.drop([*verbatim])
                table[texts] = table[texts].map(unmarked)
                table = table.rename(columns=unmarked)
            for axis, own in self.labels(name).items():
                table[axis] = table[axis].map({f"'{label}": label for label in own})
            if lacking := set(self.axes[name]) - {*table.columns, *COUNTERS}:
                raise ValueError(f"it has no column {', '.join(sorted(lacking))}")
            table = table.astype({column: float for column in _EXACT_COLUMNS if column in table})
            table = records.table(name, table, self.summary)
        if delta is not None:
            table = table[table["delta"] == float(delta)]
        if delta_as is str and "delta" in table:
            labels = {value: delta_label(value) for value in table["delta"].unique()}
            table = table.assign(delta=table["delta"].map(labels))
        return table

    def labels(self, name: str) -> Labels:
        return dict(self.summary.get("labels", {}).get(name, {}))

    def claims(self) -> list[dict[str, Any]]:
        """The entries of claims.json. A run out of equilibrium has none."""
        content = self._checked(self.layout.claims)
        with _parsing(self.layout.claims):
            return sorted(map(records.claim, json.loads(content)), key=lambda claim: claim["number"])

    def require_unchanged(self) -> None:
        """Call it after a read: run.json is removed before another run's files take the place of these."""
        content = self._summary_on_disk()
        if content is None or _checksum(content) != self._identity:
            cause = "is gone, as during a rerun" if content is None else "was replaced"
            raise RunChangedError.of(self.layout.root, f"{self.layout.summary.name} {cause}.")

    def _summary_on_disk(self) -> bytes | None:
        try:
            return self.layout.summary.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise read_failure(self.layout.summary, error) from error

    def _checked(self, path: Path) -> bytes:
        try:
            content = _read(path)
        finally:
            self.require_unchanged()
        if self._checksums.get(path) not in (None, _checksum(content)):
            raise _altered(path, f"its checksum is not the one in {self.layout.summary.name}")
        return content

    def altered_files(self) -> list[Path]:
        """The tables and claims that are there, but not as the run wrote them."""
        known = {path: checksum for path, checksum in self._checksums.items() if checksum and path.exists()}
        return [path for path, checksum in known.items() if _checksum(_read(path)) != checksum]
