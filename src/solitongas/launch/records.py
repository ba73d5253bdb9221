"""Snakemake's records of the parameters that made each HDF5 file, restored from the files themselves.

A job can finish without Snakemake hearing of it: just before a kill, or on Slurm after one. Snakemake would
then redo its file, or keep it whatever the config says. But a file that exists under its final name is
complete, and holds its parameters.
"""

import json
from base64 import urlsafe_b64encode
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solitongas.errors import StorageError

# A Snakemake with a newer format ignores such a record. Stages still check the parameters of their inputs.
_RECORD_FORMAT = 6


def fingerprint(parameters: Mapping[str, Any]) -> str:
    """The same text for a rule's parameters as for those read back from its file."""
    return json.dumps(parameters, sort_keys=True)


def restore_record(path: Path, kind: str) -> None:
    """`path` is as its rule names it: relative to the output folder, which is the working directory."""
    name = urlsafe_b64encode(bytes(path)).decode()
    record, unfinished = (Path(".snakemake", folder, name) for folder in ("metadata", "incomplete"))
    if not path.exists():
        return
    if record.exists() and record.stat().st_mtime >= path.stat().st_mtime and not unfinished.exists():
        return
    from solitongas.storage.files import open_checked  # Slow to load, and seldom needed.

    try:
        file, parameters = open_checked(path, kind, expected=None)
    except StorageError:
        return  # The stage that reads it will say what is wrong.
    file.close()
    for folder in (record.parent, unfinished.parent):
        folder.mkdir(parents=True, exist_ok=True)
    record.write_text(
        json.dumps({"params": [repr(fingerprint(parameters))], "record_format_version": _RECORD_FORMAT})
    )
    unfinished.unlink(missing_ok=True)
