"""Marks on the files that are overtaken: out of date because a job was forced or a plug-in has changed.

Their parameters cannot show that. No job reads a marked file, and its mark stays until it has been replaced.
"""

import json
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote

from solitongas.storage.atomic import write_text

_FOLDER = "overtaken"


def marks(output: Path) -> dict[Path, str]:
    """The reason for each marked file, by its path within `output`."""
    found = {}
    # Release 167559b noted the times of such files.
    with suppress(OSError, ValueError):
        for name, time in json.loads((output / ".snakemake/overtaken.json").read_bytes()).items():
            if (output / name).exists() and (output / name).stat().st_mtime_ns == time:
                found[Path(name)] = "an earlier stage was forced"
    for each in output.glob(f"{_FOLDER}/[!.]*/[!.]*"):
        with suppress(FileNotFoundError):  # a live run has just cleared it
            found[Path(unquote(each.name))] = each.read_text(encoding="utf-8")
    return found


def mark(output: Path, reasons: Mapping[Path, str]) -> None:
    """Mark all these files in one step. If a kill left only some marked, old and new ones would be joined."""
    scratch = output / _FOLDER / f".{uuid.uuid4().hex[:8]}"
    for path, reason in reasons.items():
        write_text(scratch / quote(str(path), safe=""), reason)
    if reasons:
        scratch.rename(scratch.with_name(scratch.name[1:]))


def clear(output: Path, path: Path) -> None:
    """Remove the marks of a file, given by its path within `output`."""
    for each in list(output.glob(f"{_FOLDER}/*/{quote(str(path), safe='')}")):
        each.unlink(missing_ok=True)
        with suppress(OSError):  # while other marks are left
            each.parent.rmdir()
            each.parent.parent.rmdir()
