"""What the Snakefile knows of a run: its config, jobs, resources and what happens before the first job.

Snakemake works inside the output folder, so no path that a user chose appears in a rule. It reads the
Snakefile again inside each Slurm job, which finds the settings that the run began with through its
environment, whatever has become of the config file.
"""

import atexit
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from solitongas import settings
from solitongas.config import Config, load, parse_overrides
from solitongas.errors import InputError, LaunchError, SolitonGasError
from solitongas.estimate import JobCost, estimate, require_fit
from solitongas.launch import brief, environment, last_run, preflight, requests, slurm
from solitongas.launch.flags import Flags
from solitongas.launch.job import SNAKEMAKE_PID_VARIABLE
from solitongas.launch.last_run import Origin
from solitongas.launch.lock import RunLock
from solitongas.launch.planner import STAGE_OF_RULE, Planner
from solitongas.launch.products import LAYOUT, Products, Step
from solitongas.launch.progress import ProgressLine, TimeLeft
from solitongas.launch.site import LocalSite
from solitongas.launch.snapshot import Snapshot
from solitongas.launch.sources import output_folder
from solitongas.layout import MPI_STAGES

# `solitongas run` reads the config itself, because Snakemake's reader fails on files that ours accepts.
PRELOADED_CONFIG: ContextVar[Config | None] = ContextVar("preloaded_config", default=None)
PRELOADED_COMMAND: ContextVar[tuple[Origin, Flags] | None] = ContextVar("preloaded_command", default=None)

_OUTPUT_VARIABLE = "SOLITONGAS_OUTPUT"
_SETTINGS_VARIABLE = "SOLITONGAS_SETTINGS"


class Campaign:
    """Creating one claims the output folder and makes it the working directory."""

    layout = LAYOUT

    def __init__(self, workflow: Any, default_config: str) -> None:
        self._workflow = workflow
        self._started_in = Path.cwd()
        with _plain_errors():
            if workflow.is_main_process:
                config, self._origin, flags = _read_command(workflow, Path(workflow.basedir, default_config))
                self.output = output_folder(config.output)
                self.config = config.model_copy(update={"output": "."})
                self.settings = settings.freeze(self.config)
                last_run.require_no_forgotten_config(self.output, config, self._origin)
            else:
                flags = Flags(is_remote=True, cores=None)
                self.output = Path(os.environ[_OUTPUT_VARIABLE])
                self.settings = Path(os.environ[_SETTINGS_VARIABLE])
                self.config = settings.read(self.output / self.settings)
            self.site = requests.choose_site(workflow, self.config, flags)
            self._products = Products(self.config, self.output)
            self.batches, self.deltas = self._products.batches, self._products.deltas
            self._enter_output()
        os.environ[SNAKEMAKE_PID_VARIABLE] = str(os.getpid())
        # `exec` makes Snakemake the job's parent, which is how the job notices a kill.
        self.job = f"exec {shlex.quote(sys.executable)} -P -m solitongas.launch.job"

    @property
    def statistics_stamp(self) -> Path:
        """A name that changes with the parameters of the statistics, for a rule of one's own."""
        return Path(".snakemake", "stamps", f"statistics_{Snapshot(self.config, self.output).digest[:16]}")

    def outputs(self, stage: str) -> list[Path]:
        return self._products.files(Step(stage, "{delta}", "{batch}"))

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        """The input function of a stage's rule."""

        def files(wildcards: Any) -> list[str]:
            if not self._workflow.is_main_process:
                slurm.pass_variables_to_job(self._workflow)
                return []
            with _plain_errors():
                return self._planner.inputs(Step(stage, **wildcards))

        return files

    def targets(self, rule: str) -> Callable[[Any], list[str]]:
        """The input function of a rule that only asks for files."""
        return lambda _: self._planner.targets(rule)

    def resources(self, stage: str) -> dict[str, Any]:
        if isinstance(self.site, LocalSite):
            return {"tasks": self._ranks(stage)}
        with _plain_errors():
            return requests.of_slurm(self._workflow, self.config, stage)

    def start(self) -> None:
        """Called when there is work to do, before any job removes an earlier result."""
        jobs = [job for job in self._workflow.dag.needrun_jobs() if job.rule.name in STAGE_OF_RULE]
        with _plain_errors():
            settings.write(self.output / self.settings, self.config)
            last_run.record(self.output, self.config, self._origin)
            self._planner.agenda.note_overtaken()
        os.environ[_OUTPUT_VARIABLE] = str(self.output)
        os.environ[_SETTINGS_VARIABLE] = str(self.settings)
        environment.keep_ignoring_hangups()
        seconds = {job.jobid: self._cost(STAGE_OF_RULE[job.rule.name], job.wildcards).seconds for job in jobs}
        self._progress = (ProgressLine if brief.is_on() else TimeLeft)(seconds)
        logger.addFilter(self._progress)

    def finish(self) -> None:
        """Called when all jobs have succeeded."""
        self._progress.end()
        brief.say(brief.summary(self.output, brief.is_on() and Step("figures") in self._planner.agenda.due))

    @cached_property
    def _planner(self) -> Planner:
        """Made by the first input function, so that a refusal does not wait for a graph of many jobs."""
        workflow = self._workflow
        # As with --dag or --delete-all-output, which are about finished files too.
        only_looks = workflow.execution_settings is None
        with _plain_errors():
            planner = Planner(self._products, workflow.dag, only_looks, self.site.samples_at_once)
            steps = list(planner.agenda.due)
            if not (only_looks or self._is_dry):
                planner.keep_house()
            if only_looks or not (steps or self._is_dry):
                return planner
            for line in [*planner.agenda.explanations(), estimate(self.config, self.site.ranks)]:
                brief.say(line)
            self._require_fit(planner)
            if not self._is_dry:
                seconds = sum(self._cost(step.stage, step._asdict()).seconds for step in steps)
                stages = {step.stage for step in steps}
                with chdir(self._started_in):
                    for note in preflight.prepare(self.config, self.site, self.output, stages, seconds):
                        brief.say(note)
        return planner

    @property
    def _is_dry(self) -> bool:
        return bool(self._workflow.output_settings.dryrun)

    def _require_fit(self, planner: Planner) -> None:
        simulates = any(step.stage in MPI_STAGES for step in planner.agenda.due)
        try:
            # The results of a cluster may be analysed on a laptop that could not have simulated them.
            if isinstance(self.site, LocalSite) and simulates:
                require_fit(self.config, self.site.processes)
            planner.require_room()
        except InputError as error:
            if not self._is_dry:
                raise
            logger.warning(f"This machine would refuse the run: {error}")

    def _enter_output(self) -> None:
        if self._is_dry:
            os.chdir(_stand_in(self.output))
            return
        self.output.mkdir(parents=True, exist_ok=True)
        os.chdir(self.output)
        if self._workflow.is_main_process:
            lock = RunLock(self.output)
            lock.acquire()
            atexit.register(lock.release)
            if cancelled := slurm.cancel_leftover_jobs(self.output):
                brief.say(f"Cancelled Slurm jobs {', '.join(cancelled)}, which a killed run left behind.")

    def _ranks(self, stage: str) -> int:
        return self.site.ranks if stage in MPI_STAGES else 1

    def _cost(self, stage: str, wildcards: Any) -> JobCost:
        return requests.cost_of_job(self.config, stage, self._ranks(stage), wildcards)


def _read_command(workflow: Any, default: Path) -> tuple[Config, Origin, Flags]:
    given = workflow.config_settings
    paths = given.configfiles or [path for path in [default] if path.exists()]
    overrides = parse_overrides(given.config_args or [])
    config = PRELOADED_CONFIG.get() or load(paths, overrides)
    origin, flags = PRELOADED_COMMAND.get() or (
        Origin(tuple(Path(path).absolute() for path in paths), frozenset(overrides), not given.configfiles),
        Flags.of_this_process(workflow),
    )
    # Snakemake would pass these on to Slurm jobs, which would read them again with its own reader.
    given.configfiles, given.config_args = [], None
    return config, origin, flags


def _stand_in(output: Path) -> Path:
    """A folder of links to the results, for the files that Snakemake writes even in a dry run."""
    folder = Path(tempfile.mkdtemp(prefix="solitongas-dry-run-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for entry in output.iterdir() if output.exists() else []:
        if entry.name != ".snakemake":
            (folder / entry.name).symlink_to(entry)
    return folder


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake adds a traceback to every exception but this one."""
    try:
        try:
            yield
        except OSError as error:
            raise LaunchError(f"cannot use the output folder: {error}") from error
    except SolitonGasError as error:
        raise SystemExit(f"error: {error}") from error
