"""Which code this is: its version, and the digests by which tables and figures show as out of date."""

import hashlib
import time
from functools import cache
from pathlib import Path

__version__ = "0.4.0"

#: A source file that has changed since may differ from what this process has imported.
IMPORT_TIME = time.time()
_PACKAGE = Path(__file__).resolve().parent
#: A change to this code reruns the figures.
DRAWING_CODE = (_PACKAGE / "figures", _PACKAGE / "report")
_ANALYSIS_CODE = tuple(_PACKAGE / name for name in ("claims", "observables", "reference", "theory"))


@cache
def folder_digest(folder: Path) -> str:
    """A digest that changes with any source file in a folder, but not with where it is installed."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        editors_file = path.name.startswith((".", "#")) or path.name.endswith("~")
        if path.is_file() and "__pycache__" not in path.parts and not editors_file:
            digest.update(path.relative_to(folder).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]


def analysis_code() -> list[str]:
    """Stands for the code that turns aggregates into tables and verdicts."""
    return [*map(folder_digest, _ANALYSIS_CODE)]
