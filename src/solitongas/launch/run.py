"""What the Snakefile knows of a run: its config, jobs, resources and what happens before the first job.

Snakemake works inside the output folder, so no path that a user chose appears in a rule. It reads the
Snakefile again inside each Slurm job, which finds the settings that the run began with through its
environment, whatever has become of the config file.
"""

import atexit
import hashlib
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from solitongas import plan
from solitongas.config import Config, load, parse_overrides
from solitongas.errors import SolitonGasError
from solitongas.estimate import JobCost, estimate, job_cost, require_fit
from solitongas.launch import slurm
from solitongas.launch.job import LAUNCHER_VARIABLE, SNAKEMAKE_PID_VARIABLE
from solitongas.launch.launcher import require_one_world
from solitongas.launch.lock import RunLock
from solitongas.launch.progress import TimeLeft
from solitongas.launch.records import fingerprint, restore_record
from solitongas.launch.site import LocalSite, SlurmSite
from solitongas.launch.sources import output_folder
from solitongas.layout import MPI_STAGES, Layout, batch_label, delta_label, parse_batch

# `solitongas run` reads the config itself, because Snakemake's reader fails on files that ours accepts.
PRELOADED_CONFIG: ContextVar[Config | None] = ContextVar("preloaded_config", default=None)

_OUTPUT_VARIABLE = "SOLITONGAS_OUTPUT"
_SETTINGS_VARIABLE = "SOLITONGAS_SETTINGS"
_STAGE_OF_RULE = {
    "sample_batch": "sample",
    "evolve_batch": "evolve",
    "aggregate_delta": "aggregate",
    "statistics": "statistics",
    "figures": "figures",
}


class Run:
    """Creating one claims the output folder and makes it the working directory."""

    layout = Layout(Path())

    def __init__(self, workflow: Any, default_config: str) -> None:
        self._workflow = workflow
        self._started_in = Path.cwd()
        with _plain_errors():
            if workflow.is_main_process:
                config = _read_config(workflow, Path(workflow.basedir) / default_config)
                self.output = output_folder(config.output)
                self.config = config.model_copy(update={"output": "."})
                self.settings = Path("logs", "settings", f"{_digest(self.config.model_dump_json())}.json")
            else:
                self.output = Path(os.environ[_OUTPUT_VARIABLE])
                self.settings = Path(os.environ[_SETTINGS_VARIABLE])
                self.config = Config.model_validate_json((self.output / self.settings).read_bytes())
            self.site = _choose_site(workflow, self.config)
            self.batches = [batch_label(batch) for batch in plan.batches(self.config)]
            self.deltas = [delta_label(delta) for delta in self.config.deltas]
            self._enter_output()
        os.environ[SNAKEMAKE_PID_VARIABLE] = str(os.getpid())
        # `exec` makes Snakemake the job's parent, which is how the job notices a kill.
        self.job = f"exec {shlex.quote(sys.executable)} -P -m solitongas.launch.job"

    @property
    def statistics_stamp(self) -> Path:
        """Lost with Snakemake's records, without which it would take tables of any config as current."""
        parameters = fingerprint(plan.statistics_parameters(self.config))
        return Path(".snakemake", "stamps", f"statistics_{_digest(parameters)}")

    def resources(self, stage: str) -> dict[str, Any]:
        site = self.site
        ranks = self._ranks(stage)
        if isinstance(site, LocalSite):
            return {"tasks": ranks}

        def cost(wildcards: Any) -> JobCost:
            return self._cost(stage, wildcards)

        resources: dict[str, int | str | Callable[..., int | None]] = {
            "tasks": ranks,
            "runtime": lambda wildcards, attempt: site.minutes(cost(wildcards), attempt),
            "mem_mb_per_cpu": lambda wildcards, attempt: site.megabytes_per_rank(
                cost(wildcards), ranks, attempt
            ),
            # Switches off Snakemake's default --mem, which follows the size of the input files.
            "mem_mb": 0,
        }
        return resources | ({"mpi": "srun"} if stage in MPI_STAGES else {})

    def start(self) -> None:
        """Called when there is work to do, before any job removes an earlier result."""
        jobs = [job for job in self._workflow.dag.needrun_jobs() if job.rule.name in _STAGE_OF_RULE]
        stages = {job: _STAGE_OF_RULE[job.rule.name] for job in jobs}
        with _plain_errors():
            logger.info(str(estimate(self.config, self.site.ranks)))
            if isinstance(self.site, SlurmSite):
                slurm.require_submittable(self.output)
            if any(stage in MPI_STAGES for stage in stages.values()):
                self._choose_launcher()
            self.settings.parent.mkdir(parents=True, exist_ok=True)
            self.settings.write_text(self.config.model_dump_json(), encoding="utf-8")
        os.environ[_OUTPUT_VARIABLE] = str(self.output)
        os.environ[_SETTINGS_VARIABLE] = str(self.settings)
        seconds = {job.jobid: self._cost(stages[job], job.wildcards).seconds for job in jobs}
        logger.addFilter(TimeLeft(seconds))

    def _enter_output(self) -> None:
        is_dry = self._workflow.output_settings.dryrun
        is_owner = self._workflow.is_main_process and not is_dry
        if is_dry:
            logger.info(str(estimate(self.config, self.site.ranks)))
        if is_owner and isinstance(self.site, LocalSite):
            require_fit(self.config, self.site.processes)
        self.output.mkdir(parents=True, exist_ok=True)
        os.chdir(self.output)
        if is_owner:
            lock = RunLock(self.output)
            lock.acquire()
            atexit.register(lock.release)
            self._recover()

    def _recover(self) -> None:
        """Take over from a run that was killed."""
        if cancelled := slurm.cancel_leftover_jobs(self.output):
            logger.info(f"Cancelled Slurm jobs {', '.join(cancelled)}, which a killed run had left behind.")
        for batch in self.batches:
            restore_record(self.layout.sample(batch), "sample")
        for delta in self.deltas:
            restore_record(self.layout.aggregate(delta), "aggregate")
            for batch in self.batches:
                restore_record(self.layout.evolved(delta, batch), "evolved")

    def _choose_launcher(self) -> None:
        with chdir(self._started_in):
            launcher = self.site.launcher(self.config)
        if isinstance(self.site, LocalSite):
            # Open MPI would bind the ranks of jobs that run side by side to the same cores.
            os.environ.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")
            require_one_world(launcher, self.site.ranks)
        os.environ[LAUNCHER_VARIABLE] = shlex.join(launcher)

    def _ranks(self, stage: str) -> int:
        return self.site.ranks if stage in MPI_STAGES else 1

    def _cost(self, stage: str, wildcards: Any) -> JobCost:
        batch = wildcards.get("batch")
        return job_cost(self.config, stage, self._ranks(stage), parse_batch(batch) if batch else None)


def _read_config(workflow: Any, default: Path) -> Config:
    given = workflow.config_settings
    paths = given.configfiles or [path for path in [default] if path.exists()]
    config = PRELOADED_CONFIG.get() or load(paths, parse_overrides(given.config_args or []))
    # Snakemake would pass these on to Slurm jobs, which would read them again with its own reader.
    given.configfiles, given.config_args = [], None
    return config


def _choose_site(workflow: Any, config: Config) -> LocalSite | SlurmSite:
    given = workflow.resource_settings
    profile = {name: str(value.raw).strip("'\"") for name, value in (given.default_resources or {}).items()}
    # The executor is not known yet. Only a remote one leaves a number of jobs without a number of cores.
    if workflow.remote_exec or "mpi_ranks" in profile or (given.nodes and not given.cores):
        return SlurmSite.choose(config, profile)
    return LocalSite.choose(config, given.cores or 1)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake adds a traceback to every exception but this one."""
    try:
        yield
    except SolitonGasError as error:
        raise SystemExit(f"error: {error}") from None
    except OSError as error:
        raise SystemExit(f"error: cannot use the output folder: {error}") from None
