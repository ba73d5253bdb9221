"""What Snakemake's command line asks for, where Snakemake tells a Snakefile too late or not at all."""

import argparse
import io
import sys
from contextlib import chdir, redirect_stderr
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solitongas.launch.snakemake import internals
from solitongas.launch.snakemake.internals import Internals, get_profile_dir, parse_args, read_profile

_LOCAL_EXECUTORS = (None, "local", "dryrun", "touch")


@dataclass(frozen=True)
class Flags:
    is_remote: bool
    #: The cores of a local run, or None for all that the machine offers.
    cores: int | None
    #: The content of each profile, the weakest first.
    profiles: tuple[dict[str, Any], ...] = ()
    deletes: bool = False

    @classmethod
    def of(cls, args: argparse.Namespace) -> "Flags":
        names = [name for name in [*(args.profile or []), args.workflow_profile] if name]
        profiles = tuple(read_profile(found[1]) for name in names if (found := get_profile_dir(name)))
        # In a local run --jobs means --cores, unless the number comes from a cluster's profile.
        queues = [each.get("jobs") for each in profiles if each.get("executor") not in _LOCAL_EXECUTORS]
        cores = args.cores or (None if str(args.jobs) in queues else args.jobs)
        deletes = args.delete_all_output or args.delete_temp_output
        return cls(args.executor not in _LOCAL_EXECUTORS, cores, profiles, deletes)

    @classmethod
    def of_this_process(cls, workflow: Any) -> "Flags":
        program, given = Path(sys.argv[0]), Internals(workflow)
        if "snakemake" in (program.name, program.parent.name):
            # Parse in the folder where the command was typed, to find its profiles, and do so silently.
            with chdir(given.started_in), redirect_stderr(io.StringIO()):
                return cls.of(parse_args(sys.argv[1:])[1])
        # Under Snakemake's API there is no command line, and the executor is not known yet.
        is_remote = "mpi_ranks" in internals.resources(workflow)[None] or (given.jobs and not given.cores)
        return cls(bool(is_remote), given.cores or 1)

    def add_to_profiles(self, settings: Any) -> None:
        internals.add_to_profiles(settings, self.profiles)
