"""What is tried before the first job, so that a run which cannot work says so at once."""

import os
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
from solitongas.launch.checks.world import require_one_world
from solitongas.launch.cluster import slurm
from solitongas.launch.cluster.site import LocalSite, SlurmSite
from solitongas.stages.process import LATE_IMPORTS
from solitongas.stages.ranks import LAUNCHER_VARIABLE, SERIAL_WRITING_VARIABLE
from solitongas.storage.layout import MPI_STAGES

# The libraries are tried first only for a run longer than this. A shorter one soon fails by itself.
_SECONDS_WORTH_A_TRIAL = 60


def prepare(
    config: Config, site: LocalSite | SlurmSite, output: Path, stages: Collection[str], seconds: float
) -> Iterator[str]:
    """Set the environment of the jobs of these stages, and yield what the user should know of it."""
    require_shell()
    if seconds > _SECONDS_WORTH_A_TRIAL:
        require_libraries(stages)
    if isinstance(site, SlurmSite):
        slurm.require_submittable(output)
        environment.forget_outer_rank()
        if "SLURM_JOB_ID" in os.environ:
            # Jobs must not inherit the outer job's variables. The executor would drop SLURM_CONF with them.
            environment.forget_outer_job()
    if not set(stages) & set(MPI_STAGES):
        return
    launcher = site.launcher(config) if site.ranks > 1 or config.launcher else []
    os.environ[LAUNCHER_VARIABLE] = shlex.join(launcher)
    if not launcher:
        return
    if isinstance(site, LocalSite):
        prepare_local_ranks(launcher, site)
        require_one_world(launcher, site.ranks)
    if "aggregate" in stages and not os.environ.get(SERIAL_WRITING_VARIABLE):
        ranks = [*launcher, "-n", str(site.ranks)] if isinstance(site, LocalSite) else None
        if obstacle := mpi_io.obstacle(output, ranks):
            os.environ[SERIAL_WRITING_VARIABLE] = obstacle
            yield f"One rank will write each aggregate, with the same values: {obstacle}."


def prepare_local_ranks(launcher: list[str], site: LocalSite) -> None:
    environment.forget_outer_rank()
    environment.spare_shared_memory(site.processes)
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


def require_shell() -> None:
    if not shutil.which("bash"):
        raise LaunchError("found no bash on PATH, and Snakemake starts every job with it. Install bash.")


def require_libraries(stages: Collection[str], also: Collection[str] = ()) -> None:
    late = (module for stage in stages for module in LATE_IMPORTS.get(stage, ()))
    modules = ", ".join([*(f"solitongas.stages.{name}" for name in ["__main__", *stages]), *late, *also])
    trial = probe([sys.executable, "-P", "-c", f"import {modules}"], seconds=300)
    if trial.failure:
        raise LaunchError(
            f"a library that the jobs need does not load ({trial.last_words}). Load the modules that it was "
            "built with, or install it again."
        )
