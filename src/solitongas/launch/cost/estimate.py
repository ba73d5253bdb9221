"""What a run will take in time, memory and disk, from the sizes in its config.

The rates were measured on one x86-64 core with compiled kernels in the cache. Sizes are those that the
observables declare. Of what plug-ins take, only the memory of what they store and the disk for kept values
is counted.
"""

import math
import resource
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import psutil

from solitongas.config.batches import measured_times, resolved_species
from solitongas.config.schema import Config
from solitongas.errors import InputError
from solitongas.launch.cost.sizes import Sizes
from solitongas.observables.functions import FunctionMean
from solitongas.observables.recorder import Recorder

_MB = 1e6
_START_SECONDS = 1.5
_LIBRARIES_MB = 230
# The address space that the libraries reserve beyond the memory that they use.
_RESERVED_MB = 300
# The memory that a function's table takes while it is made, in units of what one group stores.
_TABLE_PER_GROUP_ROW = 6


@dataclass(frozen=True)
class JobCost:
    """The expected wall time of one job, and the peak memory of each of its ranks. No margin is included."""

    seconds: float
    memory_mb: float


@dataclass(frozen=True)
class Estimate:
    """The cost of a whole run, with one job at a time on `ranks` ranks. `memory_mb` is per rank."""

    seconds: float
    memory_mb: float
    #: At its peak.
    disk_bytes: float
    ranks: int
    #: What is left of it in the end, where batches are not kept.
    final_disk_bytes: float | None = None

    def __str__(self) -> str:
        left = self.final_disk_bytes
        final = left and f" at the peak and {readable_size(left)} in the end"
        return (
            f"Estimate for the whole run: {_duration(self.seconds)} on {self.ranks} "
            f"rank{'s' * (self.ranks != 1)}, {readable_size(self.memory_mb * _MB)} of memory per rank, "
            f"{readable_size(self.disk_bytes)} of disk{final or ''}"
        )


# A plan asks once for every job.
_sizes = lru_cache(maxsize=4)(Sizes)


def _sample(sizes: Sizes, ranks: int, batch: range) -> JobCost:
    writing = 8e-9 * sizes.particles
    seconds = math.ceil(len(batch) / ranks) * sizes.realisation.drawing + len(batch) * writing
    return JobCost(_START_SECONDS + seconds, _LIBRARIES_MB + 100 * sizes.particles / _MB)


def _evolve(sizes: Sizes, ranks: int, batch: range) -> JobCost:
    config, parts, one = sizes.config, min(sizes.config.groups, len(batch)), sizes.realisation
    kept = len(batch[: max(0, sizes.kept - batch.start)])
    per_part = len(batch) / parts
    solving = (
        math.ceil(parts / ranks) * per_part * one.evolving + kept * config.trajectory_points * one.snapshot
    )
    written = parts * sizes.group_bytes + len(batch) * sizes.transfer_bytes + kept * sizes.trajectory_bytes
    part_bytes = math.ceil(per_part) * sizes.transfer_bytes + min(kept, per_part + 1) * sizes.trajectory_bytes
    part_bytes += math.ceil(per_part) * sizes.plugin_bytes("realisation")
    held = one.memory + 4 * (sizes.group_bytes + sizes.plugin_bytes("group")) + 2 * part_bytes
    return JobCost(_START_SECONDS + solving + 4e-9 * written, _LIBRARIES_MB + held / _MB)


def _aggregate(sizes: Sizes, ranks: int, _: range) -> JobCost:
    reading = sizes.parts * (4e-3 + 2.5e-9 * sizes.group_bytes) + 3e-9 * sizes.row_bytes
    checking = 40e-6 * sizes.config.realisations
    seconds = (reading + checking) / ranks + 8e-9 * sizes.aggregate_bytes / ranks
    piece = max(8 * _MB, sizes.group_bytes, sizes.transfer_bytes, bool(sizes.kept) * sizes.trajectory_bytes)
    return JobCost(_START_SECONDS + seconds, _LIBRARIES_MB - 30 + 3 * piece / _MB)


def _statistics(sizes: Sizes, *_: object) -> JobCost:
    config, deltas = sizes.config, len(sizes.config.deltas)
    sums = sizes.groups * sizes.cells
    per_delta = 1.5 + 3e-7 * sums + 1e-5 * sizes.cells + 3e-8 * sizes.species**2
    covariances = sizes.groups * sizes.times * resolved_species(config)
    # The two Δ that claims are judged on stay in memory, beside the one in hand.
    held = 20.0 * sums + min(deltas, 3) * (40 * sums + 250 * covariances) + 150 * deltas * sizes.cells
    held += bool(sizes.kept) * sizes.trajectory_bytes
    held += sizes.plugin_bytes("group") * (sizes.groups + deltas * _TABLE_PER_GROUP_ROW)
    return JobCost(_START_SECONDS + deltas * per_delta, _LIBRARIES_MB + held / _MB)


def _figures(sizes: Sizes, *_: object) -> JobCost:
    deltas = len(sizes.config.deltas)
    return JobCost(
        6 + deltas * (4 + 2e-5 * sizes.cells), _LIBRARIES_MB + deltas * (20 + 500 * sizes.cells / _MB)
    )


_COSTS: dict[str, Callable[[Sizes, int, range], JobCost]] = {
    "sample": _sample,
    "evolve": _evolve,
    "aggregate": _aggregate,
    "statistics": _statistics,
    "figures": _figures,
}


def job_cost(config: Config, stage: str, ranks: int, batch: range | None = None) -> JobCost:
    """The cost of one job of `stage`. By default its batch is the first, which is the dearest."""
    if stage not in _COSTS:
        raise InputError(f"stage must be one of {', '.join(_COSTS)}, got {stage!r}")
    sizes = _sizes(config)
    return _COSTS[stage](sizes, min(ranks, config.groups), batch or range(sizes.batch))


def estimate(config: Config, ranks: int) -> Estimate:
    sizes, deltas = _sizes(config), len(config.deltas)
    first = {stage: job_cost(config, stage, ranks) for stage in _COSTS}
    seconds = deltas * first["aggregate"].seconds + first["statistics"].seconds + first["figures"].seconds
    later, rest = divmod(config.realisations - sizes.batch, sizes.batch)
    last = range(config.realisations - rest, config.realisations)
    for stage, repeats in (("sample", sizes.source.stores_samples), ("evolve", deltas)):
        typical = job_cost(config, stage, ranks, range(sizes.batch, 2 * sizes.batch))
        partial = job_cost(config, stage, ranks, last).seconds if rest else 0.0
        seconds += repeats * (first[stage].seconds + later * typical.seconds + partial)
    final = None if config.keep_batches else sizes.result_files
    return Estimate(seconds, max(cost.memory_mb for cost in first.values()), sizes.disk_bytes, ranks, final)


def require_fit(config: Config, ranks: int) -> None:
    """Refuse a run that cannot fit in this machine's memory with `ranks` processes alive at once."""
    limit, of_process = memory_limit(), process_limit() - _RESERVED_MB * _MB
    # A rank without a realisation to work on holds only the libraries.
    busy = min(ranks, config.realisations * len(config.deltas))
    for stage in ("evolve", "sample", "aggregate", "statistics", "figures"):
        each = job_cost(config, stage, ranks).memory_mb * _MB
        is_serial = stage in ("statistics", "figures")
        needed = each if is_serial else busy * each + (ranks - busy) * _LIBRARIES_MB * _MB
        if needed <= limit and each <= of_process:
            continue
        advice = _lower(
            config, ("s_max", "time_points", "groups") if is_serial else _memory_drivers(_sizes(config))
        )
        if each <= min(limit, of_process):
            advice = f"use at most {int(limit // each)} for both --cores and ranks, or {advice}"
        shortage = _shortage(needed, limit) if each <= of_process else _shortage(each, of_process, "ulimit")
        raise InputError(f"the {stage} stage {shortage}: {advice}. {estimate(config, ranks)}")


def require_fit_here(config: Config, recorders: Sequence[Recorder] = (), cores: int = 1) -> None:
    """Refuse an ensemble that cannot fit into this process. Without `recorders`, only the gas is counted."""
    one, used = config.source_at().cost(measured_times(config)), psutil.Process().memory_info()
    held: dict[tuple[str, ...], float] = {(one.memory_key,): one.memory}
    if cores > 1:
        held[("cores",)] = cores * (one.memory + _LIBRARIES_MB * _MB)
    if recorders:
        schema = recorders[0].schema(
            range(config.realisations), range(min(config.groups, config.realisations))
        )
        sums, rows, kept = (
            len(schema.constants[axis].values) * sum(map(schema.row_bytes, schema.along(axis)))
            for axis in ("group", "realisation", "kept")
        )
        functions = [each for each in recorders[0].observables if isinstance(each, FunctionMean)]
        a_row = sum(
            schema.row_bytes(each.name) for f in functions for each in f.declare() if each.axes[0] == "group"
        )
        analysed = 1.5 * (sums - a_row * len(schema.constants["group"].values))
        by_group = len(recorders) * (sums + _TABLE_PER_GROUP_ROW * a_row) + analysed
        held[("groups", "time_points", *["s_max"] * (analysed > sums))] = by_group
        held["realisations", "time_points"] = 2 * len(recorders) * rows  # `values` are a second copy
        held["kept_trajectories", "trajectory_points"] = (len(recorders) + 1) * kept
    needed, keys = sum(held.values()), max(held, key=held.__getitem__)
    advice = f"lower cores ({cores})" if keys == ("cores",) else _lower(config, keys)
    for limit, taken, whose in (
        (memory_limit(), used.rss, "this machine"),
        (process_limit(), used.vms, "ulimit"),
    ):
        if needed + taken > limit:
            raise InputError(f"sg.ensemble {_shortage(needed + taken, limit, whose)}: {advice}")


def _shortage(needed: float, limit: float, whose: str = "this machine") -> str:
    shown = compared_sizes(needed, max(limit, 0))
    return f"needs about {shown[0]} of memory, and {whose} allows {shown[1]}"


def _lower(config: Config, keys: Iterable[str]) -> str:
    named = {key: f"{key} ({getattr(config, key):.12g})" for key in keys}
    named |= {"time_points": "the number of times"} if config.times and "time_points" in named else {}
    return "lower " + " or ".join(named.values())


def _memory_drivers(sizes: Sizes) -> tuple[str, ...]:
    """The keys behind the largest thing that a rank holds."""
    per_part = math.ceil(sizes.batch / sizes.config.groups)
    held: dict[tuple[str, ...], float] = {
        (sizes.realisation.memory_key,): sizes.realisation.memory,
        ("s_max", "time_points"): 4 * sizes.group_bytes,
        ("time_points",): 4 * sizes.plugin_bytes("group") + 2 * per_part * sizes.plugin_bytes("realisation"),
        ("time_points", "cuts", "resolved_species"): 2 * per_part * sizes.transfer_bytes,
        ("trajectory_points", "kept_trajectories"): 2 * min(sizes.kept, per_part) * sizes.trajectory_bytes,
    }
    return max(held, key=lambda keys: held[keys])


def process_limit() -> float:
    """The bytes that `ulimit -v` and `ulimit -d` allow one process."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=math.inf)


def memory_limit(root: Path = Path("/")) -> int:
    """The bytes of physical memory, or fewer if a control group (a container, a Slurm job) says so."""
    limits = [psutil.virtual_memory().total]
    for line in _text_of(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        # Version 2 of control groups names no controller. A limit on any parent applies too.
        group, file = Path(name.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
        texts = [_text_of(root / "sys/fs/cgroup" / controllers / g / file) for g in (group, *group.parents)]
        limits += [int(text) for text in texts if text.isdigit()]
    return min(limits)


def _text_of(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{_rounded(seconds / length)} {unit}"
    return f"{_rounded(seconds)} s"


def readable_size(size: float, digits: int = 2) -> str:
    for unit, length in (("PB", 1e15), ("TB", 1e12), ("GB", 1e9)):
        if size >= length:
            return f"{_rounded(size / length, digits)} {unit}"
    return f"{_rounded(size / _MB, digits)} MB"


def compared_sizes(first: float, second: float) -> tuple[str, str]:
    """Two sizes, with enough digits to tell them apart."""
    pairs = [(readable_size(first, digits), readable_size(second, digits)) for digits in range(2, 13)]
    return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])


def _rounded(value: float, digits: int = 2) -> str:
    return f"{float(f'{value:.{digits}g}'):,.12g}"
