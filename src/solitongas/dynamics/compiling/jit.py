"""The one place where numba's flags are set. Defining a kernel does not import numba, and using one does."""

from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


# numba tests every signed index for being negative. `array[unsigned(i)]` saves that in a hot loop.
unsigned = np.uintp


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk. NUMBA_DISABLE_JIT=1 leaves plain Python.

    Indices are not checked, and a division by zero gives inf or NaN, as in numpy. There is no
    fastmath, so sums keep their order and results are the same with the JIT on and off.
    """
    return cast(Function, _Kernel(function))


def bare_kernel(function: Function) -> Function:
    """A `kernel` that creates no array, and so need not count references on every call and slice."""
    return cast(Function, _Kernel(function, _nrt=False))


def inlined_kernel(function: Function) -> Function:
    """A `bare_kernel` that becomes part of its callers, since a call passes seven words for each array."""
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True))


def pasted_kernel(function: Function) -> Function:
    """An `inlined_kernel` that is compiled only within its callers, so its callees are not compiled twice."""
    return cast(Function, _Kernel(function, _nrt=False, inline="always"))


class _Kernel:
    """A stand-in for numba's dispatcher that makes the real one on first use, by Python or by a kernel."""

    def __init__(self, function: Callable[..., Any], **hints: bool | str) -> None:
        update_wrapper(self, function)
        self.py_func, self._hints = function, hints | {"no_cfunc_wrapper": True}

    @cached_property
    def _dispatcher(self) -> Any:
        from solitongas.dynamics.compiling.kernel_cache import KernelCache

        flags: dict[str, Any] = {name: value for name, value in self._hints.items() if _is_known_flag(name)}
        flags["error_model"] = "numpy"
        compiled = _numba().njit(**flags)(self.py_func)
        # Absent if the JIT is off, or if numba has renamed it. Every process then compiles for itself.
        if hasattr(compiled, "_cache"):
            compiled._cache = KernelCache(self.py_func, compiled._cache)
        return compiled

    # A method would add a Python frame to every call.
    __call__ = property(attrgetter("_dispatcher"))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # asked by whatever inspects a module
            raise AttributeError(name)
        return getattr(object.__getattribute__(self, "_dispatcher"), name)


def _is_known_flag(name: str) -> bool:
    """Whether this numba accepts a flag. Those that only save time are not public, and so may go away."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)


def select(condition: bool, if_true: int, if_false: int) -> int:
    """`if_true if condition else if_false` for indices, as a conditional move. A plain `if` would jump."""
    return if_true if condition else if_false


@cache
def _numba() -> Any:
    """Import numba, teach it to compile `select`, and return it."""
    import numba
    from numba.extending import lower_builtin, type_callable

    types = numba.boolean, numba.int64, numba.int64
    type_callable(select)(lambda context: lambda condition, if_true, if_false: numba.int64(*types))

    @lower_builtin(select, *types)
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return numba
