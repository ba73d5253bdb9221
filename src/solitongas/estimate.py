"""What a run will take in time, memory and disk, from the sizes in its config."""

import math
from dataclasses import dataclass
from pathlib import Path

import psutil

from solitongas import plan
from solitongas.config.schema import Config
from solitongas.errors import InputError

STAGES = ("sample", "evolve", "aggregate", "statistics", "figures")

_MB = 1e6


@dataclass(frozen=True)
class JobCost:
    """The expected wall time of one job, and the peak memory of each of its ranks. No margin is included."""

    seconds: float
    memory_mb: float


@dataclass(frozen=True)
class Estimate:
    """A whole run from nothing, with one job at a time on `ranks` ranks. `memory_mb` is per rank."""

    seconds: float
    memory_mb: float
    disk_bytes: float
    ranks: int

    def __str__(self) -> str:
        return (
            f"Estimate: {_duration(self.seconds)} on {self.ranks} rank{'s' * (self.ranks != 1)}, "
            f"{_size(self.memory_mb * _MB)} of memory per rank, {_size(self.disk_bytes)} of disk"
        )


def job_cost(config: Config, stage: str, ranks: int, batch: range | None = None) -> JobCost:
    """One job of `stage`. Without `batch`, a sample or evolve job is that of a full batch."""
    if stage not in STAGES:
        raise InputError(f"stage must be one of {', '.join(STAGES)}, got {stage!r}")
    count = min(plan.batch_size(config), config.realisations) if batch is None else len(batch)
    particles = plan.mean_particles(config)
    share = math.ceil(count / min(ranks, config.groups))
    if stage == "sample":
        return JobCost(3 + share * (particles + config.s_max) * 300e-9, 250 + 200 * particles / _MB)
    if stage == "evolve":
        snapshot = particles * 60e-9 if config.solver == "merge" else 1.5e-6 * particles**2
        return JobCost(3 + share * config.time_points * snapshot, 300 + 200 * particles / _MB)
    return JobCost(20 + len(config.deltas) * _transfer_bytes(config) / 50e6, 500)


def _transfer_bytes(config: Config) -> float:
    return 4 * config.realisations * plan.cuts(config) * config.time_points * plan.resolved_species(config)


def estimate(config: Config, ranks: int) -> Estimate:
    batches = config.realisations / min(plan.batch_size(config), config.realisations)
    deltas = len(config.deltas)
    jobs = dict(zip(STAGES, (batches, batches * deltas, deltas, 1, 1), strict=True))
    costs = {stage: job_cost(config, stage, ranks) for stage in STAGES}
    return Estimate(
        seconds=sum(jobs[stage] * costs[stage].seconds for stage in STAGES),
        memory_mb=max(cost.memory_mb for cost in costs.values()),
        disk_bytes=8 * plan.mean_particles(config) * config.realisations
        + 2 * deltas * _transfer_bytes(config),
        ranks=ranks,
    )


def require_fit(config: Config, ranks: int) -> None:
    """Refuse a run whose ranks cannot fit in this machine's memory together."""
    needed = estimate(config, ranks)
    if needed.memory_mb * _MB * ranks > memory_limit():
        raise InputError(
            f"length {config.length:g} does not fit in {_size(memory_limit())} of memory. {needed}"
        )


def memory_limit() -> float:
    limits = [psutil.virtual_memory().total]
    limit_file = Path("/sys/fs/cgroup/memory.max")
    if limit_file.exists() and (text := limit_file.read_text().strip()).isdigit():
        limits.append(int(text))
    return min(limits)


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{_rounded(seconds / length)} {unit}"
    return f"{_rounded(seconds)} s"


def _size(size: float) -> str:
    for unit, length in (("PB", 1e15), ("TB", 1e12), ("GB", 1e9)):
        if size >= length:
            return f"{_rounded(size / length)} {unit}"
    return f"{_rounded(size / _MB)} MB"


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"
