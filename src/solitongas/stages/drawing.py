"""What the figures were drawn from. They cannot tell, so a file beside them does."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from solitongas import plugins
from solitongas.config import Config, plugin_keys
from solitongas.storage import atomic
from solitongas.storage.layout import Layout
from solitongas.version import DRAWING_CODE, folder_digest

DRAWN_FROM = Path("logs", "drawn_from.json")


def ingredients(config: Config, output: Path) -> dict[str, Any]:
    """run.json stands for the tables, since it holds their checksums."""
    texts = [Layout(output).summary.read_bytes(), *map(str.encode, plugins.texts(config.plugins).values())]
    tables, *own = (hashlib.sha256(text).hexdigest() for text in texts)
    keys = plugin_keys.recorded(plugins.entries(config.plugins, "figure"), config)
    keyed = {"plugin_keys": keys} if keys else {}
    return keyed | {"tables": tables, "drawing code": [*map(folder_digest, DRAWING_CODE), *own]}


@contextmanager
def recording(config: Config, output: Path) -> Iterator[None]:
    """Record the ingredients as they were before the block, unless it raises."""
    before = ingredients(config, output)
    yield
    atomic.write_text(output / DRAWN_FROM, json.dumps(before))
