"""What the figures were drawn from. They cannot tell, so a file beside them does."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from solitongas import plugins
from solitongas.config import Config, plugin_keys
from solitongas.storage import atomic
from solitongas.storage.layout import Layout

DRAWN_FROM = Path("logs", "drawn_from.json")
#: A change to this code reruns the figures.
DRAWING_CODE = tuple(Path(__file__).resolve().parents[1] / name for name in ("figures", "report"))


@cache
def folder_digest(folder: Path) -> str:
    """A digest that changes with any source file in a folder, but not with where it is installed."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        editors_file = path.name.startswith((".", "#")) or path.name.endswith("~")
        if path.is_file() and "__pycache__" not in path.parts and not editors_file:
            digest.update(path.relative_to(folder).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]


def sources(config: Config, output: Path) -> dict[str, Any]:
    """run.json stands for the tables, since it holds their checksums."""
    texts = [Layout(output).summary.read_bytes(), *map(str.encode, plugins.sources(config.plugins).values())]
    tables, *own = (hashlib.sha256(text).hexdigest() for text in texts)
    keys = plugin_keys.recorded(plugins.entries(config.plugins, "figure"), config)
    keyed = {"plugin_keys": keys} if keys else {}
    return keyed | {"tables": tables, "drawing code": [*map(folder_digest, DRAWING_CODE), *own]}


@contextmanager
def recording(config: Config, output: Path) -> Iterator[None]:
    """Record the sources as they were before the block, unless it raises."""
    before = sources(config, output)
    yield
    atomic.write_text(output / DRAWN_FROM, json.dumps(before))
