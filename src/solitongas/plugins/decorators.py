"""The decorators. Each only takes a note, and a run uses the notes of the files that it names."""

import inspect
import pkgutil
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from importlib import import_module
from typing import Any, TypeVar, overload

from solitongas.errors import InputError, brief
from solitongas.plugins.axes import checked_axes

Declared = TypeVar("Declared")
_IN_PROCESS = "in this process"
# Where partial, functools.wraps, a bound method and numba keep the function within.
_WRAPPERS, _DEEPEST_WRAPPING = ("func", "__wrapped__", "__func__", "py_func"), 8


@dataclass(frozen=True, eq=False)
class Entry:
    """An observable, initial state or figure, with the place where a decorator declared it."""

    #: The name of its decorator.
    role: str
    name: str
    declared: Any
    file: str
    line: int
    #: For a plug-in's entry, a digest of the code that it can reach. Empty for the package's own.
    digest: str = ""
    #: For an observable that is a function: the labels of its array, and whether every value is stored.
    axes: Mapping[str, list[Any]] = field(default_factory=dict)
    keep: bool = False
    #: For an initial state: whether it is a function of x, under `local_equilibrium`.
    is_profile: bool = False

    @property
    def is_users(self) -> bool:
        """Whether it is a user's code, and not the package's."""
        return bool(self.digest)

    @property
    def description(self) -> str:
        return " ".join((self.declared.__doc__ or "").split())

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}, in {self.name}: {problem}")


#: By the name of the module that declared them.
ENTRIES: dict[str, list[Entry]] = defaultdict(list)


def _note(role: str, declared: Declared, **options: Any) -> Declared:
    frame = inspect.currentframe()
    assert frame
    # The file that is being loaded owns the entry, also if a function of another one makes it.
    while frame.f_back and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    module = frame.f_globals.get("__name__", "")
    if not (callable(declared) or hasattr(declared, "draw")):
        decorator = "local_equilibrium" if options.get("is_profile") else role
        raise InputError(f"sg.{decorator} goes above a function, and was given {brief(declared)}")
    if isinstance(declared, type) and role == "observable" and any(options.values()):
        raise InputError(f"axes and keep are for a function: the class {declared.__name__} declares its own")
    name = getattr(declared, "__name__", module.rpartition(".")[2])
    options = _options_of(declared) | options
    ENTRIES[module].append(Entry(role, name, declared, frame.f_code.co_filename, frame.f_lineno, **options))
    return declared


@overload
def observable(
    declared: Declared, *, axes: Mapping[str, Any] | None = ..., keep: bool | None = ...
) -> Declared: ...
@overload
def observable(*, axes: Mapping[str, Any] | None = ..., keep: bool | None = ...) -> Any: ...
def observable(
    declared: Any = None, *, axes: Mapping[str, Any] | None = None, keep: bool | None = None
) -> Any:
    """Make a run measure a function at every time, and take its moments over the realisations.

    Use it as a decorator, in a file that the config key ``plugins`` names. `ensemble` needs it only for
    `axes` and `keep`. The table with the function's name holds the ``mean``, ``variance``, ``skewness`` and
    excess ``kurtosis``, each with its error. Its column ``rough`` is 1 where the errors of the last two
    cannot be trusted. Its axes are ``delta``, ``time`` and those of the array.

    A keyword-only parameter without a default is a key that must be set. One with a leading underscore, or
    with a default that no config can hold, such as a function, is no key. Numba functions in the file are
    compiled in every job, even with ``cache=True``, since that cache can serve old code.

    A `functools.partial` or a `functools.wraps` wrapper of a decorated function has its `axes` and `keep`,
    unless you give others. ``axes={}`` gives none.

    Parameters
    ----------
    declared : function, or subclass of Observable
        The function takes a `Snapshot`, and returns a number or an array of a fixed shape. NaN or a masked
        entry leaves that realisation out. Its keyword-only parameters become config keys.
    axes : dict, optional
        The name of each axis of the array, with its labels, which are all numbers or all text. Without it,
        the axis ``index`` counts the entries as `numpy.ravel` does. A pandas or xarray value that has labels
        is filed by them, and they must not change. Without `axes`, its first labels are the axes.
    keep : bool, optional
        Whether to store the value of every realisation, for `Results.values`. Each number takes 8 bytes.

    Returns
    -------
    function or class
        `declared` itself.

    Examples
    --------
    >>> @sg.observable(axes={"x": [-2, 0]}, keep=True)
    ... def spins(snapshot):
    ...     return np.diff(snapshot.magnetisation([-3, -1, 1]))
    >>> spins(snapshot)
    array([ 1., -1.])
    """
    if keep not in (True, False, None):
        raise InputError(f"keep must be True or False, got {brief(keep)}")
    given: dict[str, Any] = {} if axes is None else {"axes": checked_axes(axes)}
    given |= {} if keep is None else {"keep": bool(keep)}
    note: Any = partial(_note, "observable", **given)
    return note if declared is None else note(declared)


def initial_state(declared: Declared) -> Declared:
    """Offer a function, by its name, to the config key ``initial_state``.

    Use it as a decorator, in a file that the config key ``plugins`` names.

    Parameters
    ----------
    declared : function
        It takes a `Model`, the length of the box and the realisation's own `numpy.random.Generator`, and
        returns a `State`. Its keyword-only parameters become config keys.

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
    array([1, 3])
    """
    return _note("initial_state", declared, is_profile=False)


def local_equilibrium(declared: Declared) -> Declared:
    """Turn a function of x into an initial state, in which the gas is locally as that function says.

    Use it as a decorator, in a plug-in or for the ``initial_state`` of `ensemble`. Distant places start
    uncorrelated. The profile takes the place of the keys ``densities`` and ``filling``. It also sets an
    ``s_max``, a ``length`` and ``profile_edges`` that are not given. `theory.euler` takes the same function.

    Parameters
    ----------
    declared : function
        It takes an array of x, and returns a dict. Its keyword-only parameters become config keys. Each
        quantity in the dict is a number or an array over x:

        - ``densities``: a list with the ρ_s of each species, within the limits that `Model` has;
        - ``temperature`` and ``drift``, by default 1 and 0: a rapidity is drift + √temperature times one
          from the model's law;
        - ``up``, in place of all those: the probability that a spin is up. Spins are then independent.

    Returns
    -------
    function
        `declared` itself.

    Examples
    --------
    >>> @sg.local_equilibrium
    ... def slope(x, *, width=50.0):
    ...     return {"densities": [0.4 - 0.3 * np.tanh(x / width)], "temperature": 2}
    >>> keys = dict(deltas=1, times=20, profile_edges=[-40, 0, 40], realisations=200)
    >>> table = sg.ensemble("local_profile", initial_state=slope, **keys)["local_profile"]
    >>> table.density_theory.sel(delta=1, species=1).values.round(2)
    array([[0.51, 0.29],
           [0.53, 0.38]])
    """
    return _note("initial_state", declared, is_profile=True)


def figure(declared: Declared) -> Declared:
    """Make a run draw a figure of yours, save it under the function's name, and show it in the report.

    Use it as a decorator, in a file that the config key ``plugins`` names.

    Parameters
    ----------
    declared : function
        It takes the `Results` and an empty matplotlib figure to draw on. Its docstring is the caption.
        Its keyword-only parameters become config keys.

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


def noted(declared: object) -> list[Entry]:
    """What the decorators in this process were told about a function, the latest first."""
    return [each for entries in ENTRIES.values() for each in reversed(entries) if each.declared is declared]


def _options_of(declared: object) -> dict[str, Any]:
    """The options that a decorator gave to a function, or else to the one that it wraps."""
    for _ in range(_DEEPEST_WRAPPING):
        for entry in noted(declared):
            return {"axes": entry.axes, "keep": entry.keep, "is_profile": entry.is_profile}
        declared = next((getattr(declared, name) for name in _WRAPPERS if hasattr(declared, name)), None)
    return {}


def taken_names(entries: Iterable[Entry]) -> set[str]:
    """The names of users' observables, tables and figures, which ours give way to.

    They are in small letters, since some file systems do not tell those from capitals.
    """
    own = (entry for entry in entries if entry.is_users and entry.role != "initial_state")
    return {
        name.casefold() for each in own for name in (each.name, *getattr(each.declared, "table_axes", ()))
    }


def in_process(role: str, name: str, declared: Any) -> Entry:
    """The entry of something that was handed over directly, with the options of any decorator on it."""
    if entry := next((each for each in noted(declared) if each.role == role), None):
        return replace(entry, name=name, digest=_IN_PROCESS)
    code = getattr(declared, "__code__", None)
    file, line = (code.co_filename, code.co_firstlineno) if code else ("sg.ensemble", 1)
    return Entry(role, name, declared, file, line, _IN_PROCESS, **_options_of(declared))


@cache
def built_in(package: str, role: str) -> list[Entry]:
    """What the modules of one of our packages declare, in the order of their names."""
    modules = pkgutil.walk_packages(import_module(package).__path__, f"{package}.")
    found = [entry for module in modules for entry in ENTRIES[import_module(module.name).__name__]]
    return sorted((entry for entry in found if entry.role == role), key=lambda entry: entry.name)
