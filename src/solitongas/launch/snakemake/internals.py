"""Every use of Snakemake beyond its Snakefile language, each with the reason why that does not serve.

`workflow` is the object of that name in a Snakefile, and `dag` is its graph of jobs.
"""

import inspect
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

# snakemake.api takes no command line, so each flag and the profiles would have to be written again.
from snakemake.cli import args_to_api, get_profile_dir, parse_args, parse_set_resources
from snakemake.exceptions import print_exception

# The Snakefile language has these two, but a module can only import them.
from snakemake.io import ancient
from snakemake.logging import logger
from snakemake.profiles import ProfileConfigFileParser
from snakemake.resources import Resources

from solitongas.errors import LaunchError

__all__ = ["ancient", "args_to_api", "get_profile_dir", "logger", "parse_args", "print_exception"]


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
