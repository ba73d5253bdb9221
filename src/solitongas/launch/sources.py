"""Where the workflow's own files are, in a checkout and in an installed package, and where it writes."""

import hashlib
import os
import sys
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
#: A change to this code reruns the figures.
DRAWING_CODE = (PACKAGE / "figures", PACKAGE / "report")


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


@cache
def folder_digest(folder: Path) -> str:
    """A digest that changes with any source file in a folder, but not with where it is installed."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        editors_file = path.name.startswith((".", "#")) or path.name.endswith("~")
        if path.is_file() and "__pycache__" not in path.parts and not editors_file:
            digest.update(path.relative_to(folder).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]
