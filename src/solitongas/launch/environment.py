"""Making a run independent of the terminal, the home folder and whatever job or launcher it starts in."""

import os
import re
import signal
import tempfile
from contextlib import suppress
from pathlib import Path

from solitongas.stages import process
from solitongas.storage.atomic import private_folder

INTERRUPTED = "Interrupted. Finished batches are kept: type the same command to go on."

# What a launcher tells one rank. Settings such as OMPI_MCA_btl and PMIX_MCA_gds are the user's, and stay.
_OF_A_RANK = re.compile(
    r"PMI2?_.*|PMIX_(?!MCA_|INSTALL_PREFIX).*|HYDI_.*|MPI_LOCAL.*|PALS_.*|PRTE_LAUNCHED|ORTE_.*"
    r"|OMPI_(COMM_WORLD_.*|UNIVERSE_SIZE|APP_CTX_.*|NUM_APP_CTX|FIRST_RANKS|ARGV|COMMAND|FILE_LOCATION)"
    r"|OMPI_MCA_(ess.*|pmix|initial_wdir|num_procs|cpu_type|mpi_oversubscribe|shmem_RUNTIME_QUERY_hint)"
    r"|OMPI_MCA_orte_(app_num|bound_at_launch|ess_.*|.*_uri|.*_session_dir|launch|num_nodes|precondition_.*)"
)
# What a scheduler tells one job. A launcher that finds these starts its ranks through that scheduler.
_OF_A_JOB = re.compile(
    r"SLURMD?_(?!CONF$|CONF_SERVER$|MPI_TYPE$|JWT$|CLUSTERS$).*|PBS_.*|LSB_.*|LOADL_.*|FLUX_.*|COBALT_.*"
    r"|PE_HOSTFILE|SGE_ROOT|(I_MPI_)?HYDRA_(BOOTSTRAP.*|LAUNCHER.*|RMK)|(OMPI|PRTE)_MCA_plm_slurm_args"
)


def keep_ignoring_hangups() -> None:
    """Under nohup, block SIGHUP too, here and in every child: MPI gives an ignored one a handler."""
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
        # Threads that exist already have not blocked it.
        with suppress(ValueError):
            signal.signal(signal.SIGHUP, signal.SIG_IGN)


def forget_outer_rank() -> None:
    _forget(_OF_A_RANK)


def forget_outer_job() -> None:
    _forget(_OF_A_JOB)


def _forget(pattern: re.Pattern[str]) -> None:
    for name in list(filter(pattern.fullmatch, os.environ)):
        del os.environ[name]


def prepare() -> None:
    """Give this process and its children folders for scratch and caches. Call it before numpy loads."""
    keep_ignoring_hangups()
    process.prepare()
    if "TMPDIR" in os.environ:
        # It may be that of a job that has ended, and MPI would not start.
        os.environ["TMPDIR"] = tempfile.gettempdir()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if not os.access(nearest_existing(cache), os.W_OK) and (private := private_folder("cache")):
        os.environ["XDG_CACHE_HOME"] = os.environ["MPLCONFIGDIR"] = str(private)


def nearest_existing(folder: Path) -> Path:
    return next(path for path in [folder, *folder.parents] if path.exists())
