"""Refuses work that cannot fit into this machine's memory, or on its disks."""

import math
import os
import resource
import shutil
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from solitongas.config import Config
from solitongas.config.batches import measured_times
from solitongas.config.sizing import raised_keys
from solitongas.errors import InputError
from solitongas.launch.cost.estimate import LIBRARIES, Sizes, job_cost
from solitongas.launch.environment import nearest_existing
from solitongas.observables.recorder import Recorder
from solitongas.observables.spin.modes import SpinModes
from solitongas.storage.layout import AGGREGATED, EVOLVED, SAMPLES
from solitongas.storage.sizes import readable_size


def memory_limit(root: Path = Path("/")) -> float:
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
    with suppress(OSError):
        return path.read_text().strip()
    return ""


def _require_memory(what: str, each: float, processes: int, advice: str) -> None:
    """Refuse so many processes of `each` bytes, by the machine's memory and by `ulimit`."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    of_process = min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=math.inf)
    for needed, limit, whose in (
        (each, of_process, "ulimit"),
        (each * processes, memory_limit(), "this machine"),
    ):
        if needed > limit:
            fewer = f"use at most {int(limit // each)} cores and ranks, or " if each <= limit else ""
            raise InputError(
                f"{what} needs about {readable_size(needed, 3)} of memory, and {whose} allows "
                f"{readable_size(limit, 3)}: {fewer}{advice}"
            )


def _lower(config: Config, keys: Iterable[str]) -> str:
    named = {key: f"{key} ({getattr(config, key):.12g})" for key in keys}
    named |= {"time_points": "the number of times"} if config.times and "time_points" in named else {}
    for key in named.keys() & raised_keys(config):
        named[key] = f"the last time, for which {key} is {getattr(config, key):.0f}"
    return (
        "lower " + " or ".join(named.values()) + (config.source_at().or_infinite if "length" in named else "")
    )


def fits_one_rank(config: Config) -> bool:
    return config.source_at().cost(measured_times(config)).memory + LIBRARIES < memory_limit()


def require_fit(config: Config, ranks: int) -> None:
    """Refuse a run that cannot fit in this machine's memory with `ranks` processes alive at once."""
    busy = min(ranks, config.realisations * len(config.deltas))
    for stage, processes in (
        ("evolve", busy),
        ("sample", busy),
        ("aggregate", busy),
        ("statistics", 1),
        ("figures", 1),
    ):
        held = Sizes.of(config).evolve_memory
        keys = (
            max(held, key=held.__getitem__)
            if stage in ("sample", "evolve")
            else ("s_max", "time_points", "groups")
        )
        _require_memory(
            f"the {stage} stage",
            job_cost(config, stage, ranks).memory_mb * 1e6,
            processes,
            _lower(config, keys),
        )


def require_fit_here(config: Config, recorders: Sequence[Recorder] = (), cores: int = 1) -> None:
    """Refuse an ensemble that cannot fit into this process. Without `recorders`, only the gas is counted."""
    one = config.source_at().cost(measured_times(config))
    held: dict[tuple[str, ...], float] = {(one.memory_key,): one.memory}
    if recorders:
        schema = recorders[0].schema(
            range(config.realisations), range(min(config.groups, config.realisations))
        )
        sums, rows, kept = (
            len(schema.constants[axis].values) * sum(map(schema.row_bytes, schema.along(axis)))
            for axis in ("group", "realisation", "kept")
        )
        # Analysing takes about one more copy, and `values` are a second one.
        held["groups", "time_points", "s_max"] = (len(recorders) + 1) * sums
        held["realisations", "time_points"] = 2 * len(recorders) * rows
        held["kept_trajectories", "trajectory_points"] = (len(recorders) + 1) * kept
        modes = (
            each for recorder in recorders for each in recorder.observables if isinstance(each, SpinModes)
        )
        held["length", "time_points"] = sum(each.cost()[2] for each in modes)
    advice = _lower(config, max(held, key=held.__getitem__))
    _require_memory("sg.ensemble", sum(held.values()) + psutil.Process().memory_info().rss, 1, advice)
    _require_memory("sg.ensemble", one.memory + LIBRARIES, cores, advice)


def require_room(
    config: Config, output: Path, jobs: Iterable[tuple[str, range]], samples_at_once: int
) -> None:
    """Refuse jobs whose files would not fit. Batches may lie on another disk, and a quota may not show."""
    sizes, by_stage, needed = Sizes.of(config), defaultdict(list), defaultdict[int, float](float)
    for stage, realisations in jobs:
        by_stage[stage].append(sizes.file(stage, realisations))
    if not config.keep_batches:
        del by_stage["sample"][samples_at_once:]
    for stage, name in {"sample": SAMPLES, "evolve": EVOLVED, "aggregate": AGGREGATED}.items():
        if not os.access(folder := nearest_existing(output / name), os.W_OK) or not folder.is_dir():
            raise InputError(
                f"cannot write to {output / name}. Check its permissions, or choose another output."
            )
        needed[device := folder.stat().st_dev] += sum(by_stage[stage])
        # Some file systems report no size at all.
        if (disk := shutil.disk_usage(folder)).total and needed[device] > disk.free:
            lean = "set keep_batches: false, " if config.keep_batches and by_stage["sample"] else ""
            raise InputError(
                f"the run has at least {readable_size(needed[device], 3)} still to write, and the disk of "
                f"{folder} has {readable_size(disk.free, 3)} free: {lean}free some space, choose an output "
                f"on another disk, or lower realisations ({config.realisations})."
            )
