"""`solitongas doctor`: what this machine offers a run, and how to mend what it lacks."""

import shlex
import shutil
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from solitongas.config import Config
from solitongas.errors import LaunchError
from solitongas.launch import environment
from solitongas.launch.checks import mpi_io, preflight
from solitongas.launch.checks.probe import probe
from solitongas.launch.cluster.launcher import find_launcher
from solitongas.launch.cluster.site import LocalSite, default_cores
from solitongas.launch.locations import output_folder, python
from solitongas.launch.lock import RunLock
from solitongas.stages.ranks import library_name
from solitongas.storage.files import has_parallel_hdf5
from solitongas.storage.layout import STAGES

#: Begins the line in which a dry run says that the run itself would fail.
REFUSAL = "This machine would refuse the run: "


class Diagnosis(NamedTuple):
    """One line of the doctor's report. A "problem" stops a run, and a "note" only limits it."""

    topic: str
    level: Literal["ok", "note", "problem"]
    text: str

    def __str__(self) -> str:
        return f"{self.level:<8} {self.topic:<12} {self.text}"


def examine(config: Config, arguments: list[str]) -> Iterator[Diagnosis]:
    """Makes the checks of a local run, and tries `solitongas run ARGUMENTS --dry-run`."""
    output = output_folder(config.output)
    start_ranks = yield from _mpi(config)
    yield _hdf5(output, start_ranks)
    yield _slurm()
    try:
        RunLock(output).require_free()
        preflight.require_libraries(STAGES)
        trial = probe(python("__main__", "run", *arguments, "--dry-run"), seconds=600)
        refusal = (trial.stdout + trial.stderr).partition(REFUSAL)[2].partition("\n")[0]
        if trial.failure or refusal:
            raise LaunchError(refusal or trial.last_words.removeprefix("error: "))
    except (LaunchError, OSError) as error:
        yield Diagnosis("run", "problem", str(error))


def _mpi(config: Config) -> Generator[Diagnosis, None, list[str] | None]:
    """Check the MPI library, launcher and ranks in turn. Returns the command that starts ranks, or None."""
    topic, site = "MPI library", LocalSite.choose(config, default_cores(config))
    try:
        yield Diagnosis(topic, "ok", library_name())
        topic = "launcher"
        yield Diagnosis(topic, "ok", shlex.join(launcher := find_launcher(config.launcher)))
        topic = "ranks"
        start_ranks = preflight.require_one_world(launcher, site)
        yield Diagnosis(topic, "ok", f"one world of {site.ranks}")
    except LaunchError as error:
        yield Diagnosis(topic, "problem", str(error))
        return None
    return start_ranks


def _hdf5(output: Path, start_ranks: list[str] | None) -> Diagnosis:
    alone = "one rank writes an aggregate, with the same values"
    if not has_parallel_hdf5():
        fix = "For parallel HDF5 on a cluster, use envs/build-parallel.sh or envs/environment.yaml."
        return Diagnosis("h5py", "note", f"serial: {alone}. {fix}")
    if obstacle := mpi_io.obstacle(environment.nearest_existing(output), start_ranks):
        return Diagnosis("h5py", "note", f"parallel, but {alone}: {obstacle}.")
    return Diagnosis("h5py", "ok", "parallel: all ranks write an aggregate together")


def _slurm() -> Diagnosis:
    if missing := [name for name in ("sbatch", "srun", "squeue", "sinfo") if not shutil.which(name)]:
        fix = "Only --profile slurm needs it: use a login node, or load the slurm module."
        return Diagnosis("Slurm", "note", f"not present (no {missing[0]}). {fix}")
    return Diagnosis("Slurm", "ok", f"present: {shutil.which('sbatch')}")
