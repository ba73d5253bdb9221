"""What the Snakefile knows of a run: its plan, its jobs' resources, and what happens before and after them.

Snakemake works inside the output folder, so no path that a user chose appears in a rule. It reads the
Snakefile again inside each Slurm job, which finds the plan that the run began with through its environment,
whatever has become of the config file.
"""

import atexit
import os
import shlex
import time
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from solitongas import plugins
from solitongas.config import Config
from solitongas.config.batches import batches
from solitongas.config.document import read_assignments
from solitongas.config.loading import load, parse_overrides
from solitongas.config.sizing import raised_keys
from solitongas.errors import InputError, LaunchError, SolitonGasError
from solitongas.launch import environment, progress
from solitongas.launch.checks import doctor, preflight
from solitongas.launch.cluster import slurm
from solitongas.launch.cluster.site import LocalSite
from solitongas.launch.cost import limits
from solitongas.launch.cost.estimate import Sizes, estimate
from solitongas.launch.locations import output_folder, python
from solitongas.launch.lock import RunLock
from solitongas.launch.snakemake import brief, executor, internals, requests
from solitongas.launch.snakemake.flags import Flags
from solitongas.launch.snakemake.internals import logger
from solitongas.launch.snakemake.interrupts import Interrupt
from solitongas.launch.snakemake.requests import STAGE_OF_RULE
from solitongas.launch.supervisor import SNAKEMAKE_PID_VARIABLE
from solitongas.runs import catalogue, forcing, top
from solitongas.runs.output import Output, require_links, stand_in, take_over, with_stored_tables
from solitongas.stages import settings
from solitongas.stages.planning import make_plan
from solitongas.storage import layout
from solitongas.storage.layout import MPI_STAGES, STAGES

_OUTPUT_VARIABLE = "SOLITONGAS_OUTPUT"
_SETTINGS_VARIABLE = "SOLITONGAS_SETTINGS"


@dataclass
class Command:
    """What the user has asked for, and whether that has led to any job."""

    config: Config
    files: list[Path]
    flags: Flags
    has_started: bool = False


class Parts(NamedTuple):
    """The stored aggregate that another grows from, if there is one, and the batches that it lacks."""

    earlier: list[str]
    batches: list[str]


#: `solitongas run` reads the config itself, because Snakemake's reader fails on files that ours accepts.
COMMAND: ContextVar[Command | None] = ContextVar("command", default=None)


class Campaign:
    """One run, as the Snakefile sees it. Creating it makes the output folder the working directory."""

    def __init__(self, workflow: Any, default_config: str) -> None:
        self._workflow, self._started_in, self._ending = workflow, Path.cwd(), ExitStack()
        with _plain_errors():
            if internals.is_main(workflow):
                self._command = _read_command(workflow, Path(workflow.basedir, default_config))
                self._flags, self._root = self._command.flags, output_folder(self._command.config.output)
                executor.install(STAGE_OF_RULE)
                self._interrupt = Interrupt()
                logger.addFilter(self._interrupt)
                self.site = requests.choose_site(workflow, self._command.config, self._flags)
                self.output = self._prepare(self._command.config)
                self.settings = settings.path_of(self.output.plan)
            else:
                executor.pass_variables_to_job(workflow)
                self._flags, self._root = Flags(), Path(os.environ[_OUTPUT_VARIABLE])
                self.settings = Path(os.environ[_SETTINGS_VARIABLE])
                self.output = Output(settings.read(self._root / self.settings), self._root)
                self.site = requests.choose_site(workflow, self.output.plan.config, self._flags)
            # The estimate calls the plug-ins, whose relative paths start where the run did.
            with chdir(self._started_in if internals.is_main(workflow) else settings.working_folder()):
                Sizes.of(self.output.plan.config)
            os.chdir(self.output.root)
        self.plan, self.config = self.output.plan, self.output.plan.config
        #: The key in the paths of the samples, and by Δ that in the paths of its batches and aggregates.
        self.sample_key = layout.key_of(self.plan.sampling)
        self.keys = {delta: layout.key_of(parameters) for delta, parameters in self.plan.evolution.items()}
        self.aggregate_name = self.plan.aggregate(self.config.deltas[0]).name
        self.has_samples = self.config.source_at().stores_samples
        self.batches = [layout.batch_label(batch) for batch in batches(self.config)]
        #: Whether Snakemake deletes each batch once it is used. In part of the graph it would do so too soon.
        self.has_temporary_batches = not self.config.keep_batches and self._runs_all_deltas()
        os.environ[SNAKEMAKE_PID_VARIABLE] = str(os.getpid())
        # `exec` makes Snakemake the job's parent, which is how the job notices a kill.
        self.job = f"exec {shlex.join(python('launch.supervisor'))}"

    def _prepare(self, config: Config) -> Output:
        """Make the plan, and put the folder in order for it. A preview does the same to a stand-in."""
        flags = self._flags
        plugins.pin(plugins.texts(config.plugins))
        require_links(self._root)
        root = stand_in(self._root) if flags.is_preview else self._root
        root.mkdir(parents=True, exist_ok=True)
        if (changes_files := flags.plans_jobs or flags.deletes) and not flags.is_preview:
            self._claim_output()
        if changes_files or flags.is_preview:
            take_over(root)
        plan, review = make_plan(config.model_copy(update={"output": "."}), root, limits.fits_one_rank)
        output = Output(with_stored_tables(plan, root) if flags.targets == {"figures"} else plan, root)
        self._failure = review.failure
        if flags.deletes:
            output.withdraw_from_top()
        if flags.plans_jobs:
            for warning in review.warnings:
                logger.warning(f"warning: {warning}")
            review.record()
            self._clear_way(output)
        if flags.plans_jobs and flags.is_preview:
            self._require_plugins(stages := {stage for stage, _ in output.missing_jobs()})
            brief.say(estimate(plan.config, self.site.ranks))
            try:
                self._require_fit(output, stages)
            except InputError as error:
                logger.warning(f"{doctor.REFUSAL}{error}")
        return output

    def _clear_way(self, output: Output) -> None:
        """Leave only current files at the paths that Snakemake will look at."""
        forced = self._flags.forced
        if raised := raised_keys(output.plan.config):
            brief.say(
                f"These times need {' and '.join(f'{key} {value:.0f}' for key, value in raised.items())}."
            )
        if change := output.describe_change(self._root):
            brief.say(change)
        stages = [stage for rule, stage in STAGE_OF_RULE.items() if forced & {rule, "*"}]
        for folder in forcing.force(
            output.plan, output.root, stages, list(map(Path, forced - {*STAGE_OF_RULE}))
        ):
            brief.say(f"Forcing moves a finished run to {self._root / folder.relative_to(output.root)}")
        output.discard_altered_tables()
        self._settle(output)

    def _settle(self, output: Output) -> None:
        """Show the run at the top if it is finished, ends with its aggregates, or has a target there."""
        targets, plan = self._flags.targets, output.plan
        has_file_at_top = any(Path(name).parts[0] in top.NAMES for name in targets - {*STAGES})
        ends_with_aggregates = bool(targets & {"aggregate", "aggregate_delta"})
        has_aggregates = output.has(*map(plan.aggregate, plan.config.deltas))
        output.settle(has_file_at_top or (ends_with_aggregates and has_aggregates), self._runs_all_deltas())

    def _claim_output(self) -> None:
        lock = RunLock(self._root)
        lock.acquire()
        atexit.register(lock.release)
        queue, submits = executor.slurm_queue(self._workflow), not isinstance(self.site, LocalSite)
        if submits:
            preflight.prepare_submissions(self._root)
        if cancelled := slurm.cancel_leftover_jobs(self._root, queue, submits):
            brief.say(f"Cancelled Slurm jobs {', '.join(cancelled)}, which a killed run left behind.")

    def _runs_all_deltas(self) -> bool:
        flags = self._flags
        return flags.plans_jobs and not flags.skips_jobs and flags.targets <= {"all", *STAGES[2:]}

    def _require_plugins(self, stages: set[str]) -> None:
        if self._failure and stages & {"sample", "evolve"}:
            raise self._failure

    def _require_fit(self, output: Output, stages: set[str]) -> None:
        """Only simulating is refused, since a cluster's results may be analysed on a laptop."""
        if jobs := [job for job in output.missing_jobs() if job[0] in stages]:
            if isinstance(self.site, LocalSite):
                limits.require_fit(output.plan.config, self.site.processes)
            limits.require_room(output.plan.config, self._root, jobs, self.site.samples_at_once)

    def is_made(self, path: str) -> bool:
        """Flags that draw or list the whole graph see every file as still to be made."""
        return self._flags.plans_jobs and Path(path).exists()

    def parts_of_aggregate(self, delta: str) -> Parts:
        if not self._flags.plans_jobs:
            return Parts([], self.batches if internals.is_main(self._workflow) else [])
        if self.plan.aggregate(float(delta)).exists():
            return Parts([], [])
        with _plain_errors():
            earlier, lacking = self.plan.aggregate_inputs(float(delta), Path())
        return Parts([str(earlier)] if earlier else [], list(map(layout.batch_label, lacking)))

    def resources(self, stage: str) -> dict[str, Any]:
        if isinstance(self.site, LocalSite):
            return {"tasks": self._ranks(stage)}
        with _plain_errors():
            return requests.of_slurm(self._workflow, self.config, stage)

    def start(self) -> None:
        """Refuse a run that cannot work, and prepare the jobs of one that can."""
        self._command.has_started, seconds = True, {}
        for job in internals.due_jobs(self._workflow):
            # Snakemake fails a job whose input is from the future, as in a copy from another machine.
            for path in filter(os.path.exists, job.input):
                if Path(path).stat().st_mtime > time.time():
                    os.utime(path)
            if stage := STAGE_OF_RULE.get(job.rule.name):
                seconds[job] = requests.cost_of_job(
                    self.config, stage, self._ranks(stage), job.wildcards
                ).seconds
        self._stages = {STAGE_OF_RULE[job.rule.name] for job in seconds}
        with _plain_errors(), chdir(self._started_in):
            self._require_plugins(self._stages)
            brief.say(estimate(self.config, self.site.ranks))
            self._require_fit(self.output, self._stages)
            for note in preflight.prepare(
                self.config, self.site, self._root, self._stages, sum(seconds.values())
            ):
                brief.say(note)
            settings.write(self._root / self.settings, self.plan)
            if self._stages - {"figures"}:
                catalogue.note_unfinished(self._root, self.output.as_unfinished)
        os.environ[settings.WORKING_FOLDER_VARIABLE] = str(self._started_in)
        os.environ[_OUTPUT_VARIABLE], os.environ[_SETTINGS_VARIABLE] = str(self._root), str(self.settings)
        environment.keep_ignoring_hangups()

        def done() -> float:
            return sum(each for job, each in seconds.items() if internals.has_finished(self._workflow, job))

        bar = progress.bar(sum(seconds.values()), "Whole run", brief.is_on())
        self._ending.enter_context(progress.following(bar, done))

    def finish(self, has_succeeded: bool) -> None:
        """Show what the run has finished. A job that failed has said why itself."""
        self._ending.close()
        with _plain_errors():
            self._settle(self.output)
        if has_succeeded:
            has_report = brief.is_on() and "figures" in self._stages and self.output.has(self.plan.drawn_mark)
            brief.say(brief.summary(self._root, has_report))
        elif self._interrupt.has_come:
            logger.warning(environment.INTERRUPTED)

    def _ranks(self, stage: str) -> int:
        return self.site.ranks if stage in MPI_STAGES else 1


def _read_command(workflow: Any, default: Path) -> Command:
    files, assignments = internals.take_config(workflow)
    if not (command := COMMAND.get()):
        paths = files or [path for path in [default] if path.exists()]
        flags = Flags.of_this_process(internals.started_in(workflow))
        command = Command(load(paths, parse_overrides(assignments)), paths, flags)
    # A pipe is no file, and would be empty when it is read again.
    for path in filter(Path.is_file, map(Path, command.files)):
        if not read_assignments(path):
            logger.warning(f"warning: {path} sets no key. The defaults are the paper's whole campaign.")
    return command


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
