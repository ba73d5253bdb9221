"""The config keys as people spell them."""

import difflib
import re
from collections.abc import Collection

from solitongas.config.fields import KEYS
from solitongas.config.quoting import quoted
from solitongas.errors import InputError

_SPELLINGS = {"realizations": "realisations", "polarization": "polarisation", "plug_ins": "plugins"}
# The paper's symbols and everyday words, which are too far from the key for difflib.
_MEANT = {"δ": "deltas", "l": "length", "t": "t_max", "samples": "realisations", "cores": "ranks"}


def key_name(written: object) -> str:
    """A name in lower case and British spelling, with underscores for hyphens and spaces."""
    name = re.sub(r"[\s-]+", "_", str(written).strip().casefold())
    return _SPELLINGS.get(name, name)


def require_known_key(key: str, others: Collection[str] = ()) -> None:
    """Refuse a key that is neither the package's nor among `others`, and suggest one that is."""
    if key not in (known := [*KEYS, *others]):
        close = [_MEANT[key]] if key in _MEANT else difflib.get_close_matches(key, known, n=1)
        if key == "model":
            raise InputError("model must be an sg.Model, which only sg.ensemble and sg.run take")
        advice = f"did you mean {close[0]}?" if close else "`python -m solitongas.config` lists the keys"
        if others and not close:
            advice += f", and yours are {', '.join(others)}"
        raise InputError(f"unknown key {quoted(key)}: {advice}")
