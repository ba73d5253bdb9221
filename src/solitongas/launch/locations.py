"""Where the workflow's own files are, in a checkout and in an installed package, and where it writes."""

import os
import sys
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def python(module: str, *arguments: object) -> list[str]:
    """The command that runs one of our modules, whatever files lie in the working folder."""
    return [sys.executable, "-P", "-m", f"solitongas.{module}", *map(str, arguments)]


def workflow_root() -> Path:
    """The folder that holds Snakefile, workflow/, profiles/ and slurm/."""
    packaged = PACKAGE / "_workflow"
    return packaged if packaged.is_dir() else PACKAGE.parents[1]


def output_folder(configured: str) -> Path:
    # Path.expanduser would raise for a name such as "~draft", which is no user's.
    return Path(os.path.expanduser(configured)).resolve()  # noqa: PTH111
