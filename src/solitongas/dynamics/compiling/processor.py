"""The width of the vectors that the kernels use, from the processor that numba compiles for.

The choice follows numba's list of features. Unless it is `generic`, NUMBA_CPU_NAME alone leaves that list as
the host's.
"""

from typing import Any

import numba

# The processor's features that each number of lanes needs.
_NEEDS = {8: {"avx2", "avx512f", "avx512vl"}, 4: {"avx2"}}
# To LLVM, switching off one of these switches off all that came later.
_FOUNDATIONS = {"sse", "sse2", "sse3", "ssse3", "sse4.1", "sse4.2", "avx"}


def lanes_for(features: str) -> int:
    """The floats in a vector, given LLVM's features such as "+avx2,-avx512f". 1 means no vectors."""
    on, off = ({name[1:] for name in features.split(",") if name[:1] == sign} for sign in "+-")
    if "avx512f" in on and off & {"fma", "f16c"}:
        off.add("avx512f")
    return next((lanes for lanes, needs in _NEEDS.items() if needs <= on - off and not off & _FOUNDATIONS), 1)


def _target_features() -> str:
    """The features that numba compiles for, after NUMBA_CPU_NAME, NUMBA_CPU_FEATURES and NUMBA_ENABLE_AVX."""
    compiled: Any = numba.njit(lambda: None)
    triple, _, features = compiled.targetctx.codegen().magic_tuple()
    return str(features) if triple.startswith("x86_64") else ""


STRUCT_PROXY: Any = None
try:
    from numba.core.cgutils import create_struct_proxy

    STRUCT_PROXY, LANES = create_struct_proxy, lanes_for(_target_features())
except (AttributeError, ImportError, TypeError, ValueError):  # the JIT is off, or numba has renamed something
    LANES = 1
# numba compiles only the branches that this constant leaves open.
IN_VECTORS = LANES > 1
