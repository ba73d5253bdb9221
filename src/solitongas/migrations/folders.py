"""Moves the batches of an output folder of formats 1 to 3 to today's paths, which hold their parameters.

Each step is atomic, and leaves a folder from which the same steps go on. The run at the top stays there.
"""

import hashlib
import json
import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from solitongas.errors import StorageError
from solitongas.migrations import records
from solitongas.storage import atomic, layout
from solitongas.storage.layout import PLUGIN_VALUES, UNFINISHED, Layout, Parameters
from solitongas.storage.rows import RowReader

_TOP_AGGREGATES = "aggregates/delta*.h5"
_FORMER_PATHS = {
    "samples/batch_*.h5": "sample",
    "evolved/delta*/batch_*.h5": "evolved",
    "aggregates/kept_*_delta*.h5": "aggregate",
    "aggregates/larger_*_delta*.h5": "aggregate",
    "aggregates/earlier_delta*.h5": "aggregate",
}
MARKS, _TIMED_MARKS = "overtaken", ".snakemake/overtaken.json"
_NEEDLESS = (_TIMED_MARKS, "tables/.written.json", "warnings.json", "logs/drawn_from.json")
_LAST_RUN = "logs/last_run.json"
_SAMPLE_KEYS = ["s_max", "filling", "right_movers", "length", "seed", "densities", "rapidities"]
_SAMPLE_KEYS += ["initial_state", "velocities", "filling_right"]


def outdated_files(output: Path) -> set[Path]:
    """The files that a forced run or a changed plug-in had yet to replace."""
    found = {output / unquote(mark.name) for mark in output.glob(f"{MARKS}/[!.]*/[!.]*")}
    for name, time in (_json(output / _TIMED_MARKS) or {}).items():
        if (output / name).exists() and (output / name).stat().st_mtime_ns == time:
            found.add(output / name)
    return found


def record_plugins(output: Path) -> None:
    """File what the plug-ins returned under today's keys. It comes first, as it needs the former paths."""
    recorded = _json(output / PLUGIN_VALUES) or {}
    found = {key: each for key, each in recorded.items() if each and isinstance(each[0], dict)}
    for _, header in _headers(output, _FORMER_PATHS | {_TOP_AGGREGATES: "aggregate"}):
        for name, shaping in _plugins_in(layout.without_extent(header)):
            text = json.dumps(shaping | {"first": 0, "stop": 0}, sort_keys=True)
            former = f"{name} {hashlib.sha256(text.encode()).hexdigest()[:16]}"
            numbers = {"numbers": recorded[former]} if former in recorded else {}
            found.setdefault(f"{name} {layout.key_of(records.parameters(shaping))}", [{"id": ""} | numbers])
    if found != recorded:
        atomic.write_text(output / PLUGIN_VALUES, json.dumps(found))


def _plugins_in(header: Parameters) -> Iterator[tuple[str, Parameters]]:
    """The name of each of a user's functions that shaped a file, with the parameters of its trial."""
    if "initial_state" in header and header["initial_state"]["code"]:
        yield header["initial_state"]["name"], {k: header[k] for k in _SAMPLE_KEYS if k in header}
    # The package's own observables have a number for their version.
    yield from (
        (name, header) for name, each in header.get("observables", {}).items() if isinstance(each, str)
    )


def move_files(output: Path, outdated: Collection[Path]) -> None:
    """Move the batches and the aggregates that were set aside. Keep the run at the top before this."""
    headers = {path: records.parameters(header) for path, header in _headers(output, _FORMER_PATHS)}
    batches = [each for path, each in headers.items() if "first" in each and path not in outdated]
    _note_unfinished(output, [layout.path_of(each) for each in batches])
    for path, header in headers.items():
        target = output / layout.path_of(header)
        if path not in outdated and not target.exists():
            _move_usage(output, header)
            atomic.link(path, target)
        path.unlink()
    for path in [*output.glob("evolved/*/"), *(output / name for name in (*_NEEDLESS, _LAST_RUN))]:
        with suppress(OSError):
            path.rmdir() if path.is_dir() else path.unlink()
    shutil.rmtree(output / MARKS, ignore_errors=True)


def _headers(output: Path, kinds: dict[str, str]) -> Iterator[tuple[Path, Parameters]]:
    """A file that cannot be read is left where it is."""
    for pattern, kind in kinds.items():
        for path in sorted(output.glob(pattern)):
            if "-" not in path.parent.name:
                with suppress(StorageError), RowReader(path, kind) as reader:
                    if reader.format_version <= 3:
                        yield path, reader.parameters


def _note_unfinished(output: Path, paths: list[Path]) -> None:
    """Keep `solitongas clean` from the batches, unless the last run in this folder is known to have ended."""
    started, ended = (_json(path) for path in (output / _LAST_RUN, Layout(output).summary))
    has_ended = ended and (not started or started["config"].items() <= ended["config"].items())
    if paths and not has_ended and not (record := output / UNFINISHED / "before-upgrade.json").exists():
        folders = sorted({str(path.parent) for path in paths})
        atomic.write_text(record, json.dumps({"config": {}, "needs": folders}))


def _move_usage(output: Path, header: Parameters) -> None:
    if "first" in header:
        stage, delta = (
            ("evolve", layout.delta_label(header["delta"])) if "delta" in header else ("sample", None)
        )
        job = layout.job_name(stage, delta, f"{header['first']}-{header['stop']}")
        with suppress(FileNotFoundError):
            (output / f"logs/usage/{job}.json").rename(output / layout.usage_path(job, layout.key_of(header)))


def _json(path: Path) -> Any:
    """None for a file that is missing, or that a kill has cut short."""
    with suppress(FileNotFoundError, ValueError):
        return json.loads(path.read_bytes())
    return None
