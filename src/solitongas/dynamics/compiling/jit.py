"""The one place where numba's flags are set."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import lower_builtin, type_callable

from solitongas.dynamics.compiling.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# numba tests every signed index for being negative. `array[unsigned(i)]` saves that in a hot loop.
unsigned = np.uintp


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk. NUMBA_DISABLE_JIT=1 leaves plain Python.

    Indices are not checked, and a division by zero gives inf or NaN, as in numpy. There is no
    fastmath, so sums keep their order and results are the same with the JIT on and off.
    """
    return _compile(function)


def bare_kernel(function: Function) -> Function:
    """A `kernel` that creates no array, and so need not count references on every call and slice."""
    return _compile(function, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """A `bare_kernel` that becomes part of its callers. A call passes seven words for each array."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **hints: bool) -> Function:
    hints["no_cfunc_wrapper"] = True
    flags: dict[str, Any] = {name: value for name, value in hints.items() if _is_known_flag(name)}
    flags["error_model"] = "numpy"
    compiled: Any = numba.njit(**flags)(function)
    # Absent if the JIT is off, or if numba has renamed it. Every process then compiles for itself.
    if hasattr(compiled, "_cache"):
        compiled._cache = KernelCache(function, flags, compiled._cache)
    return compiled


def _is_known_flag(name: str) -> bool:
    """numba refuses a flag that it does not know. Those that only save time are not part of its interface."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)


def select(condition: bool, if_true: int, if_false: int) -> int:
    """A choice between two indices that stays a conditional move. LLVM turns a plain `if` into a jump."""
    return if_true if condition else if_false


@type_callable(select)
def _type_select(context: Any) -> Callable[..., Any]:
    return lambda condition, if_true, if_false: numba.int64(numba.boolean, numba.int64, numba.int64)


@lower_builtin(select, numba.boolean, numba.int64, numba.int64)
def _lower_select(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    choice = builder.select(*arguments)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice
