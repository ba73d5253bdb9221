"""Spreading work over MPI ranks. No other part of the package uses mpi4py."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NoReturn, TypeVar

from solitongas.errors import LaunchError

Item = TypeVar("Item")
Result = TypeVar("Result")


def _load_mpi() -> Any:
    """mpi4py's MPI module, with MPI itself not started."""
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise LaunchError(
            f"no MPI library could be loaded ({cause}). On a laptop, run `pip install mpich` in this "
            "environment; on a cluster, load its MPI module."
        ) from error
    return MPI


def library_name() -> str:
    first_line = _load_mpi().Get_library_version().strip("\0 \n").splitlines()[0]
    return " ".join(first_line.partition(",")[0].split())


def _ahead(results: Iterator[Result], count: int) -> Iterator[Result]:
    """The same results, computed `count` at a time."""
    while ready := deque(islice(results, count)):
        while ready:
            yield ready.popleft()


class World:
    """All ranks of this job. Making one starts MPI."""

    def __init__(self) -> None:
        mpi = _load_mpi()
        if not mpi.Is_initialized():
            mpi.Init()
        from mpi4py.util import pkl5

        self.communicator = mpi.COMM_WORLD
        # Pickles without copies, and past MPI's limit of 2 GB a message.
        self._messages = pkl5.Intracomm(self.communicator)
        self.rank: int = self.communicator.rank
        self.size: int = self.communicator.size
        self.is_root = self.rank == 0

    def require_size(self, ranks: int) -> None:
        """Refuse a launcher that started separate worlds, each of which would write the same file."""
        if self.size != ranks:
            launcher = os.environ.get("SOLITONGAS_LAUNCHER") or "the launcher"
            raise LaunchError(
                f"{launcher} was to start one world of {ranks} ranks, but this process is in a world of "
                f"{self.size}: the launcher does not match the MPI library, {library_name()}. Set "
                "`launcher` to that library's own mpiexec, or give srun the --mpi value that suits it "
                "(pmi2 for MPICH, pmix for Open MPI). `solitongas doctor` checks the pair."
            )

    def share(self, items: Sequence[Item]) -> Sequence[Item]:
        """This rank's items."""
        return items[self.rank :: self.size]

    def serve(self, work: Callable[[Item], Result], items: Sequence[Item], at_once: int = 1) -> None:
        """On every rank but the root: work through this rank's items for `collect`."""
        for result in _ahead(map(work, self.share(items)), at_once):
            self._messages.send(result, dest=0)
            del result

    def collect(
        self,
        work: Callable[[Item], Result],
        items: Sequence[Item],
        at_once: int = 1,
        progress: Callable[[Sequence[Item]], Iterable[Item]] = iter,
    ) -> Iterator[Result]:
        """On the root: the result of every item in order, while the other ranks `serve`.

        Each rank holds up to `at_once` results. With more, ranks meet less often, and so lose less time
        waiting for whichever is slower just then. `progress` wraps the root's own items.
        """
        own = _ahead(map(work, progress(self.share(items))), at_once)
        for index in range(len(items)):
            owner = index % self.size
            yield next(own) if owner == 0 else self._messages.recv(source=owner)

    def largest(self, value: float) -> float:
        return float(max(self.communicator.allgather(value)))

    def abort(self) -> NoReturn:
        """End every rank now: the others would wait for this one until the time limit."""
        sys.stderr.flush()
        if self.size > 1:
            self.communicator.Abort(1)
        os._exit(1)


if __name__ == "__main__":
    sys.stdout.write(f"{World().size}\n")
