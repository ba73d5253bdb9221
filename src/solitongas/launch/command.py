"""`solitongas run`: answers at once what needs no Snakemake, and hands it the rest."""

import argparse
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path

from solitongas.config import Config
from solitongas.config.loading import load, parse_overrides
from solitongas.errors import InputError, StorageError
from solitongas.launch import environment
from solitongas.launch.locations import output_folder
from solitongas.runs.output import Output
from solitongas.stages.planning import make_plan
from solitongas.storage.layout import STAGES


def run_workflow(arguments: Sequence[str]) -> bool:
    """Run "[CONFIG] [Snakemake's flags and targets]", and tell whether it succeeded."""
    flags = list(arguments)
    paths = []
    if flags and not flags[0].startswith("-") and not _is_target(flags[0]):
        paths.append(Path(flags.pop(0)))
    for index in (index for index, flag in enumerate(flags) if flag in ("--config", "-C")):
        for word in takewhile(lambda word: not word.startswith("-"), flags[index + 1 :]):
            if word in ("all", *STAGES):
                raise InputError(f"the stage goes first, as in: {word} --config KEY=VALUE")
    return run_config(paths, None, flags)


def _is_target(word: str) -> bool:
    return word in ("all", *STAGES) or word.endswith((".h5", ".csv", ".png", ".pdf", ".html"))


def run_config(paths: list[Path], keys: Mapping[str, object] | None, flags: list[str]) -> bool:
    """Run a config, and tell whether it succeeded. The flags may change the config only without `keys`."""
    environment.prepare()
    overrides = _overrides_of_plain_run(flags)
    if overrides is not None and (keys is None or not overrides):
        config = load(paths, keys or parse_overrides(overrides))
        output = output_folder(config.output)
        if _is_up_to_date(config, output):
            print(f"Nothing to be done: the results in {output} are up to date.")
            return True
    from solitongas.launch.snakemake.call import call_snakemake

    return call_snakemake(paths, flags, keys)


def _is_up_to_date(config: Config, output: Path) -> bool:
    if config.plugins:
        return False  # A run has to try them, and may have to record what they return.
    try:
        return Output(make_plan(config, output)[0], output).is_up_to_date()
    except (OSError, StorageError):
        return False  # The run will say what is wrong.


def _overrides_of_plain_run(flags: list[str]) -> list[str] | None:
    """The words after --config, or None if a flag other than --cores could change what Snakemake does."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--config", "-C", nargs="*", default=[])
    parser.add_argument("--cores", "-c", type=int)
    try:
        known, others = parser.parse_known_args(flags)
    except argparse.ArgumentError:
        return None
    return None if others else list(known.config)
