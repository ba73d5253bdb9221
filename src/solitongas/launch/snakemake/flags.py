"""What Snakemake's command line asks for, where Snakemake tells a Snakefile too late or not at all."""

import argparse
import io
import sys
from contextlib import chdir, redirect_stderr
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake.cli import get_profile_dir, parse_args, parse_set_resources
from snakemake.profiles import ProfileConfigFileParser
from snakemake.resources import Resources

_LOCAL_EXECUTORS = (None, "local", "dryrun", "touch")


@dataclass(frozen=True)
class Flags:
    is_remote: bool
    #: For a local run. None leaves the choice to the machine.
    cores: int | None
    #: The content of each profile, the weakest first.
    profiles: tuple[dict[str, Any], ...] = ()

    @classmethod
    def of(cls, args: argparse.Namespace) -> "Flags":
        names = [name for name in [*(args.profile or []), args.workflow_profile] if name]
        profiles = tuple(_read_profile(found[1]) for name in names if (found := get_profile_dir(name)))
        # Locally --jobs stands for --cores, but the length of a cluster's queue does not.
        queues = [each.get("jobs") for each in profiles if each.get("executor") not in _LOCAL_EXECUTORS]
        cores = args.cores or (None if str(args.jobs) in queues else args.jobs)
        return cls(args.executor not in _LOCAL_EXECUTORS, cores, profiles)

    @classmethod
    def of_this_process(cls, workflow: Any) -> "Flags":
        program = Path(sys.argv[0])
        if "snakemake" in (program.name, program.parent.name):
            # Profiles are found from where the command was typed, and would be announced again.
            with chdir(workflow.rundir), redirect_stderr(io.StringIO()):
                return cls.of(parse_args(sys.argv[1:])[1])
        # Under Snakemake's API there is no command line, and the executor is not known yet.
        settings = workflow.resource_settings
        is_remote = "mpi_ranks" in (settings.default_resources or {}) or (
            settings.nodes and not settings.cores
        )
        return cls(bool(is_remote), settings.cores or 1)

    def add_to_profiles(self, settings: Any) -> None:
        """Make --default-resources and --set-resources add to a profile's blocks, which they replace."""
        defaults, by_rule = Resources(), dict[str, Resources]()
        for profile in self.profiles:
            defaults.update(Resources.parse(_entries(profile, "default-resources"), allow_expressions=True))
            for rule, resources in parse_set_resources(_entries(profile, "set-resources")).items():
                by_rule.setdefault(rule, Resources()).update(resources)
        for rule, resources in settings.overwrite_resources.items():
            by_rule.setdefault(rule, Resources()).update(resources)
        settings.overwrite_resources = by_rule
        given = settings.default_resources
        for name, value in defaults.items():
            if given is not None and (name not in given or is_snakemakes(given[name])):
                given[name] = value


def is_snakemakes(resource: Any) -> bool:
    """Whether a default resource is one that Snakemake adds by itself."""
    defaults = Resources.default("full")
    return resource.name in defaults and resource.raw == defaults[resource.name].raw


def _read_profile(path: Path) -> dict[str, Any]:
    with Path(path).open() as stream:
        return dict(ProfileConfigFileParser().parse(stream))


def _entries(profile: dict[str, Any], key: str) -> list[str]:
    entries = profile.get(key, [])
    return [entries] if isinstance(entries, str) else entries
