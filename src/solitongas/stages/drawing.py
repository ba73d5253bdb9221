"""A record of the tables and code that the figures were drawn from, to tell when they are out of date."""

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
    """Digests of the tables and the drawing code, and the values of the keys of plug-in figures.

    run.json stands for the tables, since it holds their checksums.
    """
    texts = [Layout(output).summary.read_bytes(), *map(str.encode, plugins.texts(config.plugins).values())]
    tables, *own = (hashlib.sha256(text).hexdigest() for text in texts)
    keys = plugin_keys.recorded(plugins.entries(config.plugins, "figure"), config)
    keyed = {"plugin_keys": keys} if keys else {}
    return keyed | {"tables": tables, "drawing code": [*map(folder_digest, DRAWING_CODE), *own]}


@contextmanager
def recording(config: Config, output: Path) -> Iterator[None]:
    """Wrap the drawing: if it succeeds, store the `ingredients` as they were when it began."""
    before = ingredients(config, output)
    yield
    atomic.write_text(output / DRAWN_FROM, json.dumps(before))
