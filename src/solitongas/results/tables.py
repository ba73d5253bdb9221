"""The only writer and the only reader of tables/*.csv, claims.json and run.json.

run.json holds the versions, digests of the `analysis_code`, the config, the axes, SHA-256 and `marked` texts
of each table, the SHA-256 of the claims, the labels of plug-ins' axes, and for each Δ a few counts and the
aggregate's `parameters`. It is removed before any table is replaced, and is written last, so a folder that
has one holds a whole run.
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
from solitongas.storage import atomic
from solitongas.storage.formats import FORMAT_1_AXES, FORMAT_VERSION, require_known_format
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
# The checksums again, since Snakemake removes run.json before the job that must know what it listed.
_LEDGER = ".written.json"


def write_run(
    layout: Layout,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    axes: Mapping[str, Sequence[str]],
    claims: Sequence[Mapping[str, Any]],
    labels: Mapping[str, Labels] = MappingProxyType({}),
) -> None:
    """Replace all that an earlier run wrote. run.json is `summary`, with the versions, axes and checksums."""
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
    contents = {layout.table(name): text for name, text in texts.items()}
    contents |= {layout.claims: verdicts, _folder(layout) / _LEDGER: _as_json(checksums)}
    # Nothing is removed until these are on disk. They then take their places in reverse, the ledger first.
    with contextlib.ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(atomic.replacing(path)).write_bytes(content)
        for path in [layout.summary, *_earlier_tables(layout)]:
            path.unlink(missing_ok=True)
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


def _folder(layout: Layout) -> Path:
    return layout.table("any").parent


def _present_tables(layout: Layout) -> list[str]:
    return [path.stem for path in _folder(layout).glob("[!.]*.csv")]


def _earlier_tables(layout: Layout) -> list[Path]:
    """The tables that are still as a run wrote them. Any other is the user's."""
    paths = [layout.table(name) for name in _present_tables(layout)]
    try:
        written = dict(json.loads((_folder(layout) / _LEDGER).read_bytes()))
    except (FileNotFoundError, TypeError, ValueError):
        return [path for path in paths if _has_format_1_header(path)]
    return [path for path in paths if path.stem in written and _checksum(_read(path)) == written[path.stem]]


def _has_format_1_header(path: Path) -> bool:
    if path.stem not in FORMAT_1_AXES:
        return False
    columns = _read(path).partition(b"\n")[0].decode(errors="replace").split(",")
    return set(FORMAT_1_AXES[path.stem]) <= {*columns, *COUNTERS}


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
                "output folder, or finish the run with `solitongas run`."
            )
        self._identity = _checksum(content)
        present = _present_tables(layout)
        with _parsing(layout.summary):
            #: What run.json holds.
            self.summary: dict[str, Any] = json.loads(content)
            require_known_format(layout.summary, self.summary["format_version"])
            self._is_format_1 = self.summary["format_version"] == 1
            self._checksums: dict[Path, str] = {}
            if self._is_format_1:
                # It had no key `region`, and measured all particles.
                self.config = Config.model_validate({"region": "all", **self.summary["config"]})
                own = {name: axes for name, axes in FORMAT_1_AXES.items() if name in present}
            else:
                self.config = Config.model_validate(self.summary["config"])
                listed = self.summary["tables"]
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
            marked = set(self.summary.get("tables", {}).get(name, {}).get("marked", ()))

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
            if self._is_format_1 and name in FORMAT_1_AXES and "time" in table:
                table["time"] = self._unrounded(name, table["time"])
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
            return sorted(json.loads(content), key=lambda claim: claim["number"])

    def require_unchanged(self) -> None:
        """Call it after a read: a rerun removes run.json before it replaces any table."""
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
        if path in self._checksums and _checksum(content) != self._checksums[path]:
            raise _altered(path, f"its checksum is not the one in {self.layout.summary.name}")
        return content

    def _unrounded(self, name: str, times: pd.Series[float]) -> pd.Series[float]:
        """Format 1 rounded the times in its tables, but not those in its aggregates."""
        exact = self.summary["aggregates"][0]["parameters"]["times"]
        if name == "trajectories":
            exact = np.linspace(0, self.config.t_max, self.config.trajectory_points)
        return times.map({float(_NUMBER_FORMAT % time): time for time in exact}).fillna(times)
