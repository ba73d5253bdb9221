"""What jobs ask of the machine or of Slurm, in Snakemake's terms."""

from dataclasses import replace
from typing import Any

from solitongas.config import Config
from solitongas.errors import InputError
from solitongas.launch.cluster.site import LocalSite, SlurmSite, default_cores
from solitongas.launch.cost.estimate import JobCost, job_cost
from solitongas.launch.snakemake import internals
from solitongas.launch.snakemake.flags import Flags
from solitongas.launch.snakemake.internals import logger
from solitongas.storage.layout import MPI_STAGES, parse_batch

STAGE_OF_RULE = {
    "sample_batch": "sample",
    "evolve_batch": "evolve",
    "aggregate_delta": "aggregate",
    "statistics": "statistics",
    "figures": "figures",
}
_SET_BY_EACH_RULE = ("runtime", "mem_mb", "mem_mb_per_cpu", "tasks")


def cost_of_job(config: Config, stage: str, ranks: int, wildcards: Any) -> JobCost:
    batch = wildcards.get("batch")
    return job_cost(config, stage, ranks, parse_batch(batch) if batch else None)


def choose_site(workflow: Any, config: Config, flags: Flags) -> LocalSite | SlurmSite:
    internals.add_to_profiles(workflow, flags.profiles)
    if not flags.is_remote:
        site = LocalSite.choose(config, flags.cores or default_cores(config))
        internals.limit(workflow, site.cores, site.processes // site.ranks)
        return site
    given = internals.resources(workflow)
    unused = [name for name in _SET_BY_EACH_RULE if name in given[None]]
    if unused and internals.is_main(workflow):
        logger.warning(
            f"The default resources {', '.join(unused)} are not used, since each job asks for what it needs. "
            "To override that, use --set-resources RULE:RESOURCE=VALUE."
        )
    if str(config.ranks or given[None].get("mpi_ranks")) == "1" and internals.is_main(workflow):
        logger.warning("Jobs get 2 ranks in place of 1, since the Slurm executor refuses an MPI job of one.")
    for rule, resources in given.items():
        if rule and "srun_mpi" in resources:
            raise InputError(f"srun_mpi cannot be set for {rule} alone: give it in --default-resources")
    return replace(SlurmSite.choose(config, given[None]), samples_at_once=internals.most_jobs(workflow))


def _site_of_rule(config: Config, defaults: dict[str, str], own: dict[str, str]) -> SlurmSite:
    """The cluster's settings for one rule, whose own resources override the config and the profile."""
    if own.get("tasks", "").isdecimal():
        own["mpi_ranks"] = own["tasks"]
    if "mpi_ranks" in own:
        config = config.model_copy(update={"ranks": None})
    return SlurmSite.choose(config, defaults | own)


def of_slurm(workflow: Any, config: Config, stage: str) -> dict[str, Any]:
    """The resources of a stage's rule."""
    [rule] = [rule for rule, its_stage in STAGE_OF_RULE.items() if its_stage == stage]
    given = internals.resources(workflow)
    site, is_mpi = _site_of_rule(config, given[None], given.get(rule, {})), stage in MPI_STAGES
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
    if "mem_mb" in given.get(rule, {}):
        # The executor would ignore the user's mem_mb beside a mem_mb_per_cpu.
        resources["mem_mb_per_cpu"] = None
    # Inside a job, every rule counts as MPI: the executor starts others through an srun without SLURM_CONF.
    return resources | ({"mpi": "srun"} if is_mpi or not internals.is_main(workflow) else {})
