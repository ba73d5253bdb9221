"""What is tried before the first job, so that a run which cannot work says so at once."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Collection, Iterator
from pathlib import Path

from solitongas.config import Config
from solitongas.errors import LaunchError
from solitongas.launch import environment
from solitongas.launch.checks import mpi_io
from solitongas.launch.checks.probe import probe
from solitongas.launch.cluster import slurm
from solitongas.launch.cluster.site import LocalSite, SlurmSite
from solitongas.launch.locations import python
from solitongas.stages.process import LATE_IMPORTS
from solitongas.stages.ranks import LAUNCHER_VARIABLE, SERIAL_WRITING_VARIABLE, library_name
from solitongas.storage.layout import MPI_STAGES

# The libraries are tried first only for a run longer than this. A shorter one soon fails by itself.
_SECONDS_WORTH_A_TRIAL = 60
_PROBE_SECONDS = 45
_SHARED_MB = 8
_COUNT_RANKS = python("stages.ranks")
_MISMATCH = (
    "Set the key launcher to the mpiexec of that library, "
    "or set MPI4PY_LIBMPI to the library of that launcher."
)
# What launchers print for the causes that have another way out.
_ADVICE = {
    "run as root": "Be another user, or set OMPI_ALLOW_RUN_AS_ROOT=1 and OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1.",
    "not enough slots": "Lower ranks or --cores, or set the key launcher to `mpiexec --oversubscribe`.",
    "unable to get host address": "Add this machine's name to /etc/hosts, or set HYDRA_IFACE=lo.",
    "MPIDI_UCX_init": "MPICH's usual transport fails here, as under gVisor: set MPIR_CVAR_CH4_NETMOD=ofi.",
}


def prepare(
    config: Config, site: LocalSite | SlurmSite, output: Path, stages: Collection[str], seconds: float
) -> Iterator[str]:
    """Set the environment of the jobs of these stages, and yield what the user should know of it."""
    if seconds > _SECONDS_WORTH_A_TRIAL:
        require_libraries(stages)
    if not set(stages) & set(MPI_STAGES):
        return
    launcher = site.launcher(config) if site.ranks > 1 or config.launcher else []
    os.environ[LAUNCHER_VARIABLE] = shlex.join(launcher)
    start_ranks = require_one_world(launcher, site) if launcher and isinstance(site, LocalSite) else None
    writes_together = launcher and "aggregate" in stages and not os.environ.get(SERIAL_WRITING_VARIABLE)
    if writes_together and (obstacle := mpi_io.obstacle(output, start_ranks)):
        os.environ[SERIAL_WRITING_VARIABLE] = obstacle
        yield f"One rank will write each aggregate, with the same values: {obstacle}."


def prepare_submissions(output: Path) -> None:
    """Call it before Snakemake makes its executor, which would drop SLURM_CONF with an outer job."""
    slurm.require_submittable(output)
    environment.forget_outer_rank()
    if "SLURM_JOB_ID" in os.environ:
        environment.forget_outer_job()


def require_one_world(launcher: list[str], site: LocalSite) -> list[str]:
    """Start ranks that do nothing but count themselves, and return the words that start them."""
    prepare_local_ranks(launcher, site)
    start_ranks = [*launcher, "-n", str(site.ranks)]
    trial = probe([*start_ranks, *_COUNT_RANKS], _PROBE_SECONDS)
    if not trial.failure and str(site.ranks) in trial.stdout.split():
        return start_ranks
    pair = f"launcher {shlex.join(launcher)} and MPI library {library_name()}"
    if not trial.failure:
        raise LaunchError(
            f"{pair} do not match: they start separate worlds, not one of {site.ranks} ranks. {_MISMATCH}"
        )
    advice = next(
        (each for sign, each in _ADVICE.items() if re.search(sign, trial.stdout + trial.stderr)), None
    )
    if _lacks_shared_memory(site.ranks):
        advice = f"Ranks need {_SHARED_MB} MB each in /dev/shm: see docker run --shm-size."
    if not advice and probe(_COUNT_RANKS, _PROBE_SECONDS).failure:
        advice = "That library fails without any launcher too: check its settings, or use another MPI."
    raise LaunchError(f"{pair} did not start {site.ranks} ranks ({trial.failure}). {advice or _MISMATCH}")


def _lacks_shared_memory(ranks: int, folder: Path = Path("/dev/shm")) -> bool:
    """A rank that writes to a full /dev/shm only gets a signal."""
    return folder.exists() and (
        not os.access(folder, os.W_OK) or shutil.disk_usage(folder).free < ranks * _SHARED_MB * 1e6
    )


def prepare_local_ranks(launcher: list[str], site: LocalSite) -> None:
    environment.forget_outer_rank()
    needs_other_nodes = site.processes > (os.cpu_count() or 1) and (
        os.environ.get("SLURM_JOB_NUM_NODES", "1") != "1"
    )
    # Any other launcher, such as srun, was chosen to use the job that this run is in.
    if Path(launcher[0]).name.startswith(("mpiexec", "mpirun")) and not needs_other_nodes:
        environment.forget_outer_job()
    # Open MPI 4 and 5 would bind the ranks of jobs that run side by side to the same cores.
    binding = os.environ.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")
    os.environ.setdefault("PRTE_MCA_hwloc_default_binding_policy", binding)
    if sys.platform == "darwin":
        # With its default provider, MPICH can abort in MPI_Finalize.
        os.environ.setdefault("FI_PROVIDER", "tcp")


def require_libraries(stages: Collection[str]) -> None:
    late = (module for stage in stages for module in LATE_IMPORTS.get(stage, ()))
    modules = ", ".join([*(f"solitongas.stages.{name}" for name in ["__main__", *stages]), *late])
    trial = probe([sys.executable, "-P", "-c", f"import {modules}"], seconds=300)
    if trial.failure:
        raise LaunchError(
            f"a library that the jobs need does not load ({trial.last_words}). Load the modules that it was "
            "built with, or install it again."
        )
