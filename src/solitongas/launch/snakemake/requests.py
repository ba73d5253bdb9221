"""What jobs ask of the machine or of Slurm, in Snakemake's terms."""

from typing import Any

from snakemake.logging import logger

from solitongas.config import Config
from solitongas.errors import InputError
from solitongas.estimate import JobCost, job_cost
from solitongas.launch.flags import Flags, is_snakemakes
from solitongas.launch.planner import STAGE_OF_RULE
from solitongas.launch.site import LocalSite, SlurmSite, default_cores
from solitongas.layout import MPI_STAGES, parse_batch

_SET_BY_EACH_RULE = ("runtime", "mem_mb", "mem_mb_per_cpu", "tasks")


def cost_of_job(config: Config, stage: str, ranks: int, wildcards: Any) -> JobCost:
    batch = wildcards.get("batch")
    return job_cost(config, stage, ranks, parse_batch(batch) if batch else None)


def choose_site(workflow: Any, config: Config, flags: Flags) -> LocalSite | SlurmSite:
    settings = workflow.resource_settings
    flags.add_to_profiles(settings)
    if not flags.is_remote:
        site = LocalSite.choose(config, flags.cores or default_cores(config))
        settings.cores = site.cores
        workflow.register_resource("_cores", site.cores)
        if settings.nodes:
            # Given a number of jobs, Snakemake stops counting cores.
            workflow.register_resource("_nodes", min(settings.nodes, site.processes // site.ranks))
        return site
    defaults = settings.default_resources or {}
    unused = [name for name in _SET_BY_EACH_RULE if name in defaults and not is_snakemakes(defaults[name])]
    if unused and workflow.is_main_process:
        logger.warning(
            f"The default resources {', '.join(unused)} are not used, since each job asks for what it needs. "
            "To override that, use --set-resources RULE:RESOURCE=VALUE."
        )
    for rule, resources in settings.overwrite_resources.items():
        if "srun_mpi" in resources:
            raise InputError(f"srun_mpi cannot be set for {rule} alone: give it in --default-resources")
    return SlurmSite.choose(config, _as_text(defaults))


def _as_text(resources: Any) -> dict[str, str]:
    return {name: str(value.raw).strip("'\"") for name, value in (resources or {}).items()}


def _site_of_rule(settings: Any, config: Config, rule: str) -> SlurmSite:
    """What is set for one rule comes before the config and the profile, and its time and memory follow."""
    own = _as_text(settings.overwrite_resources.get(rule))
    if own.get("tasks", "").isdecimal():
        own["mpi_ranks"] = own["tasks"]
    if "mpi_ranks" in own:
        config = config.model_copy(update={"ranks": None})
    return SlurmSite.choose(config, _as_text(settings.default_resources) | own)


def of_slurm(workflow: Any, config: Config, stage: str) -> dict[str, Any]:
    """The resources of a stage's rule."""
    [rule] = [rule for rule, its_stage in STAGE_OF_RULE.items() if its_stage == stage]
    site, is_mpi = _site_of_rule(workflow.resource_settings, config, rule), stage in MPI_STAGES
    ranks = site.ranks if is_mpi else 1

    def cost(wildcards: Any) -> JobCost:
        return cost_of_job(config, stage, ranks, wildcards)

    resources = {
        "tasks": ranks,
        "nodes": min(site.nodes, ranks) or None if is_mpi else 1,
        "runtime": lambda wildcards, attempt: site.minutes(cost(wildcards), attempt),
        "mem_mb_per_cpu": lambda wildcards, attempt: site.megabytes_per_rank(cost(wildcards), ranks, attempt),
        # Switches off Snakemake's default --mem, which follows the size of the input files.
        "mem_mb": 0,
    }
    if "mem_mb" in workflow.resource_settings.overwrite_resources.get(rule, {}):
        # The executor would prefer it to what the user has set.
        resources["mem_mb_per_cpu"] = None
    # Inside a job, the executor would start any other through an srun that lacks SLURM_CONF.
    return resources | ({"mpi": "srun"} if is_mpi or not workflow.is_main_process else {})
