"""`solitongas doctor`: what this machine offers a run, and how to mend what it lacks."""

import shlex
import shutil
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from solitongas.config import Config
from solitongas.errors import LaunchError, SolitonGasError
from solitongas.launch import environment
from solitongas.launch.checks import mpi_io, preflight
from solitongas.launch.checks.probe import probe
from solitongas.launch.checks.world import require_one_world
from solitongas.launch.cluster.launcher import find_launcher
from solitongas.launch.cluster.site import LocalSite, default_cores
from solitongas.launch.cost.estimate import require_fit
from solitongas.launch.locations import output_folder, python
from solitongas.launch.lock import RunLock
from solitongas.stages.ranks import library_name
from solitongas.storage.layout import STAGES

_SNAKEMAKE = "solitongas.launch.snakemake.call"


@dataclass(frozen=True)
class Diagnosis:
    """One line of the doctor's report. A "problem" stops a run, and a "note" only limits it."""

    topic: str
    level: Literal["ok", "note", "problem"]
    text: str

    def __str__(self) -> str:
        return f"{self.level:<8} {self.topic:<12} {self.text}"


def examine(config: Config, arguments: list[str] | None = None) -> Iterator[Diagnosis]:
    """Makes the checks of a local run, in the environment that a run would set up.

    With `arguments`, it also tries `solitongas run ARGUMENTS --dry-run`.
    """
    site, output = LocalSite.choose(config, default_cores(config)), output_folder(config.output)
    yield from _problem("folders", environment.prepare)
    start_ranks = yield from _mpi(config, site)
    hdf5 = _hdf5(output, start_ranks)
    yield hdf5
    yield _slurm()
    yield from _problem("shell", preflight.require_shell)
    yield from _problem("memory", lambda: require_fit(config, site.processes))
    yield from _problem("lock", RunLock(output).require_free)
    broken = list(_problem("libraries", lambda: preflight.require_libraries(STAGES, also=[_SNAKEMAKE])))
    broken = broken or list(_problem("plan", lambda: _require_plan(config, site, output)))
    yield from broken
    if not broken and arguments is not None:
        yield from _problem("dry run", lambda: _require_dry_run(arguments))


def _problem(topic: str, check: Callable[[], None]) -> Iterator[Diagnosis]:
    try:
        check()
    except (SolitonGasError, OSError) as error:
        yield Diagnosis(topic, "problem", str(error))


def _require_plan(config: Config, site: LocalSite, output: Path) -> None:
    """Raise an error unless the plug-ins work, and a run can read and write what it has to."""
    from solitongas.launch.checks import space
    from solitongas.launch.planning.agenda import Agenda
    from solitongas.launch.planning.housekeeping import Housekeeper
    from solitongas.launch.planning.products import Products, Step

    environment.require_writable(output)
    agenda = Agenda(products := Products(config, output))
    agenda.want(Step("figures"))
    space.require_room(products, agenda, Housekeeper(products, agenda).deletable, site.samples_at_once)
    if products.review.failure:
        raise products.review.failure


def _require_dry_run(arguments: list[str]) -> None:
    """Raise the error of a dry run, such as a forgotten config or a Snakemake that cannot start."""
    trial = probe(python("__main__", "run", *arguments, "--dry-run"), seconds=600)
    if trial.failure:
        raise LaunchError(trial.last_words.removeprefix("error: "))


def _mpi(config: Config, site: LocalSite) -> Generator[Diagnosis, None, list[str] | None]:
    """Check the MPI library, launcher and ranks in turn. Returns the command that starts ranks, or None."""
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
        from solitongas.storage.files import has_parallel_hdf5

        parallel = has_parallel_hdf5()
    except (ImportError, RuntimeError, ValueError) as error:
        fix = "Load the modules that it was built with, or install it again."
        return Diagnosis("h5py", "problem", f"does not load ({' '.join(str(error).split())}). {fix}")
    alone = "one rank writes an aggregate, with the same values"
    if not parallel:
        fix = "For parallel HDF5 on a cluster, use envs/build-parallel.sh or envs/environment.yaml."
        return Diagnosis("h5py", "note", f"serial: {alone}. {fix}")
    if environment.can_write(output) and (
        obstacle := mpi_io.obstacle(environment.nearest_existing(output), start_ranks)
    ):
        return Diagnosis("h5py", "note", f"parallel, but {alone}: {obstacle}.")
    return Diagnosis("h5py", "ok", "parallel: all ranks write an aggregate together")


def _slurm() -> Diagnosis:
    if missing := [name for name in ("sbatch", "srun", "squeue", "sinfo") if not shutil.which(name)]:
        fix = "Only --profile slurm needs it: use a login node, or load the slurm module."
        return Diagnosis("Slurm", "note", f"not present (no {missing[0]}). {fix}")
    return Diagnosis("Slurm", "ok", f"present: {shutil.which('sbatch')}")
