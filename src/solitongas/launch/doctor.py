"""`solitongas doctor`: what this machine offers a run, and how to mend what it lacks."""

import shlex
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from solitongas.config import Config
from solitongas.errors import LaunchError
from solitongas.launch.launcher import find_launcher, library_name, require_one_world


@dataclass(frozen=True)
class Finding:
    """A "problem" stops a run. A "note" only limits it."""

    topic: str
    level: Literal["ok", "note", "problem"]
    text: str

    def __str__(self) -> str:
        return f"{self.level:<8} {self.topic:<12} {self.text}"


def examine(config: Config) -> Iterator[Finding]:
    yield from _mpi(config)
    yield _hdf5()
    yield _slurm()


def _mpi(config: Config) -> Iterator[Finding]:
    """Each check needs the one before it."""
    topic = "MPI library"
    try:
        yield Finding(topic, "ok", library_name())
        topic = "launcher"
        launcher = find_launcher(config.launcher)
        yield Finding(topic, "ok", shlex.join(launcher))
        topic = "two ranks"
        require_one_world(launcher, 2)
        yield Finding(topic, "ok", "form one world")
    except LaunchError as error:
        yield Finding(topic, "problem", str(error))


def _hdf5() -> Finding:
    try:
        from solitongas.storage import has_parallel_hdf5

        parallel = has_parallel_hdf5()
    except (ImportError, RuntimeError) as error:
        fix = "Load the modules that it was built with, or install it again."
        return Finding("h5py", "problem", f"does not load ({' '.join(str(error).split())}). {fix}")
    if parallel:
        return Finding("h5py", "ok", "parallel: all ranks write an aggregate together")
    fix = "For parallel HDF5 on a cluster, use envs/build-parallel.sh or envs/environment.yaml."
    return Finding("h5py", "note", f"serial: one rank writes an aggregate, with the same values. {fix}")


def _slurm() -> Finding:
    if missing := [name for name in ("sbatch", "srun", "squeue", "sinfo") if not shutil.which(name)]:
        fix = "Only --profile slurm needs it: use a login node, or load the slurm module."
        return Finding("Slurm", "note", f"not present (no {missing[0]}). {fix}")
    return Finding("Slurm", "ok", f"present: {shutil.which('sbatch')}")
