"""Checking that the ranks which a launcher starts form one world."""

import re
import shlex

from solitongas.errors import LaunchError
from solitongas.launch.checks.probe import Trial, probe
from solitongas.launch.environment import shared_memory_shortage
from solitongas.launch.locations import python
from solitongas.stages.ranks import library_name

_PROBE_SECONDS = 45
_COUNT_RANKS = python("stages.ranks")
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
