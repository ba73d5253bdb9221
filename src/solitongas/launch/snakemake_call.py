"""Snakemake's own command line, pointed at the workflow that this package carries."""

import argparse
from pathlib import Path

import psutil
from snakemake.cli import args_to_api, get_profile_dir, parse_args
from snakemake.exceptions import print_exception
from snakemake.settings.enums import Quietness
from snakemake.utils import available_cpu_count

from solitongas.config import load, parse_overrides
from solitongas.errors import InputError
from solitongas.launch.run import PRELOADED_CONFIG
from solitongas.launch.sources import workflow_root


def call_snakemake(paths: list[Path], flags: list[str]) -> bool:
    try:
        parser, args = parse_args(["--snakefile", str(workflow_root() / "Snakefile"), *_with_profiles(flags)])
    except Exception as error:
        print_exception(error)
        return False
    # A config that follows a flag looks like a target to Snakemake.
    paths = paths + [Path(target) for target in args.targets if _is_config(target)]
    args.targets = [target for target in args.targets if not _is_config(target)]
    config = load([*paths, *args.configfile], parse_overrides(args.config or []))
    args.configfile, args.config = [], None
    if args.executor in (None, "local"):
        _add_local_defaults(args, config.ranks)
    PRELOADED_CONFIG.set(config)
    try:
        return bool(args_to_api(args, parser))
    except Exception as error:
        raise InputError(" ".join(str(error).split())) from error


def _add_local_defaults(args: argparse.Namespace, ranks: int | None) -> None:
    if args.cores is None and args.jobs is None:
        # Hardware threads do not count: Open MPI refuses more ranks than physical cores.
        args.cores = min(filter(None, [available_cpu_count(), psutil.cpu_count(logical=False), ranks]))
    if args.quiet is None and not (args.dryrun or args.verbose or args.printshellcmds):
        # Snakemake's lists of each job's files would drown the progress lines.
        args.quiet = {Quietness.RULES, Quietness.HOST}


def _is_config(target: str) -> bool:
    return target.lower().endswith((".yaml", ".yml"))


def _with_profiles(flags: list[str]) -> list[str]:
    """A profile that Snakemake cannot find, such as "slurm" outside the checkout, is the package's."""
    root = workflow_root()
    resolved = ["--workflow-profile", str(root / "profiles" / "default")]
    for flag in flags:
        for word in flag.split("=", 1) if flag.startswith("--profile=") else [flag]:
            if resolved[-1] == "--profile" and not get_profile_dir(word) and (root / word).is_dir():
                word = str(root / word)
            resolved.append(word)
    return resolved
