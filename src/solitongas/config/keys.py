"""The keys of the schema as people spell them, and the kind of value that each takes."""

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from typing import Any

from solitongas.config.fields import KEYS, Fields
from solitongas.config.quoting import excerpt, quoted
from solitongas.errors import InputError

_LONGEST_KEY = 60
_SPELLINGS = {"realizations": "realisations", "polarization": "polarisation", "plug_ins": "plugins"}
# The paper's symbols and everyday words, which are too far from the key for difflib.
_MEANT = {"δ": "deltas", "l": "length", "t": "t_max", "samples": "realisations", "cores": "ranks"}


@dataclass(frozen=True)
class Kind:
    """What a key takes. `item` and `whole` are JSON schemas: of one entry, and of the list or lone value."""

    item: dict[str, Any]
    whole: dict[str, Any]
    optional: bool
    #: What may stand in place of a list.
    words: tuple[str, ...] = ()

    @property
    def is_list(self) -> bool:
        return self.whole["type"] == "array"


@cache
def kinds() -> dict[str, Kind]:
    found, first = {}, Fields.model_json_schema()
    schemas = first["properties"] | first["$defs"]["LaterFields"]["properties"]
    for key in KEYS:
        schema = schemas[key]
        whole = schema.get("anyOf", [schema])[0]
        item = whole.get("items") or whole.get("prefixItems", [whole])[0]
        words = tuple(each["const"] for each in schema.get("anyOf", ()) if "const" in each)
        found[key] = Kind(item, whole, "anyOf" in schema, words)
    return found


def folded(written: object) -> str:
    """In lower case, with underscores for hyphens and spaces."""
    return re.sub(r"[\s-]+", "_", str(written).strip().casefold())


def own_key(written: object) -> str | None:
    """The schema's name for a key in any letter case, with hyphens or spaces for underscores."""
    key = _SPELLINGS.get(folded(written), folded(written))
    return key if key in KEYS else None


def canonical_key(written: object, others: Collection[str] = ()) -> str:
    """`own_key`, or the one of `others` that is meant, or else an error."""
    key, known = folded(written), [*KEYS, *others]
    if found := own_key(written) or next((other for other in others if folded(other) == key), None):
        return found
    close = [_MEANT[key]] if key in _MEANT else difflib.get_close_matches(key[:40], known, n=1)
    advice = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
    raise InputError(f"unknown key {quoted(written)}: {advice}")


def possible_key(written: object) -> str:
    """Like `canonical_key`, but lets pass what could be the name of a plug-in's parameter."""
    could_be = folded(written).isidentifier() and len(str(written)) <= _LONGEST_KEY
    return own_key(written) or (excerpt(str(written).strip()) if could_be else canonical_key(written))
