"""The keyword-only parameters of users' functions and classes, which are config keys.

A parameter is the plug-in's own key, whatever keys the package adds. Only the names of `Fields` are always
the package's: such a parameter gets our value, unless an observable or a figure has a default for it.
"""

import inspect
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from solitongas.config.fields import Fields
from solitongas.config.keys import canonical_key, folded, own_key
from solitongas.config.schema import Config
from solitongas.config.values import like, plain
from solitongas.errors import InputError
from solitongas.plugins import Entry

_NO_DEFAULT = inspect.Parameter.empty


@lru_cache(maxsize=256)
def _defaults(entry: Entry) -> dict[str, Any]:
    """The parameters that are keys: not those that are private, bound by `partial` or unfit for a config."""
    try:
        parameters = inspect.signature(entry.declared).parameters.values()
    except (TypeError, ValueError):
        return {}
    bound = getattr(entry.declared, "keywords", ())
    return {
        each.name: each.default
        for each in parameters
        if each.kind == each.KEYWORD_ONLY and not each.name.startswith("_") and each.name not in bound
        if each.default is _NO_DEFAULT or _can_take_key(entry, each.name, each.default)
    }


def _can_take_key(entry: Entry, name: str, default: object) -> bool:
    if (key := own_key(name)) in Fields.model_fields and (name != key or entry.door != "initial_state"):
        return False
    try:
        plain("", default)
    except InputError:
        return False
    return True


def key_names(entries: Iterable[Entry]) -> set[str]:
    """The keys that these take, as `folded` writes them."""
    return {folded(name) for entry in entries for name in _defaults(entry)}


def require_known(entries: Iterable[Entry], config: Config) -> None:
    """Refuse keys that nothing takes, and values that do not suit the type of a default."""
    defaults = [(folded(name), default) for entry in entries for name, default in _defaults(entry).items()]
    for key, value in (config.model_extra or {}).items():
        meant = canonical_key(key, [name for name, _ in defaults])
        for default in (default for name, default in defaults if name == meant):
            like(None if default is _NO_DEFAULT else default, key, value)


def arguments(entry: Entry, config: Config) -> dict[str, Any]:
    """The value of each keyword-only parameter that is a key."""
    given, found = config.model_extra or {}, {}
    for name, default in _defaults(entry).items():
        is_required = default is _NO_DEFAULT
        if (key := own_key(name) or "") in Fields.model_fields:
            value = config.model_dump(mode="json", include={key})[key]
            found[name] = value if is_required or value is not None else default
        elif folded(name) in given:
            found[name] = like(None if is_required else default, name, given[folded(name)])
        elif is_required:
            raise entry.error(f"its parameter {name} has no default: set the config key {name}")
        else:
            found[name] = default
    return found


def recorded(entries: Iterable[Entry], config: Config) -> dict[str, Any]:
    """The `arguments` of all these, as a file records them. Where two differ, the second names its owner."""
    found: dict[str, Any] = {}
    for entry in entries:
        for name, value in arguments(entry, config).items():
            written = plain(name, value)
            found[name if found.get(name, written) == written else f"{entry.name}.{name}"] = written
    return found
