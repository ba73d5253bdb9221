"""Snakemake's Slurm executor, with the changes that its settings do not offer, and the reason for each."""

import atexit
import os
import threading
from collections.abc import AsyncIterator, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import snakemake_executor_plugin_slurm as slurm_executor

# A Snakefile cannot choose the class of its executor.
from snakemake.api import ExecutorPluginRegistry

from solitongas.launch.checks.probe import kill_tree
from solitongas.launch.cluster import slurm
from solitongas.launch.cluster.watch import Job, Watch
from solitongas.launch.snakemake import interrupts
from solitongas.launch.snakemake.internals import logger

_CARRIED = "SOLITONGAS_CARRIED_"
_INTERRUPT_SECONDS = 0.5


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


def install(atomic_rules: Collection[str] = ()) -> None:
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
