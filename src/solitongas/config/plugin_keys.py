"""The keyword-only parameters of users' functions and classes, which are config keys.

One with the name of a key of the package gets that key's value if it has no default. So does an initial
state's, unless the value is null. Any other keeps its default, and the key may not be set to contradict it.
"""

import inspect
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from solitongas.config.fields import KEYS
from solitongas.config.keys import key_name, require_known_key
from solitongas.config.quoting import excerpt
from solitongas.config.schema import Config
from solitongas.config.values import like, plain
from solitongas.errors import InputError
from solitongas.plugins import Entry

NO_DEFAULT = inspect.Parameter.empty


@lru_cache(maxsize=256)
def parameters(entry: Entry) -> dict[str, Any]:
    """The defaults of those that are not private, bound by `partial` or unfit for a config."""
    found, bound = {}, getattr(entry.declared, "keywords", ())
    with suppress(TypeError, ValueError):  # A built-in function may have no signature.
        for name, each in inspect.signature(entry.declared).parameters.items():
            if each.kind == each.KEYWORD_ONLY and not name.startswith("_") and name not in bound:
                with suppress(InputError):
                    plain(name, None if each.default is NO_DEFAULT else each.default)
                    found[name] = each.default
    return found


def _value(config: Config, key: str) -> Any:
    return config.model_dump(mode="json", include={key})[key]


def _follows_key(entry: Entry, name: str) -> bool:
    return parameters(entry)[name] is NO_DEFAULT or (entry.role == "initial_state" and name in KEYS)


def require_known(entries: Iterable[Entry], config: Config) -> None:
    """Refuse keys that nothing takes, and values that do not suit the type of a default."""
    defaults = [(key_name(name), default) for entry in entries for name, default in parameters(entry).items()]
    for key, value in (config.model_extra or {}).items():
        require_known_key(key, [name for name, _ in defaults])
        for default in (default for name, default in defaults if name == key):
            like(None if default is NO_DEFAULT else default, key, value)


def require_unambiguous(entries: Iterable[Entry], config: Config) -> None:
    """Refuse a default that differs from the package's key of its name, where either could be meant."""
    for entry in entries:
        for name, default in parameters(entry).items():
            if (key := key_name(name)) not in KEYS or default is NO_DEFAULT:
                continue
            value, is_set = _value(config, key), key in config.model_fields_set
            if value not in (None, plain(name, default)) and is_set != _follows_key(entry, name):
                advice = "rename the parameter" if is_set else "set the key, or rename the parameter"
                raise entry.error(
                    f"its parameter {name} has the default {excerpt(default)}, and the config key {key} is "
                    f"{excerpt(value)}: {advice}"
                )


def arguments(entry: Entry, config: Config) -> dict[str, Any]:
    """The value of each keyword-only parameter that is a key."""
    given, found = config.model_extra or {}, {}
    for name, default in parameters(entry).items():
        key, is_required = key_name(name), default is NO_DEFAULT
        if key in KEYS:
            if _follows_key(entry, name):
                value = _value(config, key)
                found[name] = value if is_required or value is not None else default
        elif key in given:
            found[name] = like(None if is_required else default, name, given[key])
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
