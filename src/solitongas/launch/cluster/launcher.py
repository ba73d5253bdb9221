"""Choosing the command that starts MPI ranks."""

import os
import shlex
import shutil
import sys
from pathlib import Path

from solitongas.errors import LaunchError
from solitongas.stages.ranks import library_name


def find_launcher(configured: str | None) -> list[str]:
    """The words before "-n RANKS command". The program's path is absolute, as jobs run in another folder."""
    if configured is None:
        for name in ("mpiexec", "mpirun"):
            if program := _find_program(name):
                return [program]
        raise LaunchError(
            f"found no mpiexec to go with {library_name()}. Load your MPI module, or set the key launcher."
        )
    if program := _find_program(configured):
        return [program]
    try:
        name, *options = shlex.split(configured)
    except ValueError as error:
        raise LaunchError(f"launcher {configured!r} is not a command: check its quotes") from error
    if program := _find_program(name):
        return [program, *options]
    raise LaunchError(f"launcher {name!r} was not found. Give its path, or leave the key out.")


def _find_program(name: str) -> str | None:
    # This environment's launcher comes first, activated or not, unless mpi4py is told to use another MPI.
    own = str(Path(sys.executable).parent)
    others = [folder for folder in os.get_exec_path() if folder != own]
    redirected = "MPI4PY_LIBMPI" in os.environ or "MPI4PY_MPIABI" in os.environ
    folders = [*others, own] if redirected else [own, *others]
    found = shutil.which(name, path=os.pathsep.join(folders))
    return found and str(Path(found).absolute())


def srun_launcher(mpi_type: str) -> list[str]:
    """The srun command for ranks. `mpi_type` is its --mpi, "auto" to suit the library, or "site" for none."""
    if mpi_type == "auto":
        mpi_type = "pmix" if "Open MPI" in library_name() else "pmi2"
    # Without the first option, srun lets the other ranks wait for a dead one until the time limit.
    return ["srun", "--kill-on-bad-exit=1", *([] if mpi_type == "site" else [f"--mpi={mpi_type}"])]
