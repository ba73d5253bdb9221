"""Where jobs run, on how many ranks, and what they ask of Slurm."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import psutil

from solitongas.config import Config
from solitongas.errors import InputError
from solitongas.launch.cluster.launcher import find_launcher, srun_launcher
from solitongas.launch.cost.estimate import JobCost

# Estimates come from one machine. Cluster cores and file systems can be several times slower.
_TIME_MARGIN = 3
_START_MINUTES = 5
_MEMORY_MARGIN = 1.5
# A Slurm job also holds two Snakemake processes.
_SNAKEMAKE_MB = 500


def default_cores(config: Config) -> int:
    """The cores that this process may use, by its affinity and its control group."""
    from loky import cpu_count  # A run with nothing to do never needs it.

    # Hardware threads do not count: Open MPI refuses more ranks than physical cores.
    return min(filter(None, [cpu_count(), psutil.cpu_count(logical=False), config.ranks]))


@dataclass(frozen=True)
class LocalSite:
    """This machine. A job takes a core per rank, and Snakemake runs as many jobs as fit into its cores."""

    ranks: int
    cores: int

    @classmethod
    def choose(cls, config: Config, cores: int) -> "LocalSite":
        return cls(config.ranks or min(cores, config.groups), cores)

    @property
    def threads(self) -> int:
        return self.ranks

    @property
    def processes(self) -> int:
        """The most ranks that are alive at once."""
        return self.ranks * max(1, self.cores // self.ranks)

    @property
    def samples_at_once(self) -> int:
        """How many samples may be on disk at once if batches are not kept: one for each running job."""
        return self.processes // self.ranks

    def launcher(self, config: Config) -> list[str]:
        return find_launcher(config.launcher)


@dataclass(frozen=True)
class SlurmSite:
    """A cluster, as the `default-resources` of its profile describe it.

    With `--executor slurm` and no profile, a job gets two ranks on one node, and is not retried.
    """

    ranks: int
    srun_mpi: str
    request_memory: bool
    max_runtime: int | None
    threads: int = 1
    #: The nodes of an MPI job. With 0, Slurm puts the ranks wherever there is room.
    nodes: int = 1
    #: How many samples may be on disk at once if batches are not kept. That is the length of the queue.
    samples_at_once: int = 1

    @classmethod
    def choose(cls, config: Config, profile: Mapping[str, str]) -> "SlurmSite":
        ranks = config.ranks or _whole_number(profile, "mpi_ranks", 2)
        return cls(
            # The executor refuses an MPI job of one task, and ranks beyond `groups` would be paid to idle.
            ranks=max(2, min(ranks, config.groups)),
            srun_mpi=profile.get("srun_mpi", "auto"),
            request_memory=bool(_whole_number(profile, "request_memory", 1)),
            max_runtime=_whole_number(profile, "max_runtime", 0) or None,
            nodes=_whole_number(profile, "mpi_nodes", _whole_number(profile, "nodes", 1)),
        )

    def launcher(self, config: Config) -> list[str]:
        return find_launcher(config.launcher) if config.launcher else srun_launcher(self.srun_mpi)

    def minutes(self, cost: JobCost, attempt: int) -> int:
        minutes = math.ceil(_START_MINUTES + _TIME_MARGIN * cost.seconds / 60) * 2 ** (attempt - 1)
        return min(minutes, self.max_runtime or minutes)

    def megabytes_per_rank(self, cost: JobCost, ranks: int, attempt: int) -> int | None:
        if not self.request_memory:
            return None
        return math.ceil(_MEMORY_MARGIN * cost.memory_mb + _SNAKEMAKE_MB / ranks) * attempt


def _whole_number(profile: Mapping[str, str], key: str, default: int) -> int:
    text = profile.get(key, str(default))
    if not text.isdecimal():
        raise InputError(f"{key} in the profile must be a whole number, got {text!r}")
    return int(text)
