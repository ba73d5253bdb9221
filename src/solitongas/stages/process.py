"""The settings of a process that plans a run or does a job. Libraries read them as they load."""

import atexit
import gc
import os

#: What each stage imports only when it gets there, so that loading its module does not try these.
LATE_IMPORTS = {
    "sample": ["numba"],
    "evolve": ["numba"],
    "statistics": ["scipy.integrate", "scipy.optimize"],
    "figures": ["matplotlib.figure", "pandas"],
}


def prepare() -> None:
    # Ranks already fill the cores, and a threaded BLAS would also sum in an order of its own.
    for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    # A notebook names a backend that only its own environment may have.
    os.environ["MPLBACKEND"] = "agg"
    # Looking for them reads the description of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Libraries make many objects that live to the end, so scanning them is wasted, above all at exit.
    gc.set_threshold(200_000, 50, 50)
    atexit.register(gc.freeze)
    # Having freed a block this large, glibc reuses smaller ones in place of asking for fresh pages each time.
    bytes(30 << 20)
