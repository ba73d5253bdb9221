"""A Slurm whose controller is the test: it decides when each job runs, and what becomes of it."""

import json
import os
import shlex
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from launch.cluster import slurm_commands
from launch.runs import BIN, HANG_SECONDS, kill_tree, not_activated, wait_for, write_config

from solitongas.config.loading import load
from solitongas.stages.planning import make_plan

COMMANDS = ("sbatch", "squeue", "scancel", "sinfo", "scontrol", "sacct", "srun", "site-mpiexec")
QUICK = ["--slurm-init-seconds-before-status-checks", "1", "--latency-wait", "1"]


class MockSlurm:
    """For runs of ./config.yaml in `folder`. A job goes by the number of its sample, from 0."""

    def __init__(self, folder):
        self.folder, self.output, self.books = folder, folder / "results", folder / "mock-slurm"
        self.books.mkdir()
        for command in COMMANDS:
            words = [sys.executable, "-IS", slurm_commands.__file__, str(self.books), command]
            (self.books / command).write_text(f'#!/bin/sh\nexec {shlex.join(words)} "$@"\n')
            (self.books / command).chmod(0o755)
        (self.books / "calls.jsonl").touch()
        self.variables = not_activated(SQUEUE_PARTITION="other", SCANCEL_PARTITION="other")
        self.variables["PATH"] = f"{self.books}:{self.variables['PATH']}"
        self._process = None

    @contextmanager
    def campaign(self, *flags, samples=1, stage="sample", profile="slurm", pace=QUICK, **keys):
        """A run in the background, in a process group of its own as under a shell."""
        write_config(self.folder / "config.yaml", realisations=8 * samples, **keys)
        slurm = ["--profile", profile, *pace] if profile else []
        with (self.folder / "log").open("w") as log:
            self._process = psutil.Popen(
                [BIN / "solitongas", "run", "config.yaml", stage, *slurm, *flags],
                cwd=self.folder,
                env=self.variables,
                stdout=log,
                stderr=log,
                process_group=0,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        try:
            yield self._process
        finally:
            kill_tree(self._process)

    @property
    def said(self):
        return (self.folder / "log").read_text()

    def until(self, condition):
        """Wait for something that the run has to do before it ends."""

        def has_come():
            is_alive, found = self._process.poll() is None, condition()
            assert found or is_alive, self.said
            return found

        return wait_for(has_come, pause=0.05)

    def ends(self, well=True):
        """Wait for the end of the run, and return all that it said."""
        assert (self._process.wait(HANG_SECONDS) == 0) == well, self.said
        assert "Traceback" not in self.said
        return self.said

    def press_ctrl_c(self):
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGINT)

    def calls(self, command=None):
        with slurm_commands.books(self.books):
            calls = map(json.loads, (self.books / "calls.jsonl").read_text().splitlines())
        return [call for call in calls if command in (None, call["command"])]

    def await_calls(self, command, count=1):
        target = len(self.calls(command)) + count
        self.until(lambda: len(self.calls(command)) >= target)

    def fail(self, **faults):
        """Give these commands their faults, and mend all others."""
        with slurm_commands.books(self.books):
            for command in COMMANDS:
                if command in faults:
                    (scratch := self.books / "scratch").write_text(faults[command])
                    scratch.replace(self.books / f"{command}.fault")
                else:
                    (self.books / f"{command}.fault").unlink(missing_ok=True)

    def jobs(self, sample=None):
        with slurm_commands.books(self.books) as jobs:
            return [job for job in jobs.values() if sample is None or _batch(sample) == _batch_of(job)]

    def states(self, sample=None):
        return [job["state"] for job in self.jobs(sample)]

    def job(self, sample, attempt=1):
        """Wait until it is submitted."""
        return self.until(lambda: self.jobs(sample)[attempt - 1 :])[0]

    def set(self, job, state, reason="None", **later):
        """The state None makes the queue forget a job. With `then`, the next query alone sees `state`."""
        with slurm_commands.books(self.books) as jobs:
            jobs[job["id"]].update(state=state, reason=reason, **later)

    def sample_folder(self):
        return make_plan(load([self.folder / "config.yaml"]), self.output)[0].sample(range(0)).parent

    def finish(self, job, state="COMPLETED"):
        """Put a file in the place of a job's sample, which takes no time."""
        (folder := self.output / self.sample_folder()).mkdir(parents=True, exist_ok=True)
        (scratch := self.books / "scratch").write_text(job["id"])
        scratch.replace(folder / f"batch_{_batch_of(job)}.h5")
        self.set(job, state)

    def execute(self, job, **variables):
        """Run a job's script, with the variables that the run has set and those that Slurm adds."""
        variables = self.variables | job["variables"] | {"SLURM_JOB_ID": job["id"]} | variables
        self.set(job, "RUNNING")
        with Path(job["log"]).open("w") as log:
            options = {"cwd": job["folder"], "env": variables, "stdout": log, "stderr": log}
            done = subprocess.run(["sh"], input=job["script"], text=True, timeout=HANG_SECONDS, **options)
        assert done.returncode == 0, Path(job["log"]).read_text()


def _batch(sample):
    return f"{8 * sample}-{8 * sample + 8}"


def _batch_of(job):
    return job["comment"].rpartition("_")[2]
