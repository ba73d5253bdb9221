"""The three decorators. Each only takes a note, and a run uses the notes of the files that it names."""

import inspect
import pkgutil
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from solitongas.errors import InputError, brief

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
        raise InputError(
            f"sg.{door} goes above a function, without brackets, and was given {brief(declared)}"
        )
    name = getattr(declared, "__name__", module.rpartition(".")[2])
    ENTRIES[module].append(Entry(door, name, declared, frame.f_code.co_filename, frame.f_lineno))
    return declared


def observable(declared: Declared) -> Declared:
    """Make a run measure a function at every time, and average it over the realisations.

    Use it as a decorator, in a file that the config key ``plugins`` names. The means and their errors become
    the table with the function's name in `Results.estimates`.

    Parameters
    ----------
    declared : function, or subclass of Observable
        The function takes a `Snapshot`, and returns a number or an array of a fixed shape. NaN leaves that
        realisation out of the mean.

    Returns
    -------
    function or class
        `declared` itself.

    Examples
    --------
    >>> @sg.observable
    ... def front(snapshot):
    ...     return snapshot.positions.max()
    >>> print(front(snapshot))
    14.0
    """
    return _note("observable", declared)


def initial_state(declared: Declared) -> Declared:
    """Offer a function, by its name, to the config key ``initial_state``.

    Use it as a decorator, in a file that the config key ``plugins`` names.

    Parameters
    ----------
    declared : function
        It takes a `Model`, the length of the box and the realisation's own `numpy.random.Generator`, and
        returns a `State`. A keyword-only parameter receives the config key of its name.

    Returns
    -------
    function
        `declared` itself.

    Examples
    --------
    >>> @sg.initial_state
    ... def pair(model, length, random):
    ...     return sg.State([1, 3], [1, -1], random.normal([-20, 20]), length)
    >>> pair(sg.Model(), 100, np.random.default_rng(1)).species
    array([1, 3], dtype=int16)
    """
    return _note("initial_state", declared)


def figure(declared: Declared) -> Declared:
    """Make a run draw a figure of yours, save it under the function's name, and show it in the report.

    Use it as a decorator, in a file that the config key ``plugins`` names.

    Parameters
    ----------
    declared : function
        It takes the `Results` and an empty matplotlib figure to draw on. Its docstring is the caption.

    Returns
    -------
    function
        `declared` itself.

    Examples
    --------
    >>> @sg.figure
    ... def speeds(results, figure):
    ...     velocity = results.estimates["species"].velocity.isel(time=-1)
    ...     velocity.plot.line(x="species", ax=figure.subplots())
    >>> from matplotlib.figure import Figure
    >>> speeds(sg.load("results"), sheet := Figure())
    >>> len(sheet.axes[0].lines)  # one for each Δ
    2
    """
    return _note("figure", declared)


@cache
def built_in(package: str, door: str) -> list[Entry]:
    """What the modules of one of our packages declare, in the order of their names."""
    modules = pkgutil.walk_packages(import_module(package).__path__, f"{package}.")
    found = [entry for module in modules for entry in ENTRIES[import_module(module.name).__name__]]
    return sorted((entry for entry in found if entry.door == door), key=lambda entry: entry.name)
