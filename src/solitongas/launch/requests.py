"""What jobs ask of the machine or of Slurm, in Snakemake's terms."""

from collections.abc import Callable
from typing import Any

from snakemake.logging import logger

from solitongas.config import Config
from solitongas.estimate import JobCost
from solitongas.launch.flags import Flags, is_snakemakes
from solitongas.launch.planner import STAGE_OF_RULE
from solitongas.launch.site import LocalSite, SlurmSite, default_cores
from solitongas.layout import MPI_STAGES

_SET_BY_EACH_RULE = ("runtime", "mem_mb", "mem_mb_per_cpu", "tasks")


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
    return SlurmSite.choose(config, {name: str(value.raw).strip("'\"") for name, value in defaults.items()})


def of_slurm(
    workflow: Any, site: SlurmSite, stage: str, cost: Callable[[str, Any], JobCost]
) -> dict[str, Any]:
    """The resources of a stage's rule. `cost` takes the stage and a job's wildcards."""
    is_mpi = stage in MPI_STAGES
    ranks = site.ranks if is_mpi else 1
    [rule] = [rule for rule, its_stage in STAGE_OF_RULE.items() if its_stage == stage]
    resources = {
        "tasks": ranks,
        "nodes": min(site.nodes, ranks) or None if is_mpi else 1,
        "runtime": lambda wildcards, attempt: site.minutes(cost(stage, wildcards), attempt),
        "mem_mb_per_cpu": lambda wildcards, attempt: site.megabytes_per_rank(
            cost(stage, wildcards), ranks, attempt
        ),
        # Switches off Snakemake's default --mem, which follows the size of the input files.
        "mem_mb": 0,
    }
    if "mem_mb" in workflow.resource_settings.overwrite_resources.get(rule, {}):
        # The executor would prefer it to what the user has set.
        resources["mem_mb_per_cpu"] = None
    # Inside a job, the executor would start any other through an srun that lacks SLURM_CONF.
    return resources | ({"mpi": "srun"} if is_mpi or not workflow.is_main_process else {})
