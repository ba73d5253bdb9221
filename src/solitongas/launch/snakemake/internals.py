"""Every use of Snakemake beyond its Snakefile language, each with the reason why that does not serve.

`workflow` is the object of that name in a Snakefile, and `dag` is its graph of jobs.
"""

import atexit
import inspect
import os
import threading
from collections.abc import AsyncIterator, Callable, Collection, Iterable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil
import snakemake_executor_plugin_slurm as slurm_executor

# A Snakefile cannot choose the class of its executor.
from snakemake.api import ExecutorPluginRegistry

# snakemake.api takes no command line, so each flag and the profiles would have to be written again.
from snakemake.cli import args_to_api, get_profile_dir, parse_args, parse_set_resources
from snakemake.exceptions import print_exception

# The Snakefile language has these two, but a module can only import them.
from snakemake.io import ancient
from snakemake.logging import logger
from snakemake.profiles import ProfileConfigFileParser
from snakemake.resources import Resources

from solitongas.errors import LaunchError
from solitongas.launch.checks.probe import kill_tree
from solitongas.launch.cluster import slurm
from solitongas.launch.cluster.watch import Job, Watch
from solitongas.launch.snakemake import interrupts

__all__ = ["ancient", "args_to_api", "get_profile_dir", "logger", "parse_args", "print_exception"]

_CARRIED = "SOLITONGAS_CARRIED_"
_INTERRUPT_SECONDS = 0.5


class Internals:
    """The mode and limits of this Snakemake process, which the Snakefile language does not expose."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        #: False inside a Slurm job.
        self.is_main = bool(workflow.is_main_process)
        self.is_dry, self.started_in = bool(workflow.output_settings.dryrun), workflow.rundir
        self.resource_settings = settings = workflow.resource_settings
        self.cores, self.jobs = settings.cores, settings.nodes

    # These two are known once the first input function is called. --dag and --summary run no job.
    dag = property(lambda self: self._workflow.dag)
    runs_no_job = property(lambda self: self._workflow.execution_settings is None)


def take_config(workflow: Any) -> tuple[list[Path], list[str]]:
    """Return the config files and overrides as typed, and remove them from Snakemake's settings.

    Snakemake's `config` has lost their text, and Slurm jobs must not read the files again.
    """
    given = workflow.config_settings
    files, overrides = list(given.configfiles or []), list(given.config_args or [])
    given.configfiles, given.config_args = [], None
    return files, overrides


def limit(workflow: Any, cores: int, jobs: int) -> None:
    """Set the cores and the number of jobs that a local run uses at once.

    A Snakefile cannot choose its cores, and under --jobs Snakemake stops counting cores.
    """
    workflow.resource_settings.cores = cores
    workflow.register_resource("_cores", cores)
    if given := workflow.resource_settings.nodes:
        workflow.register_resource("_nodes", min(given, jobs))


def resources(workflow: Any) -> dict[str | None, dict[str, str]]:
    """The resources that the user has set, by rule, with the defaults under None.

    Snakemake shows a rule only the merged values, after the rule has made its own requests.
    """
    settings = workflow.resource_settings
    defaults = {
        name: own for name, own in (settings.default_resources or {}).items() if not is_snakemakes(own)
    }
    return {
        rule: {name: str(value.raw).strip("'\"") for name, value in own.items()}
        for rule, own in {None: defaults, **settings.overwrite_resources}.items()
    }


def is_snakemakes(resource: Any) -> bool:
    """Whether a default resource is one that Snakemake adds by itself. It keeps no note of that."""
    defaults = Resources.default("full")
    return resource.name in defaults and resource.raw == defaults[resource.name].raw


def read_profile(path: Path) -> dict[str, Any]:
    """The settings in a profile's file. It may be a template, which a plain YAML reader cannot read."""
    with Path(path).open() as stream:
        return dict(ProfileConfigFileParser().parse(stream))


def add_to_profiles(settings: Any, profiles: Iterable[dict[str, Any]]) -> None:
    """Make --default-resources and --set-resources add to a profile's blocks, which they would replace."""
    defaults, by_rule = Resources(), dict[str, Resources]()
    for profile in profiles:
        defaults.update(Resources.parse(_entries(profile, "default-resources"), allow_expressions=True))
        for rule, own in parse_set_resources(_entries(profile, "set-resources")).items():
            by_rule.setdefault(rule, Resources()).update(own)
    for rule, own in settings.overwrite_resources.items():
        by_rule.setdefault(rule, Resources()).update(own)
    settings.overwrite_resources = by_rule
    given = settings.default_resources
    for name, value in defaults.items():
        if given is not None and (name not in given or is_snakemakes(given[name])):
            given[name] = value


def _entries(profile: dict[str, Any], key: str) -> list[str]:
    entries = profile.get(key, [])
    return [entries] if isinstance(entries, str) else entries


def changed(sign: str) -> LaunchError:
    return LaunchError(
        f"Snakemake {version('snakemake')} works in a way that this solitongas does not know ({sign}). "
        "Upgrade solitongas, or install snakemake==9.27.*"
    )


class Graph:
    """Snakemake's graph of jobs: its targets and what is forced, which an input function is not told."""

    def __init__(self, dag: Any) -> None:
        self._dag = dag
        try:
            self.rules, self.files = {rule.name for rule in dag.targetrules}, set(dag.targetfiles)
            self.forced_rules, self.forced_files = {rule.name for rule in dag.forcerules}, set(dag.forcefiles)
            cuts = dag.untilrules, dag.untilfiles, dag.omitrules, dag.omitfiles, dag.rules_allowed_for_needrun
            self.is_cut = any([*cuts, dag.batch, dag.workflow.dag_settings.allowed_rules])
            self._force, self._finish = dag.forcefiles.update, dag.finish
        except (AttributeError, TypeError) as error:
            raise changed(str(error)) from error
        if not inspect.iscoroutinefunction(self._finish):
            raise changed("it ends a job in another way")

    def force(self, files: Iterable[Path]) -> None:
        """Have these files made again. Snakemake's own triggers need times or records that a copy loses."""
        self._force(map(str, files))

    def jobs_to_run(self) -> dict[int, tuple[str, dict[str, str]]]:
        """The rule and wildcards of each job that will run, by its id. `onstart` is not told these."""
        return {job.jobid: (job.rule.name, job.wildcards_dict) for job in self._dag.needrun_jobs()}

    def after_each_job(self, tell: Callable[[str, dict[str, str]], None]) -> None:
        """Call `tell` with the rule and wildcards of each job that succeeds, so that files can be deleted.

        Snakemake has no hook for that, and its temp() misses the files of an earlier run.
        """

        async def finish_and_tell(job: Any, *arguments: Any, **options: Any) -> Any:
            result = await self._finish(job, *arguments, **options)
            for each in job if job.is_group() else [job]:
                tell(each.rule.name, each.wildcards_dict)
            return result

        self._dag.finish = finish_and_tell


def pass_variables_to_job(workflow: Any) -> None:
    """Inside a job: carry Slurm's variables past the executor, which removes them and has no setting for it.

    Without them srun finds neither its config nor the site's MPI type, and mpiexec finds no nodes. A job
    reads the Snakefile before and after the removal, so they travel in the environment under other names.
    """
    for name, value in list(os.environ.items()):
        if name.startswith(("SLURM_", "SRUN_")):
            os.environ[_CARRIED + name] = value
        elif name.startswith(_CARRIED):
            os.environ.setdefault(name.removeprefix(_CARRIED), value)
    # With --verbose, the executor would write every variable into the job's log, tokens included.
    logger.addFilter(lambda record: not str(record.msg).startswith("environment: "))


def slurm_queue(workflow: Any) -> slurm.Queue:
    """Slurm's commands, at the pace that the profile sets. A Snakefile is not told an executor's settings."""
    pause = getattr(workflow.executor_settings, "init_seconds_before_status_checks", None)
    return slurm.Queue(logger.warning, pause or slurm.Queue.pause)


def mend_status_query(atomic_rules: Collection[str] = ()) -> None:
    """Put `WatchedExecutor` in the place of the Slurm executor. Call it before Snakemake creates that."""
    WatchedExecutor.atomic_rules = atomic_rules
    ExecutorPluginRegistry().get_plugin("slurm").executor = WatchedExecutor


class WatchedExecutor(slurm_executor.Executor):
    """Snakemake's Slurm executor, which submits jobs as ever, but leaves it to a `Watch` to judge them."""

    #: The rules whose files appear only when they are complete.
    atomic_rules: Collection[str] = ()

    def __init__(self, workflow: Any, logger: Any) -> None:
        """Tags the jobs' name with the output folder, which is the working directory."""
        settings, tag = workflow.executor_settings, slurm.folder_tag(Path.cwd())
        # The executor allows a prefix of 50 characters. Without a status command, it gives no advice on one.
        settings.jobname_prefix = "_".join(filter(None, [(settings.jobname_prefix or "")[:34], tag]))
        settings.status_command = None
        self._queue, self._is_over = slurm_queue(workflow), threading.Event()
        self._attempts: dict[Any, Job] = {}
        self._last_words: list[str] = []
        super().__init__(workflow, logger)
        self._queue.clusters = self._submitted_job_clusters
        self._watch = Watch(self._queue, self.run_uuid, workflow.execution_settings.latency_wait)
        slurm.USED_SLURM.touch()
        # The executor logs a traceback for each job that an outage keeps it from submitting.
        logger.addFilter(lambda record: not str(record.msg).startswith("Exception in run_job"))
        # An interrupt can also come where Snakemake does not shut its executor down.
        atexit.register(self._cancel_all)

    def run_job_pre(self, job: Any) -> None:
        """Note a job's old files before it is submitted. Snakemake removes them only once the job runs."""
        labels = slurm_executor.get_job_wildcards(job)
        comment = f"rule_{job.name}" + f"_wildcards_{labels}" * bool(labels)
        name, outputs = f"{job.name} {labels}".strip(), [Path(file) for file in job.output]
        self._attempts[job] = Job(name, comment, outputs, job.name in self.atomic_rules)
        super().run_job_pre(job)

    def run_job(self, job: Any) -> None:
        """Submit a job within a time limit. The executor would wait for ever for an sbatch that hangs."""
        limit = threading.Timer(self._queue.patience, self._kill_commands)
        limit.start()
        try:
            super().run_job(job)
        finally:
            limit.cancel()

    def report_job_error(self, job_info: Any, msg: str = "", **options: Any) -> None:
        """Take in a failed submission. The executor would retry at once, even if Slurm did get the job."""
        # Ctrl-C ends sbatch too, and this thread may hear of that before the main one has the signal.
        self._is_over.wait(_INTERRUPT_SECONDS)
        job, complaint = self._attempts[job_info.job], msg.partition("sbatch call:")[0]
        if self._watch.may_be_queued(job, complaint):
            self.report_job_submission(job_info)
        else:
            self._report(job_info, job.complaint)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Yield the jobs that go on. The executor's own check trusts a single answer, or the lack of one."""
        jobs = {self._attempts[info.job]: info for info in active_jobs}
        for job, info in jobs.items():
            job.id = job.id or info.external_jobid
        ended = self._watch.check(list(jobs)) if jobs else {}
        for job, info in jobs.items():
            if job in ended and not self._is_over.is_set():
                self._report(info, ended[job])
            else:
                yield info

    def _report(self, info: Any, cause: str) -> None:
        job, log = self._attempts.pop(info.job), (info.aux or {}).get("slurm_logfile")
        if cause:
            if info.job.attempt > info.job.restart_times:
                self._last_words.append(job.last_words(cause, log))
            super().report_job_error(info, f"{cause}. ", aux_logs=[str(log)] if log else [])
            return
        self.report_job_success(info)
        if log and not self.workflow.executor_settings.keep_successful_logs:
            with suppress(OSError):
                log.unlink()

    async def sleep(self) -> None:
        """Pause between two checks. The executor's own pause would hold up the end of the run."""
        self._is_over.wait(self._queue.pause)

    def cancel(self) -> None:
        """End the run on Ctrl-C. The executor would miss the jobs that it is asking about or submitting."""
        self.shutdown()

    def shutdown(self) -> None:
        """Leave no job behind, and end with a line for each job that has failed for good."""
        if self.workflow.remote_execution_settings.immediate_submit:
            self._is_over.set()
        self._cancel_all()
        super().shutdown()
        for line in self._last_words:
            logger.error(f"error: {line}")

    def _cancel_all(self) -> None:
        """Cancel the run's jobs by their name, which also finds those whose ids never reached us."""
        with interrupts.ignored():
            is_needed, self.wait = self._attempts and not self._is_over.is_set(), False
            self._queue.tell, selection = logger.debug, f"--name={self.run_uuid}"
            self._is_over.set()
            if not is_needed:
                return
            self._job_submission_executor.shutdown(wait=False, cancel_futures=True)
            self._kill_commands()
            # At once, in case this process is killed next, and again when no sbatch can follow.
            self._queue.cancel(selection)
            self._job_submission_executor.shutdown()
            if not self._queue.cancel(selection):
                logger.warning(f"Jobs may be left in Slurm. Type `scancel {selection}`, or run again.")

    def _kill_commands(self) -> None:
        """End each sbatch or squeue of this run. The executor keeps no handle on its commands."""
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if self.run_uuid in " ".join(child.cmdline()):
                    kill_tree(child.pid)
