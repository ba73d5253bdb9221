"""Whether ranks can write one file together in a folder.

python -m solitongas.launch.checks.mpi_io FILE      tries it, on the ranks that it is started on
"""

import sys
import tempfile
from pathlib import Path

from solitongas.launch.checks.probe import probe
from solitongas.launch.locations import python
from solitongas.stages.ranks import World, lock_problem

_TRIAL_SECONDS = 60


def obstacle(folder: Path, start_ranks: list[str] | None) -> str | None:
    """Why a parallel h5py cannot use MPI-IO there. Without a command to start ranks, only locks are tried."""
    from solitongas.storage.files import has_parallel_hdf5

    if not has_parallel_hdf5():
        return None
    if (problem := lock_problem(folder)) or not start_ranks:
        return problem
    with tempfile.TemporaryDirectory(prefix=".trial-", dir=folder, ignore_cleanup_errors=True) as scratch:
        command = python("launch.checks.mpi_io", Path(scratch, "trial.h5"))
        failure = probe([*start_ranks, *command], _TRIAL_SECONDS).failure
    return f"a trial of MPI-IO in the output folder failed ({failure})" if failure else None


def _write_together(path: Path) -> None:
    import numpy as np

    from solitongas.storage.rows import RowReader
    from solitongas.storage.schema import Dataset, Schema, axis
    from solitongas.storage.together import fill_together

    world = World()
    try:
        ranks = axis("rank", range(world.size), "The rank that writes the row.")
        schema = Schema([ranks, Dataset("written", ("rank",), "i8", "The rank.")])
        with fill_together(path, "trial", {}, schema, world.communicator) as writer:
            writer.write_round([("written", world.rank, np.array([world.rank]))])
        if world.is_root:
            with RowReader(path, "trial") as reader:
                reader.read("written")
    except Exception as error:
        print(error.__cause__ or error, file=sys.stderr)
        world.abort()


if __name__ == "__main__":
    import solitongas.stages.__main__  # noqa: F401 (sets the variables that a job runs with)

    _write_together(Path(sys.argv[1]))
