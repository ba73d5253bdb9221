"""Spreading work over MPI ranks. No other part of the package uses mpi4py."""

import fcntl
import os
import re
import stat
import sys
import tempfile
import termios
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from solitongas.errors import LaunchError

Item = TypeVar("Item")
Result = TypeVar("Result")

LAUNCHER_VARIABLE = "SOLITONGAS_LAUNCHER"
#: If set, one rank writes each aggregate. Its value is the reason that the log gives.
SERIAL_WRITING_VARIABLE = "SOLITONGAS_SERIAL_HDF5"
_LOCK_SECONDS = 20
_NAP_SECONDS = 3e-4
_LAST_WORDS_SECONDS = 20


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


def _avoid_long_addresses(library: str) -> None:
    """Under `srun --mpi=pmi2`, choose the network layer OFI of an MPICH that also has UCX, as the wheel does.

    With UCX, MPICH 5.0 pads a rank's address with whatever lies in memory. At times that overruns a line of
    Slurm's protocol, and the job then fails or hangs as it starts.
    """
    if "PMI_JOBID" in os.environ and re.search(r"MPICH Device:\s*ch4:(ucx ofi|ofi ucx)", library):
        os.environ.setdefault("MPIR_CVAR_CH4_NETMOD", "ofi")


def lock_problem(folder: Path) -> str | None:
    """Why a folder lacks the byte-range locks of MPI-IO, or None. MPI-IO itself would abort or hang."""
    outcome = ["no answer"]

    def attempt() -> None:
        try:
            with tempfile.TemporaryFile(dir=folder) as file:
                try:
                    fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1)
                    outcome[0] = ""
                except OSError as error:
                    outcome[0] = error.strerror or str(error)
        except OSError:
            outcome[0] = ""  # Either writer will meet this error, and name its file.

    # A file server without a lock daemon may never answer.
    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(_LOCK_SECONDS)
    return (
        f"MPI-IO needs byte-range locks, which the output folder lacks ({outcome[0]})" if outcome[0] else None
    )


def _ahead(results: Iterator[Result], count: int) -> Iterator[Result]:
    """The same results, computed `count` at a time."""
    while ready := deque(islice(results, count)):
        while ready:
            yield ready.popleft()


def _sleep_until(is_ready: Callable[[], object]) -> None:
    """Wait in short sleeps. MPI's own waiting spins, on a core that another rank or job could use."""
    while not is_ready():
        time.sleep(_NAP_SECONDS)


def _is_unread(descriptor: int) -> bool:
    """Whether this is a pipe that still holds some of what was written to it."""
    with suppress(OSError):
        is_pipe = stat.S_ISFIFO(os.fstat(descriptor).st_mode)
        return is_pipe and any(fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4)))
    return False


def remove_shared_memory(pid: int) -> None:
    """Delete the files in /dev/shm that a rank of MPICH has mapped. They would outlast its abort or kill."""
    with suppress(OSError):
        for name in re.findall(rb" (/dev/shm/mpich_\w+)$", Path(f"/proc/{pid}/maps").read_bytes(), re.M):
            Path(os.fsdecode(name)).unlink(missing_ok=True)


class World:
    """All ranks of this job. Making one starts MPI, unless it is to be this process `alone`."""

    communicator: Any = None
    rank, size, is_root = 0, 1, True

    def __init__(self, alone: bool = False) -> None:
        if alone:
            return
        mpi = _load_mpi()
        if not mpi.Is_initialized():
            _avoid_long_addresses(mpi.Get_library_version())
            mpi.Init()
        from mpi4py.util import pkl5

        self.communicator = mpi.COMM_WORLD
        # Pickles without copies, and past MPI's limit of 2 GB a message.
        self._messages = pkl5.Intracomm(self.communicator)
        self.rank = self.communicator.rank
        self.size = self.communicator.size
        self.is_root = self.rank == 0

    def require_size(self, ranks: int) -> None:
        """Refuse a launcher that started separate worlds, each of which would write the same file."""
        if self.size != ranks:
            launcher = os.environ.get(LAUNCHER_VARIABLE) or "the launcher"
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
            _sleep_until(lambda: self.communicator.Iprobe(source=0))
            self.communicator.recv(source=0)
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
            yield next(own) if owner == 0 else self._fetch(owner)

    def _fetch(self, owner: int) -> Any:
        """Ask a rank for its next result. It sleeps until asked, as a large message needs both awake."""
        self.communicator.send(None, dest=owner)
        _sleep_until(lambda: self.communicator.Iprobe(source=owner))
        return self._messages.recv(source=owner)

    def _of_all(self, value: Result) -> list[Result]:
        if self.size == 1:
            return [value]
        _sleep_until(self.communicator.Ibarrier().Test)
        return list(self.communicator.allgather(value))

    def largest(self, value: float) -> float:
        return float(max(self._of_all(value)))

    def first(self, problem: str | None) -> str | None:
        """The problem of the lowest rank that has one, or None. Every rank gets the same answer."""
        return next(filter(None, self._of_all(problem)), None)

    def abort(self) -> NoReturn:
        """End every rank: the others would wait for this one until the time limit."""
        sys.stderr.flush()
        remove_shared_memory(os.getpid())
        if self.size > 1:
            # MPICH's mpiexec exits on an abort, and drops an error message that it has not yet read.
            deadline = time.monotonic() + _LAST_WORDS_SECONDS
            _sleep_until(lambda: not _is_unread(2) or time.monotonic() > deadline)
            self.communicator.Abort(1)
        os._exit(1)


if __name__ == "__main__":
    sys.stdout.write(f"{World().size}\n")
