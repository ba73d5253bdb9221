"""Describes as text all that numba would compile into a kernel, so that the cache notices any change.

Only what is known to be described in full is accepted. Anything else raises `UnknownIngredient`, and the
kernel is then compiled in every process: slow, but never stale.
"""

import builtins
import cmath
import dis
import hashlib
import inspect
import math
import operator
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache
from types import CodeType, EllipsisType, ModuleType, NoneType
from typing import Any, get_origin

import numba
import numpy as np

# What these hold changes only with their versions.
_LIBRARIES = (builtins, cmath, math, operator, numba, np)


class UnknownIngredient(Exception):
    """A kernel uses a value whose changes could go unnoticed."""


def describe_function(function: Callable[..., Any], describe_other: Callable[[Any], str]) -> str:
    """Text that describes a function's code, defaults and closure, and the globals that it reads.

    `describe_other` describes whatever is not a plain value, such as another kernel.
    """

    def describe(value: Any) -> str:
        if isinstance(value, CodeType):
            flags = value.co_flags | inspect.CO_OPTIMIZED  # which numba clears under a profiler
            shape = value.co_argcount, value.co_kwonlyargcount, flags, value.co_exceptiontable
            names = value.co_names, value.co_varnames, value.co_cellvars, value.co_freevars
            used = tuple(_globals_read(value, vars(builtins) | function.__globals__))
            return describe((value.co_code, shape, names, value.co_consts, used))
        if isinstance(value, tuple):
            return f"{getattr(value, '_fields', '')}({', '.join(map(describe, value))})"
        if isinstance(value, slice):  # a constant from Python 3.14 on
            return f"slice{describe((value.start, value.stop, value.step))}"
        if isinstance(value, frozenset):  # of `x in {1, 2}`, in an order that may differ between processes
            return f"frozenset{sorted(map(describe, value))}"
        if isinstance(value, np.ndarray | np.generic):
            return (
                f"{value.dtype!r} {value.shape} {value.strides} {hashlib.sha256(value.tobytes()).hexdigest()}"
            )
        if isinstance(value, NoneType | EllipsisType | int | float | complex | str | bytes | Enum | np.dtype):
            return repr(value)
        if get_origin(value):  # in the annotations of a nested function
            return repr(value)
        if isinstance(value, type) and issubclass(value, tuple | Exception):
            defaults = tuple(getattr(value, "_field_defaults", {}).items())
            return describe((value.__module__, value.__qualname__, getattr(value, "_fields", ()), defaults))
        return _library_names().get(id(value)) or describe_other(value)

    defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
    closure = tuple(cell.cell_contents for cell in function.__closure__ or ())
    return describe((function.__module__, function.__qualname__, function.__code__, defaults, closure))


def describe_type(numba_type: Any) -> str:
    """Text that describes a numba type. It adds a named tuple's fields, since their order is compiled in."""
    if hasattr(numba_type, "dispatcher"):  # a kernel as an argument, whose code is compiled in too
        raise UnknownIngredient(numba_type)
    members = [describe_type(member) for member in getattr(numba_type, "types", ())]
    return f"{numba_type} {getattr(numba_type, 'fields', '')} {members}"


def _globals_read(code: CodeType, namespace: dict[str, Any]) -> Iterator[object]:
    """Yield the value of each global that code reads, following `package.module.name` and `Class.name`."""
    for name, *attributes in _dotted_names(code):
        value = namespace[name]
        while attributes and isinstance(value, ModuleType | type):
            value = getattr(value, attributes.pop(0))
        yield value


@cache
def _dotted_names(code: CodeType) -> list[list[str]]:
    names: list[list[str]] = []
    follows_global = False
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            names.append([instruction.argval])
            follows_global = True
        elif follows_global and instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            names[-1].append(instruction.argval)
        elif instruction.opname != "EXTENDED_ARG":
            follows_global = False
    return names


@cache
def _library_names() -> dict[int, str]:
    return {
        id(value): f"{library.__name__}.{name}"
        for library in _LIBRARIES
        for name, value in vars(library).items()
        if callable(value) and not name.startswith("_")
    }
