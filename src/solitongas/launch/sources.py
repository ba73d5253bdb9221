"""Where the workflow's own files are, in a checkout and in an installed package."""

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def workflow_root() -> Path:
    """The folder that holds Snakefile, workflow/, profiles/ and slurm/."""
    packaged = PACKAGE / "_workflow"
    return packaged if packaged.is_dir() else PACKAGE.parents[1]


def code_digest(subpackage: str) -> str:
    """A digest that changes with any source file of a subpackage, but not with where it is installed."""
    folder = PACKAGE / subpackage
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        editors_file = path.name.startswith((".", "#")) or path.name.endswith("~")
        if path.is_file() and "__pycache__" not in path.parts and not editors_file:
            digest.update(path.relative_to(folder).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]
