"""The keyword-only parameters of users' functions and classes, which are config keys."""

import inspect
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from solitongas.config.keys import canonical_key, folded, own_key
from solitongas.config.schema import Config
from solitongas.config.values import like, plain
from solitongas.errors import InputError
from solitongas.plugins import Entry

_NO_DEFAULT = inspect.Parameter.empty


@lru_cache(maxsize=256)
def _defaults(entry: Entry) -> dict[str, Any]:
    """A parameter is no key if it is private, is bound by `partial`, or has a default no config can hold."""
    try:
        parameters = inspect.signature(entry.declared).parameters.values()
    except (TypeError, ValueError):
        return {}
    bound = getattr(entry.declared, "keywords", ())
    return {
        each.name: each.default
        for each in parameters
        if each.kind == each.KEYWORD_ONLY and not each.name.startswith("_") and each.name not in bound
        if each.default is _NO_DEFAULT or _can_be_written(each.default)
    }


def _can_be_written(value: object) -> bool:
    try:
        plain("", value)
    except InputError:
        return False
    return True


def require_known(entries: Iterable[Entry], config: Config) -> None:
    """Refuse keys that clash, keys that nothing takes, and values that do not suit their key."""
    owners: dict[str, tuple[Entry, Any]] = {}
    for entry in entries:
        for name, default in _defaults(entry).items():
            if key := own_key(name):
                # An initial state has always been given the key of that name, default or not.
                if name != key or (default is not _NO_DEFAULT and entry.door != "initial_state"):
                    raise entry.error(f"its parameter {name} clashes with the config key {key}: rename it")
                continue
            if default is _NO_DEFAULT and folded(name) in owners:
                continue
            owner, first = owners.get(folded(name), (entry, _NO_DEFAULT))
            if first is not _NO_DEFAULT and plain(name, first) != plain(name, default):
                raise entry.error(
                    f"its parameter {name} clashes with that of {owner.name}, which has another default: "
                    "rename one, or give both the same default"
                )
            owners[folded(name)] = entry, default
    for key, value in (config.model_extra or {}).items():
        default = owners[canonical_key(key, owners)][1]
        like(None if default is _NO_DEFAULT else default, key, value)


def arguments(entry: Entry, config: Config) -> dict[str, Any]:
    """What to pass for each of them."""
    given, found = config.model_extra or {}, {}
    for name, default in _defaults(entry).items():
        is_required = default is _NO_DEFAULT
        if name in Config.model_fields:
            value = config.model_dump(mode="json", include={name})[name]
            found[name] = value if is_required or value is not None else default
        elif folded(name) in given:
            found[name] = like(None if is_required else default, name, given[folded(name)])
        elif is_required:
            raise entry.error(f"its parameter {name} has no default: set the config key {name}")
        else:
            found[name] = default
    return found


def recorded(entries: Iterable[Entry], config: Config) -> dict[str, Any]:
    """The same values, as a file records them."""
    return {name: plain(name, value) for entry in entries for name, value in arguments(entry, config).items()}
