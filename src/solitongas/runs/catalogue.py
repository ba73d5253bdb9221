"""The finished and the unfinished runs of an output folder, and the keys in which they differ."""

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from solitongas.config.quoting import excerpt
from solitongas.errors import StorageError, read_failure
from solitongas.results.tables import TableReader
from solitongas.storage import atomic, layout
from solitongas.storage.layout import RUNS, UNFINISHED, Layout

#: Ends the name of a run whose files have since been forced. It is kept, but is never taken for current.
OUTDATED = "-outdated"


class StoredRun(NamedTuple):
    """A run's folder, or the record of an unfinished one."""

    path: Path
    config: dict[str, Any]
    #: The aggregates and the folders of batches that it needs, within the output folder.
    needs: list[Path]


def read_run(folder: Path) -> TableReader | None:
    """None unless the folder holds a finished run that can be read."""
    with suppress(StorageError):
        return TableReader(folder)
    return None


def finished_runs(output: Path) -> Iterator[TableReader]:
    return filter(None, map(read_run, sorted(output.glob(f"{RUNS}/[!.]*"))))


def as_stored(run: TableReader) -> StoredRun:
    aggregates = [layout.path_of(each["parameters"]) for each in run.summary["aggregates"]]
    return StoredRun(run.layout.root, run.summary["config"] | {"version": run.version}, aggregates)


def unfinished_runs(output: Path) -> Iterator[StoredRun]:
    for path in sorted(output.glob(f"{UNFINISHED}/*.json")):
        try:
            record = json.loads(path.read_bytes())
            yield StoredRun(path, record["config"], list(map(Path, record["needs"])))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise read_failure(path, error) from error


def note_unfinished(output: Path, run: StoredRun) -> None:
    atomic.write_text(
        output / run.path, json.dumps({"config": run.config, "needs": list(map(str, run.needs))})
    )


def set_aside(folder: Path) -> Path | None:
    """Take a run out of use, and return where it is kept. An unfinished one is deleted."""
    if not Layout(folder).summary.exists():
        delete_folder(folder)
    elif not folder.name.endswith(OUTDATED):
        delete_folder(aside := folder.with_name(folder.name + OUTDATED))
        return folder.rename(aside)
    return None


def delete_folder(folder: Path) -> None:
    """In one step, since a kill must not leave part of its files in use."""
    if folder.exists():
        shutil.rmtree(hidden := folder.with_name(f".{folder.name}.deleted"), ignore_errors=True)
        shutil.rmtree(folder.rename(hidden))


def shown(value: object) -> str:
    """A key's value as one would type it."""
    if isinstance(value, str):
        return excerpt(value, 40)
    return excerpt(re.sub(r"\.0(?=[,\]]|$)", "", json.dumps(value, ensure_ascii=False)), 40)


def differing_keys(*configs: Mapping[str, Any]) -> list[str]:
    keys = dict.fromkeys(key for config in configs for key in config)
    return [key for key in keys if any(config.get(key) != configs[0].get(key) for config in configs)]
