"""The three decorators. Each only takes a note, and a run uses the notes of the files that it names."""

import inspect
import pkgutil
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from solitongas.errors import InputError

Declared = TypeVar("Declared")


@dataclass(frozen=True, eq=False)
class Entry:
    """Something that came through a door, and the line at which it did."""

    door: str
    name: str
    declared: Any
    file: str
    line: int
    #: For a plug-in's entry, a digest of the code that it can reach. Empty for the package's own.
    digest: str = ""

    @property
    def description(self) -> str:
        return " ".join((self.declared.__doc__ or "").split())

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}, in {self.name}: {problem}")


#: By the name of the module that declared them.
ENTRIES: dict[str, list[Entry]] = defaultdict(list)


def _note(door: str, declared: Declared) -> Declared:
    frame = inspect.currentframe()
    assert frame
    # The file that is being loaded owns the entry, also if a function of another one makes it.
    while frame.f_back and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    module = frame.f_globals.get("__name__", "")
    if not (callable(declared) or hasattr(declared, "draw")):
        raise InputError(f"sg.{door} goes above a function, without brackets, and was given {declared!r}")
    name = getattr(declared, "__name__", module.rpartition(".")[2])
    ENTRIES[module].append(Entry(door, name, declared, frame.f_code.co_filename, frame.f_lineno))
    return declared


def observable(declared: Declared) -> Declared:
    """Measure `function(snapshot)` at every time, and average it over the realisations.

    The function returns a number, or an array of a fixed shape. A subclass of `Observable` is taken too.
    """
    return _note("observable", declared)


def initial_state(declared: Declared) -> Declared:
    """Offer `function(model, length, random)`, which returns a `State`, to the config key `initial_state`.

    A keyword-only parameter receives the config key of its name.
    """
    return _note("initial_state", declared)


def figure(declared: Declared) -> Declared:
    """Let `function(results, figure)` draw a matplotlib figure from what `sg.load` returns."""
    return _note("figure", declared)


@cache
def built_in(package: str, door: str) -> list[Entry]:
    """What the modules of one of our packages declare, in the order of their names."""
    names = [found.name for found in pkgutil.iter_modules(import_module(package).__path__, f"{package}.")]
    return [entry for name in names for entry in ENTRIES[import_module(name).__name__] if entry.door == door]
