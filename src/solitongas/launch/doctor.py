"""`solitongas doctor`: what this machine offers a run, and how to mend what it lacks."""

import shlex
import shutil
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from solitongas.config import Config
from solitongas.errors import LaunchError, SolitonGasError
from solitongas.estimate import require_fit
from solitongas.launch import environment, mpi_io, preflight
from solitongas.launch.launcher import find_launcher, library_name, require_one_world
from solitongas.launch.site import LocalSite, default_cores
from solitongas.launch.sources import output_folder
from solitongas.layout import STAGES


@dataclass(frozen=True)
class Diagnosis:
    """A "problem" stops a run. A "note" only limits it."""

    topic: str
    level: Literal["ok", "note", "problem"]
    text: str

    def __str__(self) -> str:
        return f"{self.level:<8} {self.topic:<12} {self.text}"


Finding = Diagnosis


def examine(config: Config) -> Iterator[Diagnosis]:
    """Makes the checks of a local run, in the environment that a run would set up."""
    site, output = LocalSite.choose(config, default_cores(config)), output_folder(config.output)
    yield from _problem("folders", environment.prepare)
    start_ranks = yield from _mpi(config, site)
    hdf5 = _hdf5(output, start_ranks)
    yield hdf5
    yield _slurm()
    yield from _problem("shell", preflight.require_shell)
    yield from _problem("memory", lambda: require_fit(config, site.processes))
    yield from _problem("output", lambda: _require_writable(output))
    broken = list(_problem("libraries", lambda: preflight.require_libraries(STAGES, also=["snakemake.cli"])))
    yield from broken or _problem("plan", lambda: _require_plan(config, output))


def _problem(topic: str, check: Callable[[], None]) -> Iterator[Diagnosis]:
    try:
        check()
    except (SolitonGasError, OSError) as error:
        yield Diagnosis(topic, "problem", str(error))


def _require_writable(output: Path) -> None:
    if not environment.can_write(output):
        raise LaunchError(
            f"cannot write to {output}. Check its permissions and space, or set the key output."
        )


def _require_plan(config: Config, output: Path) -> None:
    """The plug-ins work, and the files that a run would read can be read."""
    from solitongas import inventory
    from solitongas.launch.agenda import Agenda
    from solitongas.launch.products import Products, Step

    Agenda(Products(config, output)).want(Step("figures"))
    inventory.try_plugins(config)


def _mpi(config: Config, site: LocalSite) -> Generator[Diagnosis, None, list[str] | None]:
    """Each check needs the one before it. Returns the command that starts ranks, if there is one."""
    topic, ranks = "MPI library", site.ranks
    try:
        yield Diagnosis(topic, "ok", library_name())
        topic = "launcher"
        launcher = find_launcher(config.launcher)
        yield Diagnosis(topic, "ok", shlex.join(launcher))
        topic = f"{ranks} rank{'s' * (ranks > 1)}"
        preflight.prepare_local_ranks(launcher, site)
        require_one_world(launcher, ranks)
        yield Diagnosis(topic, "ok", "form one world")
    except LaunchError as error:
        yield Diagnosis(topic, "problem", str(error))
        return None
    return [*launcher, "-n", str(ranks)]


def _hdf5(output: Path, start_ranks: list[str] | None) -> Diagnosis:
    try:
        from solitongas.storage import has_parallel_hdf5

        parallel = has_parallel_hdf5()
    except (ImportError, RuntimeError, ValueError) as error:
        fix = "Load the modules that it was built with, or install it again."
        return Diagnosis("h5py", "problem", f"does not load ({' '.join(str(error).split())}). {fix}")
    alone = "one rank writes an aggregate, with the same values"
    if not parallel:
        fix = "For parallel HDF5 on a cluster, use envs/build-parallel.sh or envs/environment.yaml."
        return Diagnosis("h5py", "note", f"serial: {alone}. {fix}")
    if environment.can_write(output):
        folder = next(path for path in [output, *output.parents] if path.exists())
        if obstacle := mpi_io.obstacle(folder, start_ranks):
            return Diagnosis("h5py", "note", f"parallel, but {alone}: {obstacle}.")
    return Diagnosis("h5py", "ok", "parallel: all ranks write an aggregate together")


def _slurm() -> Diagnosis:
    if missing := [name for name in ("sbatch", "srun", "squeue", "sinfo") if not shutil.which(name)]:
        fix = "Only --profile slurm needs it: use a login node, or load the slurm module."
        return Diagnosis("Slurm", "note", f"not present (no {missing[0]}). {fix}")
    return Diagnosis("Slurm", "ok", f"present: {shutil.which('sbatch')}")
