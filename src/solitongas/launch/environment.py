"""Making a run independent of the terminal, the home folder and whatever job or launcher it starts in."""

import getpass
import os
import re
import resource
import shutil
import signal
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from solitongas.errors import InputError, LaunchError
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

# The flag of each limit, and the megabytes of it that the libraries of a job take.
_ADDRESS_LIMITS = {resource.RLIMIT_AS: ("v", 700), resource.RLIMIT_DATA: ("d", 500)}
_SHARED_MEMORY = Path("/dev/shm")
# MPICH takes 5.4 MB, of which 1.1 cannot be moved. Docker gives a container 64 MB in all.
_SHARED_BYTES_PER_RANK = 8e6
_SHARED_MEMORY_FOLDERS = (
    "UCX_POSIX_DIR",
    "OMPI_MCA_btl_vader_backing_directory",
    "OMPI_MCA_btl_sm_backing_directory",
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


def shared_memory_shortage(ranks: int) -> str | None:
    """Why /dev/shm, through which the ranks of one machine talk, cannot serve this many, or None."""
    if sys.platform != "linux":
        return None
    if not _SHARED_MEMORY.is_dir():
        return f"{_SHARED_MEMORY} is missing"
    if (free := shutil.disk_usage(_SHARED_MEMORY).free) < ranks * _SHARED_BYTES_PER_RANK:
        return f"{_SHARED_MEMORY} has only {free / 1e6:.0f} MB free"
    return None if can_write(_SHARED_MEMORY) else f"{_SHARED_MEMORY} cannot be written"


def spare_shared_memory(ranks: int) -> None:
    if shared_memory_shortage(ranks):
        for name in _SHARED_MEMORY_FOLDERS:
            os.environ.setdefault(name, tempfile.gettempdir())


def _open_closed_streams() -> None:
    """Open /dev/null for each standard stream that is closed, as after `>&- 2>&-`.

    Snakemake cannot do without them, and a data file must not get their descriptors.
    """
    for name, mode in {"stdin": "r", "stdout": "w", "stderr": "w"}.items():
        if getattr(sys, name) is None:
            stream = Path(os.devnull).open(mode)  # noqa: SIM115
            os.set_inheritable(stream.fileno(), True)
            setattr(sys, name, stream)


def prepare() -> None:
    """Give this process and its children a user's name, and folders for temporary files and caches.

    Call it before matplotlib and numba are imported, which read these variables then.
    """
    keep_ignoring_hangups()
    _open_closed_streams()
    process.prepare()
    _require_address_space()
    try:
        getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name, and Snakemake asks for one.
        os.environ["USER"] = str(os.getuid())
    try:
        temporary = tempfile.gettempdir()
    except OSError as error:
        raise LaunchError("no temporary folder can be written: set TMPDIR to one that can.") from error
    if "TMPDIR" in os.environ:
        # The given TMPDIR may be that of a job that has ended, or of another node.
        os.environ["TMPDIR"] = temporary
    try:
        Path.home()
    except RuntimeError:  # A container's user may have no home folder.
        os.environ["HOME"] = str(_private_folder())
    if not can_write(_user_folder("XDG_CACHE_HOME", ".cache") / "snakemake"):
        os.environ["XDG_CACHE_HOME"] = str(_private_folder())
    settings = os.environ.get("MPLCONFIGDIR") or _user_folder("XDG_CONFIG_HOME", ".config") / "matplotlib"
    if not can_write(Path(settings)):
        os.environ["MPLCONFIGDIR"] = str(_private_folder() / "matplotlib")


def _require_address_space() -> None:
    """Refuse a limit that leaves no room for the libraries, which would hang or crash."""
    for limit, (flag, libraries) in _ADDRESS_LIMITS.items():
        allowed, needed = resource.getrlimit(limit)[0], 1e6 * libraries
        if allowed != resource.RLIM_INFINITY and allowed < needed:
            raise LaunchError(
                f"`ulimit -{flag}` allows a process {allowed / 1e6:.0f} MB, and a job needs about "
                f"{needed / 1e6:.0f} MB: raise that limit to {needed / 1024:.0f} or more."
            )


def nearest_existing(folder: Path) -> Path:
    return next(path for path in [folder, *folder.parents] if path.exists())


def can_write(folder: Path) -> bool:
    """Whether files could be made in a folder, which need not exist yet. Nothing is left behind."""
    try:
        # Permissions alone miss a full quota, and what root may not do.
        with tempfile.TemporaryFile(dir=nearest_existing(folder), buffering=0) as trial:
            return folder.is_absolute() and bool(trial.write(b"0"))
    except OSError:
        return False


def require_writable(folder: Path) -> None:
    if not can_write(folder):
        raise InputError(
            f"cannot write to {folder}. Check its permissions and space, or choose another output."
        )


def _user_folder(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or Path.home() / default)


def _private_folder() -> Path:
    return private_folder("cache") or Path(tempfile.mkdtemp(prefix="solitongas-cache-"))
