"""What Snakemake's command line asks for, where Snakemake tells a Snakefile too late or not at all."""

import argparse
import io
import sys
from contextlib import chdir, redirect_stderr
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solitongas.errors import LaunchError
from solitongas.launch.snakemake.internals import get_profile_dir, parse_args, read_profile

_LOCAL_EXECUTORS = (None, "local", "dryrun", "touch")
# With these, Snakemake shows what a run would do.
_PREVIEWS = ("dag", "rulegraph", "filegraph", "d3dag", "summary", "detailed_summary")
# With these too, it runs no job.
_OTHER_TASKS = (
    *("lint", "list_rules", "list_target_rules", "print_compilation", "containerize", "generate_unit_tests"),
    *("list_changes", "list_input_changes", "list_params_changes", "list_untracked", "archive", "unlock"),
    *("list_conda_envs", "conda_cleanup_envs", "conda_create_envs_only", "container_cleanup_images"),
    *("cleanup_metadata", "cleanup_shadow", "delete_all_output", "delete_temp_output"),
)


@dataclass(frozen=True)
class Flags:
    """By default, those of a job on a cluster."""

    is_remote: bool = True
    #: The cores of a local run, or None for all that the machine offers.
    cores: int | None = None
    #: The content of each profile, the weakest first.
    profiles: tuple[dict[str, Any], ...] = ()
    #: The rules and files at which the run stops, and those that are forced.
    targets: frozenset[str] = frozenset()
    forced: frozenset[str] = frozenset()
    #: Whether it works out which jobs are due, and whether it only shows what it would do.
    plans_jobs: bool = False
    is_preview: bool = False
    deletes: bool = False
    #: Whether jobs that its targets need are left out, or only touched.
    skips_jobs: bool = False

    @classmethod
    def of(cls, args: argparse.Namespace) -> "Flags":
        names = [name for name in [*(args.profile or []), args.workflow_profile] if name]
        profiles = tuple(read_profile(found[1]) for name in names if (found := get_profile_dir(name)))
        # In a local run --jobs means --cores, unless the number comes from a cluster's profile.
        queues = [each.get("jobs") for each in profiles if each.get("executor") not in _LOCAL_EXECUTORS]
        previews, others = (any(getattr(args, name) for name in each) for each in (_PREVIEWS, _OTHER_TASKS))
        forced = {*args.forcerun, *(args.targets if args.force else ()), *(["*"] if args.forceall else ())}
        return cls(
            is_remote=args.executor not in _LOCAL_EXECUTORS,
            cores=args.cores or (None if str(args.jobs) in queues else args.jobs),
            profiles=profiles,
            targets=frozenset({*args.until, *args.targets} or {"all"}),
            forced=frozenset(forced),
            plans_jobs=not (previews or others or (args.report and not args.report_after_run)),
            is_preview=previews or args.dryrun or args.executor == "dryrun",
            deletes=args.delete_all_output,
            skips_jobs=any(
                [
                    args.until,
                    args.omit_from,
                    args.allowed_rules,
                    args.batch,
                    args.touch,
                    args.executor == "touch",
                ]
            ),
        )

    @classmethod
    def of_this_process(cls, started_in: Path) -> "Flags":
        program = Path(sys.argv[0])
        if "snakemake" not in (program.name, program.parent.name):
            raise LaunchError("this workflow needs Snakemake's command line: from Python, call sg.run")
        # Parse in the folder where the command was typed, to find its profiles, and do so silently.
        with chdir(started_in), redirect_stderr(io.StringIO()):
            return cls.of(parse_args(sys.argv[1:])[1])
