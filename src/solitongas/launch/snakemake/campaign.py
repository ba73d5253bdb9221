"""What the Snakefile knows of a run: its config, jobs, resources and what happens before the first job.

Snakemake works inside the output folder, so no path that a user chose appears in a rule. It reads the
Snakefile again inside each Slurm job, which finds the settings that the run began with through its
environment, whatever has become of the config file.
"""

import atexit
import os
import shlex
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any

from solitongas.config import Config, frozen
from solitongas.config.document import read_assignments
from solitongas.config.loading import load, parse_overrides
from solitongas.errors import InputError, LaunchError, SolitonGasError
from solitongas.launch import environment
from solitongas.launch.checks import preflight
from solitongas.launch.cluster import slurm
from solitongas.launch.cluster.site import LocalSite
from solitongas.launch.cost.estimate import estimate, require_fit
from solitongas.launch.locations import output_folder, python
from solitongas.launch.lock import RunLock
from solitongas.launch.planning import last_run
from solitongas.launch.planning.last_run import Origin
from solitongas.launch.planning.products import LAYOUT, Products, Step
from solitongas.launch.snakemake import brief, executor, internals, requests
from solitongas.launch.snakemake.flags import Flags
from solitongas.launch.snakemake.internals import logger
from solitongas.launch.snakemake.interrupts import Interrupt
from solitongas.launch.snakemake.planner import STAGE_OF_RULE, Planner
from solitongas.launch.snakemake.progress import ProgressLine, TimeLeft
from solitongas.launch.supervisor import SNAKEMAKE_PID_VARIABLE
from solitongas.storage.layout import MPI_STAGES

# `solitongas run` reads the config itself, because Snakemake's reader fails on files that ours accepts.
PRELOADED_CONFIG: ContextVar[Config | None] = ContextVar("preloaded_config", default=None)
PRELOADED_COMMAND: ContextVar[tuple[Origin, Flags] | None] = ContextVar("preloaded_command", default=None)

_OUTPUT_VARIABLE = "SOLITONGAS_OUTPUT"
_SETTINGS_VARIABLE = "SOLITONGAS_SETTINGS"


class Campaign:
    """One run, as the Snakefile sees it. Creating it makes the output folder the working directory."""

    layout = LAYOUT

    def __init__(self, workflow: Any, default_config: str) -> None:
        self._workflow, self._internals = workflow, internals.Internals(workflow)
        self._started_in = Path.cwd() if self._internals.is_main else frozen.working_folder().absolute()
        with _plain_errors():
            if self._internals.is_main:
                config, self._origin, flags = _read_command(workflow, Path(workflow.basedir, default_config))
                self.output = output_folder(config.output)
                self.config = config.model_copy(update={"output": "."})
                self.settings = frozen.freeze(self.config)
                last_run.require_no_forgotten_config(self.output, config, self._origin)
                executor.install(STAGE_OF_RULE)
                self._interrupt = Interrupt()
                logger.addFilter(self._interrupt)
            else:
                executor.pass_variables_to_job(workflow)
                flags = Flags(is_remote=True, cores=None)
                self.output = Path(os.environ[_OUTPUT_VARIABLE])
                self.settings = Path(os.environ[_SETTINGS_VARIABLE])
                self.config = frozen.read(self.output / self.settings)
            self.site = requests.choose_site(workflow, self.config, flags)
            self._deletes = flags.deletes
            with chdir(self._started_in):
                self._products = Products(self.config, self.output)
            self.config = self._products.config  # The jobs get the times of the stored files.
            self.batches, self.deltas = self._products.batches, self._products.deltas
            if not self._internals.is_dry:
                self.output.mkdir(parents=True, exist_ok=True)
            os.chdir(_stand_in(self.output) if self._internals.is_dry else self.output)
        os.environ[SNAKEMAKE_PID_VARIABLE] = str(os.getpid())
        # `exec` makes Snakemake the job's parent, which is how the job notices a kill.
        self.job = f"exec {shlex.join(python('launch.supervisor'))}"

    def outputs(self, stage: str) -> list[Path]:
        return self._products.files(Step(stage, "{delta}", "{batch}"))

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        """The input function of a stage's rule."""

        def files(wildcards: Any) -> list[str]:
            if not self._internals.is_main:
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
        """Record the run's settings and prepare its jobs. Called before any job removes an old result."""
        with _plain_errors():
            jobs = self._planner.jobs()
            frozen.write(self.output / self.settings, self.config)
            last_run.record(self.output, self.config, self._origin)
            self._planner.agenda.note_overtaken()
        os.environ[frozen.WORKING_FOLDER_VARIABLE] = str(self._started_in)
        os.environ[_OUTPUT_VARIABLE] = str(self.output)
        os.environ[_SETTINGS_VARIABLE] = str(self.settings)
        environment.keep_ignoring_hangups()
        self._stages = {step.stage for step in jobs.values()}
        seconds = {job: self._seconds(step) for job, step in jobs.items()}
        self._progress = (ProgressLine if brief.is_on() else TimeLeft)(seconds)
        logger.addFilter(self._progress)

    def finish(self) -> None:
        """Print the summary of a run whose jobs have all succeeded."""
        self._progress.end()
        with _plain_errors():
            self._planner.require_told()
        brief.say(brief.summary(self.output, brief.is_on() and Step("figures") in self._planner.agenda.due))
        if self._stages & {"statistics", "figures"} == {"statistics"} and LAYOUT.report.exists():
            logger.warning(
                f"warning: the report and the figures in {self.output} are out of date, since the tables are "
                "new. To redraw them, repeat this run with the stage `figures` in place of `statistics`."
            )

    def fail(self) -> None:
        """Say how to go on, if it was Ctrl-C that ended the run. A job that failed has said why itself."""
        if self._interrupt.has_come:
            self._progress.end()
            logger.warning(environment.INTERRUPTED)

    @cached_property
    def _planner(self) -> Planner:
        """The checked plan of the run. The first input function makes it, so that a refusal comes early."""
        only_looks = self._internals.runs_no_job
        writes = not (only_looks or self._internals.is_dry)
        with _plain_errors(), chdir(self._started_in):
            if writes or (self._deletes and not self._internals.is_dry):
                self._claim_output()
            planner = Planner(self._products, self._internals.dag, only_looks, self.site.samples_at_once)
            steps, review = list(planner.agenda.due), self._products.review
            stages = {step.stage for step in steps}
            if review.failure and {"sample", "evolve"} & stages and not only_looks:
                raise review.failure
            for warning in review.warnings:
                logger.warning(f"warning: {warning}")
            if writes:
                planner.keep_house()
            if writes and not steps:
                planner.agenda.note_overtaken()
            if only_looks or (writes and not steps):
                return planner
            for line in [*planner.agenda.explanations(), estimate(self.config, self.site.ranks)]:
                brief.say(line)
            self._require_fit(planner, stages)
            if writes:
                seconds = sum(map(self._seconds, steps))
                for note in preflight.prepare(self.config, self.site, self.output, stages, seconds):
                    brief.say(note)
        return planner

    def _require_fit(self, planner: Planner, stages: set[str]) -> None:
        try:
            # The results of a cluster may be analysed on a laptop that could not have simulated them.
            if isinstance(self.site, LocalSite) and stages & set(MPI_STAGES):
                require_fit(self.config, self.site.processes)
            planner.require_room()
        except InputError as error:
            if not self._internals.is_dry:
                raise
            logger.warning(f"This machine would refuse the run: {error}")

    def _claim_output(self) -> None:
        lock = RunLock(self.output)
        lock.acquire()
        atexit.register(lock.release)
        queue, submits = executor.slurm_queue(self._workflow), not isinstance(self.site, LocalSite)
        if cancelled := slurm.cancel_leftover_jobs(self.output, queue, submits):
            brief.say(f"Cancelled Slurm jobs {', '.join(cancelled)}, which a killed run left behind.")

    def _ranks(self, stage: str) -> int:
        return self.site.ranks if stage in MPI_STAGES else 1

    def _seconds(self, step: Step) -> float:
        return requests.cost_of_job(self.config, step.stage, self._ranks(step.stage), step._asdict()).seconds


def _read_command(workflow: Any, default: Path) -> tuple[Config, Origin, Flags]:
    files, assignments = internals.take_config(workflow)
    paths = files or [path for path in [default] if path.exists()]
    overrides = parse_overrides(assignments)
    config = PRELOADED_CONFIG.get() or load(paths, overrides)
    origin, flags = PRELOADED_COMMAND.get() or (
        Origin(tuple(Path(path).absolute() for path in paths), frozenset(overrides), not files),
        Flags.of_this_process(workflow),
    )
    # A pipe is no file, and would be empty when it is read again.
    for path in filter(Path.is_file, origin.files):
        if not read_assignments(path):
            logger.warning(f"warning: {path} sets no key. The defaults are the paper's whole campaign.")
    return config, origin, flags


def _stand_in(output: Path) -> Path:
    """A temporary folder of links to the results. A dry run works there, since Snakemake writes files."""
    folder = Path(tempfile.mkdtemp(prefix="solitongas-dry-run-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for entry in output.iterdir() if output.exists() else []:
        if entry.name != ".snakemake":
            (folder / entry.name).symlink_to(entry)
    return folder


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Turn our errors and Ctrl-C into SystemExit, which alone Snakemake prints without a traceback."""
    try:
        try:
            yield
        except OSError as error:
            raise LaunchError(f"cannot use the output folder: {error}") from error
    except SolitonGasError as error:
        raise SystemExit(f"error: {error}") from error
    except KeyboardInterrupt:
        raise SystemExit(environment.INTERRUPTED) from None
