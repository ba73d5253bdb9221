"""The one place where numba's flags are set."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    return numba.njit(cache=True, error_model="numpy")(function)
