"""The `solitongas` command. Each subcommand imports what it needs, so that the others start quickly."""

import shlex
import shutil
from pathlib import Path
from typing import Any

import click

from solitongas.errors import InputError, SolitonGasError
from solitongas.launch import environment
from solitongas.launch.locations import output_folder, workflow_root
from solitongas.version import __version__


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        environment.keep_ignoring_hangups()
        try:
            return super().invoke(ctx)
        except (SolitonGasError, PermissionError) as error:
            raise SystemExit(f"error: {error}") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="solitongas %(version)s")
def main() -> None:
    """Simulate the multi-species soliton gas of arXiv:2603.02171."""


@main.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[CONFIG] [STAGE] [SNAKEMAKE FLAGS]")
def run(arguments: tuple[str, ...]) -> None:
    """Simulate, analyse and draw whatever is not up to date.

    Without CONFIG, every key has its default: the paper's parameters. STAGE is sample, evolve, aggregate,
    statistics or figures, and stops the run there. All other flags are Snakemake's, such as:

    \b
      --config KEY=VALUE ...   change keys of the config
      --cores N                use N cores (default: all)
      --dry-run                show what would run, and the estimate
      -p                       show all that Snakemake and the jobs say
      --profile slurm          submit the jobs to Slurm
    """
    environment.prepare()
    try:
        from solitongas.launch.command import run_workflow

        if not run_workflow(arguments):
            raise SystemExit(1)
    except KeyboardInterrupt:
        raise SystemExit(environment.INTERRUPTED) from None


@main.command()
@click.argument("path", type=click.Path(path_type=Path), default="config.yaml")
@click.option("--slurm", is_flag=True, help="Also copy the Slurm profile into ./slurm, to be edited.")
def init(path: Path, slurm: bool) -> None:
    """Write a commented config to PATH (config.yaml)."""
    from solitongas.config.reference import commented_template

    profile = Path("slurm")
    for target in [path, profile] if slurm else [path]:
        if target.exists():
            raise InputError(f"{target} exists already. Move it away first, or work in another folder.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(commented_template(), encoding="utf-8")
        click.echo(f"Wrote {path}. Edit it, then run: solitongas run {shlex.quote(str(path))}")
        if slurm:
            # Not with its permissions: an installed package may be read-only.
            for source in (workflow_root() / profile).rglob("*.yaml"):
                copy = source.relative_to(workflow_root())
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, copy)
            click.echo("Wrote slurm/. Edit slurm/config.yaml, then add: --profile slurm")
    except OSError as error:
        raise InputError(f"cannot write {error.filename or path}: {error.strerror}") from error


@main.command("list")
@click.argument("output", default="results")
def list_runs(output: str) -> None:
    """Show the runs in OUTPUT (results): the folder and size of each, and the keys in which they differ."""
    from solitongas.runs import cleaning

    cleaning.require_output(folder := output_folder(output))
    for line in cleaning.listing(folder):
        click.echo(line)


@main.command()
@click.argument("output")
@click.argument("runs", nargs=-1)
def clean(output: str, runs: tuple[str, ...]) -> None:
    """Delete the batches in OUTPUT that no unfinished run needs, and the RUNS, named as `list` shows them."""
    from solitongas.launch.lock import RunLock
    from solitongas.runs import cleaning
    from solitongas.runs.output import require_links, take_over

    cleaning.require_output(folder := output_folder(output))
    (lock := RunLock(folder)).acquire()
    try:
        require_links(folder)
        take_over(folder)
        click.echo(cleaning.clean(folder, runs))
    finally:
        lock.release()


@main.command()
@click.argument("config", type=click.Path(path_type=Path), required=False)
def doctor(config: Path | None) -> None:
    """Check all that a run of CONFIG needs: MPI, HDF5, libraries, folders, memory and disk, and Slurm."""
    environment.prepare()
    from solitongas.config.loading import load
    from solitongas.launch.checks.doctor import examine

    healthy = True
    paths = [config] if config else []
    for diagnosis in examine(load(paths), [str(path.absolute()) for path in paths]):
        click.echo(diagnosis)
        healthy &= diagnosis.level != "problem"
    if not healthy:
        raise SystemExit(1)
