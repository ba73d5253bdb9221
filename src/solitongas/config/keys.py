"""The keys of the schema as people spell them, and the kind of value that each takes."""

import difflib
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from solitongas.config.quoting import quoted
from solitongas.config.schema import Config
from solitongas.errors import InputError

_SPELLINGS = {"realizations": "realisations", "plug_ins": "plugins"}
# The paper's symbols and everyday words, which are too far from the key for difflib.
_MEANT = {"δ": "deltas", "l": "length", "t": "t_max", "samples": "realisations", "cores": "ranks"}


@dataclass(frozen=True)
class Kind:
    """What a key takes. `item` and `whole` are JSON schemas: of one entry, and of the list or lone value."""

    item: dict[str, Any]
    whole: dict[str, Any]
    optional: bool

    @property
    def is_list(self) -> bool:
        return self.whole["type"] == "array"


@cache
def kinds() -> dict[str, Kind]:
    found = {}
    for key, schema in Config.model_json_schema()["properties"].items():
        whole = schema.get("anyOf", [schema])[0]
        item = whole.get("items") or whole.get("prefixItems", [whole])[0]
        found[key] = Kind(item, whole, optional="anyOf" in schema)
    return found


def folded(written: object) -> str:
    """In lower case, with underscores for hyphens and spaces."""
    return re.sub(r"[\s-]+", "_", str(written).strip().casefold())


def canonical_key(written: object) -> str:
    """The schema's name for a key in any letter case, with hyphens or spaces for underscores."""
    key = folded(written)
    key = _SPELLINGS.get(key, key)
    if key in Config.model_fields:
        return key
    close = [_MEANT[key]] if key in _MEANT else difflib.get_close_matches(key[:40], Config.model_fields, n=1)
    advice = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(Config.model_fields)}"
    raise InputError(f"unknown key {quoted(written)}: {advice}")
