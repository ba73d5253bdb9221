"""Runs one job, and ends all its ranks if anything goes wrong."""

import argparse
import json
import os
import resource
import sys
import time
import traceback
from contextlib import AbstractContextManager, nullcontext, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from solitongas.stages import process
from solitongas.storage import layout

process.prepare()
os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m solitongas.stages", description=__doc__)
    parser.add_argument("stage", choices=layout.STAGES)
    parser.add_argument("--settings", type=Path, required=True, help="the run's plan, as JSON")
    parser.add_argument("--ranks", type=int, default=1, help="the size that the MPI world must have")
    parser.add_argument("--alone", action="store_true", help="one rank, without MPI")
    parser.add_argument("--delta", help="for evolve and aggregate")
    parser.add_argument("--batch", help="FIRST-STOP, for sample and evolve")
    arguments = parser.parse_args()
    for option, stages in {"delta": ("evolve", "aggregate"), "batch": ("sample", "evolve")}.items():
        if arguments.stage not in stages:
            setattr(arguments, option, None)
        elif getattr(arguments, option) is None:
            parser.error(f"{arguments.stage} needs --{option}")
    return arguments


def _peak_megabytes() -> float:
    # getrusage would count the memory of the process that started this one. But gVisor has no VmHWM.
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def _guard(stage: str, job: Any, is_root: bool) -> AbstractContextManager[Any]:
    """A context that gives the job, and watches its plug-ins."""
    if job.config.plugins and stage != "aggregate":
        return import_module("solitongas.stages.review").watched(job, stage, is_root)
    return nullcontext(job)


def main() -> None:
    start = time.monotonic()
    arguments = _parse_arguments()

    from solitongas.errors import SolitonGasError
    from solitongas.stages import settings
    from solitongas.stages.job import Job
    from solitongas.stages.ranks import World
    from solitongas.storage import atomic

    name, world = layout.job_name(arguments.stage, arguments.delta, arguments.batch), None
    try:
        plan, delta = settings.read(arguments.settings), arguments.delta and float(arguments.delta)
        job = Job(name, plan, delta or 1.0, layout.parse_batch(arguments.batch or "0-0"), Path.cwd())
        os.chdir(settings.working_folder())
        if arguments.stage in layout.MPI_STAGES:
            world = World(arguments.alone)
            world.require_size(arguments.ranks)
        stage = import_module(f"solitongas.stages.{arguments.stage}")
        is_root = world is None or world.is_root
        with _guard(arguments.stage, job, is_root) as job:
            stage.run(job, world) if world else stage.run(job)
        peak = world.largest(_peak_megabytes()) if world else _peak_megabytes()
        if is_root:
            seconds, ranks = time.monotonic() - start, world.size if world else 1
            usage = {"stage": arguments.stage, "seconds": seconds, "peak_mb": peak, "ranks": ranks}
            atomic.write_text(job.output / plan.usage(arguments.stage, delta, job.batch), json.dumps(usage))
            job.say(f"done in {seconds:.1f} s on {ranks} rank(s), at most {peak:.0f} MB each")
    except BaseException as error:
        try:
            where = f"{name}, rank {world.rank}" if world else name
            # sg.run raises the error again from this line.
            known = f"{error} [{type(error).__name__}]\n"
            cause = known if isinstance(error, SolitonGasError) else traceback.format_exc()
            sys.stderr.write(f"{where}: error: {cause}")
            sys.stderr.flush()
        finally:
            # No clean-up at exit: HDF5's can crash after a failed write, and MPI's waits for the others.
            world.abort() if world else os._exit(1)
    if not plan.config.plugins and (world is None or arguments.alone):
        # Our files are closed. Taking the libraries apart would add a tenth to a short job.
        sys.stderr.flush()
        os._exit(0)


if __name__ == "__main__":
    main()
