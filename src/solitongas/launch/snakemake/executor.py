"""Snakemake's Slurm executor, with the changes that its settings do not offer, and the reason for each."""

import os
import re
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
from solitongas.launch.cluster.watch import Job, JobJudge
from solitongas.launch.snakemake import interrupts
from solitongas.launch.snakemake.internals import logger

_CARRIED = "SOLITONGAS_CARRIED_"
_ADVICE = {
    "TIMEOUT": "Raise max_runtime or the rule's runtime",
    "OUT_OF_MEMORY": "Raise the rule's mem_mb, or with request_memory: 0 its cpus_per_task",
    "PREEMPTED": "Raise --retries or choose another partition",
}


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


def _require_own_cluster(resources: Any) -> None:
    """Refuse to send a job to a cluster by name, where neither this run nor the next would look for it."""
    ways = [name for name in ("SBATCH_CLUSTERS", "SLURM_CLUSTERS") if os.environ.get(name)]
    ways += [f"the resource {key}" for key in ("cluster", "clusters", "slurm_cluster") if resources.get(key)]
    ways += re.findall(r"(?<![\w-])(-M|--clusters?(?![\w-]))", str(resources.get("slurm_extra")))
    if ways:
        raise SystemExit(f"error: jobs cannot go to another cluster. Drop {ways[0]}, and log in there.")


class WatchedExecutor(slurm_executor.Executor):
    """Snakemake's Slurm executor, which submits jobs as ever, but leaves it to a `JobJudge` to judge them."""

    #: The rules whose files appear only when they are complete.
    atomic_rules: Collection[str] = ()

    def __init__(self, workflow: Any, logger: Any) -> None:
        """Tags the jobs' name with the output folder, which is the working directory."""
        for job in {job.rule: job for job in workflow.dag.needrun_jobs()}.values():
            _require_own_cluster(job.resources)
        settings, tag = workflow.executor_settings, slurm.folder_tag(Path.cwd())
        # The executor allows a prefix of 50 characters. Without a status command, it gives no advice on one.
        settings.jobname_prefix = "_".join(filter(None, [(settings.jobname_prefix or "")[:34], tag]))
        settings.status_command = None
        self._queue, self._is_over = slurm_queue(workflow), threading.Event()
        self._attempts: dict[Any, Job] = {}
        self._last_words: list[str] = []
        super().__init__(workflow, logger)
        self._judge = JobJudge(self._queue, self.run_uuid, workflow.execution_settings.latency_wait)
        slurm.USED_SLURM.touch()
        # The executor would repeat a traceback or a warning for each submission that has to wait.
        logger.addFilter(lambda record: not str(record.msg).startswith(("Exception in run", "No job memory")))
        # An interrupt may skip `shutdown`. Plain atexit comes only after all submissions still to be made.
        threading._register_atexit(self._cancel_all)  # type: ignore[attr-defined]

    def run_job_pre(self, job: Any) -> None:
        """Note a job's old files before it is submitted. Snakemake removes them only once the job runs."""
        labels = slurm_executor.get_job_wildcards(job)
        comment = f"rule_{job.name}_wildcards_{labels}" if labels else f"rule_{job.name}"
        name, outputs = f"{job.name} {labels}".strip(), [Path(file) for file in job.output]
        self._attempts[job] = Job(name, comment, outputs, job.name in self.atomic_rules)
        super().run_job_pre(job)

    def run_job(self, job: Any) -> None:
        """Submit a job within a time limit. The executor would wait for ever for an sbatch that hangs."""
        attempt, limit = self._attempts[job], threading.Timer(self._queue.patience, self._kill_commands)
        attempt.complaint = attempt.status = ""
        limit.start()
        super().run_job(job)
        limit.cancel()
        if slurm.PASSING_OBSTACLE.search(attempt.complaint):
            # The jobs behind this one would meet the same obstacle, until some have ended.
            self._is_over.wait(self._queue.pause)

    def report_job_error(self, job_info: Any, msg: str = "", **options: Any) -> None:
        """Take in a failed submission. The executor would retry at once, even if Slurm did get the job."""
        complaint = " ".join(msg.partition("sbatch call:")[0].split()).removesuffix(".")
        self._attempts[job_info.job].complaint = complaint
        if slurm.REFUSAL.search(complaint) and not slurm.PASSING_OBSTACLE.search(complaint):
            self._report(job_info, complaint)
        else:
            self.report_job_submission(job_info)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Yield the jobs that go on. The executor's own check trusts a single answer, or the lack of one."""
        jobs = {self._attempts[info.job]: info for info in active_jobs}
        for job, info in jobs.items():
            job.id = job.id or info.external_jobid
        ended = self._judge.check(list(jobs)) if jobs else {}
        for job, info in jobs.items():
            if job not in ended or self._is_over.is_set():
                yield info
            elif not job.id and slurm.PASSING_OBSTACLE.search(ended[job]):
                # Snakemake is not told, so this costs no retry. Ctrl-C may just have closed the pool.
                with suppress(RuntimeError):
                    self._job_submission_executor.submit(self.run_job, info.job)
            else:
                self._report(info, ended[job])

    def _report(self, info: Any, cause: str) -> None:
        job, log = self._attempts.pop(info.job), (info.aux or {}).get("slurm_logfile")
        if cause:
            if info.job.attempt > info.job.restart_times:
                advice = _ADVICE.get(job.status, f"Mend the cause (see {log})" if log else "Mend the cause")
                self._last_words.append(f"{job.name} has no retry left: {cause}. {advice}")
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
            logger.error(f"error: {line}, then type the same command again.")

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
