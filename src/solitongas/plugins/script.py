"""A script that is its own plug-in. Jobs load its file anew, and do not see what it has done since."""

import io
import os
import pickle
import symtable
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import FunctionType, ModuleType

from solitongas.plugins.decorators import ENTRIES
from solitongas.plugins.digest import split
from solitongas.plugins.loading import loaded_module, texts


def require_same_variables(path: str) -> None:
    """Refuse a variable that this process has changed, if a function of the plug-in reads it."""
    for name, entries in list(ENTRIES.items()):
        own = vars(sys.modules[name]) if name in sys.modules else {}
        if os.path.realpath(own.get("__file__") or "") != path:
            continue
        source = texts([path])[path]
        functions = symtable.symtable(source, path, "exec").get_children()
        for entry in entries:
            needed, used_elsewhere = split(source, entry.name)
            lines = {line for part in needed for line in range(part.lineno, (part.end_lineno or 0) + 1)}
            read = set(_globals_in(each for each in functions if each.get_lineno() in lines))
            for variable in sorted(read & used_elsewhere):
                if content(own.get(variable)) != content(vars(loaded_module(path)).get(variable)):
                    raise entry.error(
                        f"it reads {variable}, which the script has changed since it was loaded. Jobs load "
                        f"the file anew and skip its main guard, so set {variable} outside of that"
                    )


def _globals_in(scopes: Iterable[symtable.SymbolTable]) -> Iterator[str]:
    for inner in scopes:
        yield from (each.get_name() for each in inner.get_symbols() if each.is_global())
        yield from _globals_in(inner.get_children())


class _ByContent(pickle.Pickler):
    def persistent_id(self, value: object) -> str | None:
        """The two copies of a script's functions and classes differ only in the name of their module."""
        value = getattr(value, "py_func", value)  # a kernel of numba
        return value.__name__ if isinstance(value, FunctionType | ModuleType | type) else None


def content(value: object) -> bytes | None:
    """Bytes that are equal for equal values, or None for one that cannot be pickled."""
    pickler = _ByContent(file := io.BytesIO())
    pickler.fast = True  # so that it does not matter which equal objects are the same one
    with suppress(Exception):
        pickler.dump(value)
        return file.getvalue()
    return None
