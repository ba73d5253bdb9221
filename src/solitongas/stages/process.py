"""The settings of a process that plans a run or does a job. Libraries read them as they load."""

import atexit
import gc
import os

#: The libraries that each stage imports inside its functions. A check that it loads has to try these too.
LATE_IMPORTS = {
    "sample": ["numba"],
    "evolve": ["numba"],
    "statistics": ["scipy.integrate", "scipy.optimize"],
    "figures": ["matplotlib.figure", "pandas"],
}


def prepare() -> None:
    """Set this process to one thread, no display and rare garbage collection. Call it before numpy loads."""
    # Ranks already fill the cores, and a threaded BLAS would also sum in an order of its own.
    for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    # A notebook names a backend that only its own environment may have.
    os.environ["MPLBACKEND"] = "agg"
    # To look for its plug-ins, pydantic would read the description of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Libraries make many objects that live to the end, so scanning them is wasted, above all at exit.
    gc.set_threshold(200_000, 50, 50)
    atexit.register(gc.freeze)
    # Having freed a block this large, glibc reuses smaller ones in place of asking for fresh pages each time.
    bytes(30 << 20)
