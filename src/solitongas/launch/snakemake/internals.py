"""Every use of Snakemake beyond its Snakefile language, each with the reason why that does not serve.

`workflow` is the object of that name in a Snakefile.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

# snakemake.api takes no command line, so each flag and the profiles would have to be written again.
from snakemake.cli import args_to_api, get_profile_dir, parse_args, parse_set_resources
from snakemake.exceptions import print_exception

# The Snakefile language has it, but a module can only import it.
from snakemake.logging import logger
from snakemake.profiles import ProfileConfigFileParser
from snakemake.resources import Resources

__all__ = ["args_to_api", "get_profile_dir", "logger", "parse_args", "print_exception"]


def is_main(workflow: Any) -> bool:
    """False inside a Slurm job, which reads the Snakefile again."""
    return bool(workflow.is_main_process)


def started_in(workflow: Any) -> Path:
    return Path(workflow.rundir)


def most_jobs(workflow: Any) -> int:
    return int(workflow.resource_settings.nodes or 1)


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


def add_to_profiles(workflow: Any, profiles: Iterable[dict[str, Any]]) -> None:
    """Make --default-resources and --set-resources add to a profile's blocks, which they would replace."""
    settings, defaults, by_rule = workflow.resource_settings, Resources(), dict[str, Resources]()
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


def due_jobs(workflow: Any) -> list[Any]:
    """The jobs that will run, which `onstart` is not told."""
    return list(workflow.dag.needrun_jobs())


def has_finished(workflow: Any, job: Any) -> bool:
    return bool(workflow.dag.finished(job))
