"""Snakemake's own command line, pointed at the workflow that this package carries."""

import io
import sys
from collections.abc import Mapping
from contextlib import redirect_stderr
from pathlib import Path

from solitongas.config.loading import load, parse_overrides
from solitongas.errors import InputError
from solitongas.launch.cluster.site import default_cores
from solitongas.launch.locations import output_folder, workflow_root
from solitongas.launch.snakemake import brief
from solitongas.launch.snakemake.campaign import COMMAND, Command
from solitongas.launch.snakemake.flags import Flags
from solitongas.launch.snakemake.internals import args_to_api, get_profile_dir, parse_args, print_exception


def call_snakemake(paths: list[Path], flags: list[str], keys: Mapping[str, object] | None = None) -> bool:
    """Run Snakemake, and tell whether it succeeded. If `keys` is given, the flags may not set the config."""
    words, said = ["--snakefile", str(workflow_root() / "Snakefile"), *_with_profiles(flags)], io.StringIO()
    try:
        with redirect_stderr(said):
            parser, args = parse_args(words)
    except Exception as error:
        print_exception(error)
        return False
    finally:
        # Drop the lines "Using profile ...", which name a profile that the user never asked for.
        sys.stderr.writelines(
            line for line in said.getvalue().splitlines(True) if not line.startswith("Using ")
        )
    # A config that follows a flag looks like a target to Snakemake.
    more_paths = [Path(target) for target in args.targets if _is_config(target)] + list(args.configfile)
    if keys is not None and (more_paths or args.config):
        raise InputError("flags cannot change the config: give its file and its keys as arguments")
    paths, keys = paths + more_paths, keys or parse_overrides(args.config or [])
    args.targets = [target for target in args.targets if not _is_config(target)]
    config, asked = load(paths, keys), Flags.of(args)
    args.configfile, args.config = [], None
    if asked.is_remote:
        # What a job prints reaches only its log.
        args.show_failed_logs = True
    else:
        args.cores = asked.cores or default_cores(config)
        if args.quiet is None and not (args.dryrun or args.verbose or args.printshellcmds):
            brief.switch_on()
    COMMAND.set(command := Command(config, paths, asked))
    # Before Snakemake moves into it.
    output = output_folder(config.output)
    try:
        has_succeeded = bool(args_to_api(args, parser))
    except Exception as error:
        raise InputError(" ".join(str(error).split())) from error
    if has_succeeded and brief.is_on() and asked.plans_jobs and not command.has_started:
        print(f"Nothing to be done: the results in {output} are up to date.")
    return has_succeeded


def _is_config(target: str) -> bool:
    return target.lower().endswith((".yaml", ".yml"))


def _with_profiles(flags: list[str]) -> list[str]:
    """The flags, with our default profile added, and the package's copy of any profile that is not found."""
    root = workflow_root()
    resolved = ["--workflow-profile", str(root / "profiles" / "default")]
    for flag in flags:
        for word in flag.split("=", 1) if flag.startswith("--profile=") else [flag]:
            if resolved[-1] == "--profile" and not get_profile_dir(word) and (root / word).is_dir():
                word = str(root / word)
            resolved.append(word)
    return resolved
