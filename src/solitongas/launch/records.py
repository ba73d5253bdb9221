"""Names for Snakefiles that let Snakemake compare parameters. This workflow asks its agenda instead."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def fingerprint(parameters: Mapping[str, Any]) -> str:
    """The same text for a rule's parameters as for those read back from its file."""
    return json.dumps(parameters, sort_keys=True)


def restore_record(path: Path, kind: str) -> None:
    """There is nothing to restore: a file's own header is its only record."""
