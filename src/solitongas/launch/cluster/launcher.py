"""Choosing the command that starts MPI ranks, and checking that they form one world."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

from solitongas.errors import LaunchError
from solitongas.launch.environment import shared_memory_shortage
from solitongas.launch.probe import Trial, probe

_PROBE_SECONDS = 45
_COUNT_RANKS = [sys.executable, "-P", "-m", "solitongas.parallel"]
_MISMATCH = (
    "Set the key launcher to the mpiexec of that library, "
    "or set MPI4PY_LIBMPI to the library of that launcher."
)
#: What launchers print for the causes that have another way out.
_ADVICE = {
    "run as root": "Be another user, or set OMPI_ALLOW_RUN_AS_ROOT=1 and OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1.",
    "not enough slots": "Lower ranks or --cores, or set the key launcher to `mpiexec --oversubscribe`.",
    "unable to get host address": "Add this machine's name to /etc/hosts, or set HYDRA_IFACE=lo.",
    "MPIDI_UCX_init": "MPICH's usual transport fails here, as under gVisor: set MPIR_CVAR_CH4_NETMOD=ofi.",
}
# A rank that writes to a full /dev/shm only gets a signal.
_OF_SHARED_MEMORY = re.compile("shm|shared.memory|bus error|segmentation fault", re.IGNORECASE)


def library_name() -> str:
    from solitongas import parallel  # Loading MPI is slow, and a run with nothing to do never needs it.

    return parallel.library_name()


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
    """`mpi_type` is srun's --mpi value, "auto" for the one that suits the library, or "site" for none."""
    if mpi_type == "auto":
        mpi_type = "pmix" if "Open MPI" in library_name() else "pmi2"
    # Without the first option, srun lets the other ranks wait for a dead one until the time limit.
    return ["srun", "--kill-on-bad-exit=1", *([] if mpi_type == "site" else [f"--mpi={mpi_type}"])]


def require_one_world(launcher: list[str], ranks: int) -> None:
    """Start `ranks` ranks that do nothing but count themselves."""
    trial = probe([*launcher, "-n", str(ranks), *_COUNT_RANKS], _PROBE_SECONDS)
    if not trial.failure and str(ranks) in trial.stdout.split():
        return
    pair = f"launcher {shlex.join(launcher)} and MPI library {library_name()}"
    if trial.failure:
        raise LaunchError(f"{pair} did not start {ranks} ranks ({trial.failure}). {_advice(trial, ranks)}")
    raise LaunchError(
        f"{pair} do not match: they start separate worlds, not one of {ranks} ranks. {_MISMATCH}"
    )


def _advice(trial: Trial, ranks: int) -> str:
    said = trial.stdout + trial.stderr
    if (shortage := shared_memory_shortage(ranks)) and _OF_SHARED_MEMORY.search(said):
        return f"Ranks need shared memory, and {shortage}: enlarge it, as with docker run --shm-size=1g."
    if advice := next((advice for sign, advice in _ADVICE.items() if sign in said), None):
        return advice
    if probe(_COUNT_RANKS, _PROBE_SECONDS).failure:
        return "That library fails without any launcher too: check its settings, or use another MPI."
    return _MISMATCH
