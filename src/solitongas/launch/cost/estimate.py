"""A rough estimate of a run's time, memory and disk, from the sizes that its observables declare.

The rates were measured on one x86-64 core with compiled kernels in the cache. The time of plug-ins is not
counted.
"""

import math
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solitongas import observables
from solitongas.config.batches import batches, measured_times
from solitongas.config.schema import Config
from solitongas.errors import InputError
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.observables.spin.modes import SpinModes
from solitongas.storage.schema import Schema
from solitongas.storage.sizes import readable_size, rounded

#: The bytes that the libraries take in each process.
LIBRARIES = 230e6
_START_SECONDS = 1.5
# The share of its bytes that each kind of row keeps in a file, measured at Δ = 1. Larger Δ take less.
_OF_SPECIES_THAT_OCCUR, _OF_SUMS, _OF_COUNTS, _OF_TRANSFERS, _OF_TRAJECTORIES = 0.75, 0.48, 0.035, 0.045, 0.47
_HEADER_BYTES, _FIGURE_BYTES = 0.2e6, 12e6
_MOST_PARTICLES_TRIED = 1e7


class JobCost(NamedTuple):
    """The expected wall time of one job, and the peak memory of each of its ranks. No margin is included."""

    seconds: float
    memory_mb: float


class Sizes:
    """The sizes of one Δ. `sums`, `transfers` and `trajectory` are the bytes of a row, before compression."""

    def __init__(self, config: Config) -> None:
        self.config, self.source = config, config.source_at()
        self.realisation = self.source.cost(times := measured_times(config))
        self.cells = len(times) * self.source.last_listed
        self.batch = min(config.realisations_per_batch(), config.realisations)
        recorder = Recorder(Setup(config.model_copy(update={"plugins": ()}), config.deltas[0]))
        ours = recorder.schema(range(0), [])
        modes = [each.cost() for each in recorder.observables if isinstance(each, SpinModes)]
        of_realisation, of_part, modes_memory = modes[0] if modes else (0.0, 0.0, 0.0)
        #: The seconds that C(q,t) adds to each realisation, and to each part of a batch.
        self.modes_of_realisation, self.modes_of_part = of_realisation, of_part
        self.sums, self.transfers, self.trajectory = _row_bytes(ours)
        self.plugin_sums, self.plugin_values, _ = _row_bytes(self._of_plugins())
        self._by_species = self._other_sums = 0.0
        for dataset in (ours.datasets[name] for name in ours.along("group")):
            if "species" in dataset.axes:
                self._by_species += _OF_SPECIES_THAT_OCCUR * ours.row_bytes(dataset.name)
            else:
                self._other_sums += (_OF_SUMS if dataset.dtype == "f8" else _OF_COUNTS) * ours.row_bytes(
                    dataset.name
                )
        per_part = math.ceil(self.batch / config.groups)
        #: What a rank holds while it evolves, by the keys that it grows with.
        self.evolve_memory: dict[tuple[str, ...], float] = {
            (self.realisation.memory_key,): self.realisation.memory,
            ("length", "time_points"): modes_memory,
            ("s_max", "time_points"): 4 * self.sums,
            ("time_points",): 4 * self.plugin_sums + 2 * per_part * self.plugin_values,
            ("time_points", "cuts", "resolved_species"): 2 * per_part * self.transfers,
            ("trajectory_points", "kept_trajectories"): 2 * self.kept(range(per_part + 1)) * self.trajectory,
        }

    @staticmethod
    @lru_cache(maxsize=4)
    def of(config: Config) -> "Sizes":
        return Sizes(config)

    def _of_plugins(self) -> Schema:
        """A function without `axes` is called for its shape, if that is cheap."""
        entries = [entry for entry in observables.for_run(self.config) if entry.is_users]
        entries = [
            each for each in entries if each.axes or self.source.mean_particles < _MOST_PARTICLES_TRIED
        ]
        with suppress(InputError):  # The trial of the plug-ins reports that.
            return Recorder(Setup(self.config, self.config.deltas[0]), entries).schema(range(0), [])
        return Schema([])

    def kept(self, realisations: range) -> int:
        return len(realisations[: max(0, self.config.kept_trajectories - realisations.start)])

    def file(self, stage: str, realisations: range) -> float:
        """The bytes of a sample, an evolved batch or an aggregate."""
        count = len(realisations)
        if stage == "sample":
            return _HEADER_BYTES / 2 + count * (8.1 * self.source.mean_particles + 100)
        rows = count * (_OF_TRANSFERS * self.transfers + self.plugin_values + 60)
        return (
            _HEADER_BYTES
            + self._sums(count)
            + rows
            + self.kept(realisations) * _OF_TRAJECTORIES * self.trajectory
        )

    @lru_cache(maxsize=16)  # noqa: B019
    def _sums(self, count: int) -> float:
        """Only the species that occur in a group take room."""
        groups = min(self.config.groups, count)
        occurring = -np.expm1(
            -self.config.length * self.source.signal_model.densities * count / groups
        ).mean()
        return groups * (self._by_species * float(occurring) + self._other_sums)


def _row_bytes(schema: Schema) -> list[int]:
    return [sum(map(schema.row_bytes, schema.along(axis))) for axis in ("group", "realisation", "kept")]


def job_cost(config: Config, stage: str, ranks: int, batch: range | None = None) -> JobCost:
    """The cost of one job of `stage`. By default its batch is the first, which is the dearest."""
    sizes, ranks, deltas = Sizes.of(config), min(ranks, config.groups), len(config.deltas)
    batch, one, groups = (
        batch or range(sizes.batch),
        sizes.realisation,
        min(config.groups, config.realisations),
    )
    parts, particles = min(config.groups, len(batch)), sizes.source.mean_particles
    match stage:
        case "sample":
            seconds = math.ceil(len(batch) / ranks) * one.drawing + 8e-9 * len(batch) * particles
            held = 100 * particles
        case "evolve":
            a_part = len(batch) / parts * (one.evolving + sizes.modes_of_realisation) + sizes.modes_of_part
            seconds = math.ceil(parts / ranks) * a_part + 4e-9 * parts * sizes.sums
            seconds += sizes.kept(batch) * config.trajectory_points * one.snapshot
            held = sum(sizes.evolve_memory.values())
        case "aggregate":
            reading = config.realisations / sizes.batch * parts * (4e-3 + 2.5e-9 * sizes.sums)
            copying = config.realisations * (40e-6 + 1.1e-8 * sizes.transfers) + 8e-9 * groups * sizes.sums
            seconds = (reading + copying) / ranks
            held = 3 * max(8e6, sizes.sums, sizes.transfers, sizes.kept(range(1)) * sizes.trajectory)
        case "statistics":
            seconds = deltas * (
                1.5 + (3e-7 * groups + 1e-5) * sizes.cells + 3e-8 * sizes.source.last_listed**2
            )
            # The two Δ that claims are judged on stay in memory, beside the one in hand.
            held = ((20 + 50 * min(deltas, 3)) * groups + 150 * deltas) * sizes.cells
            held += sizes.kept(range(1)) * sizes.trajectory + (groups + 6 * deltas) * sizes.plugin_sums
        case _:
            seconds, held = 5 + deltas * (4 + 2e-5 * sizes.cells), deltas * (20e6 + 500 * sizes.cells)
    return JobCost(_START_SECONDS + seconds, (LIBRARIES + held) / 1e6)


class Estimate(NamedTuple):
    """The cost of a whole run, one job at a time. `memory_mb` is per rank, and the disk is at its peak."""

    seconds: float
    memory_mb: float
    disk_bytes: float
    ranks: int

    def __str__(self) -> str:
        units = (("days", 86400), ("h", 3600), ("min", 60))
        unit, length = next((each for each in units if self.seconds >= 2 * each[1]), ("s", 1))
        return (
            f"Estimate for the whole run: {rounded(self.seconds / length)} {unit} on {self.ranks} "
            f"{'rank' if self.ranks == 1 else 'ranks'}, {readable_size(self.memory_mb * 1e6)} of memory per "
            f"rank, {readable_size(self.disk_bytes)} of disk"
        )


def estimate(config: Config, ranks: int) -> Estimate:
    sizes, deltas, planned = Sizes.of(config), len(config.deltas), batches(config)
    sampled = planned if sizes.source.stores_samples else []
    costs = [job_cost(config, "sample", ranks, batch) for batch in sampled]
    costs += deltas * [job_cost(config, "evolve", ranks, batch) for batch in planned]
    costs += [job_cost(config, stage, ranks) for stage in [*deltas * ["aggregate"], "statistics", "figures"]]
    measured = sum(sizes.file("evolve", batch) for batch in planned) + sizes.file(
        "aggregate", range(config.realisations)
    )
    disk = deltas * measured + sum(
        sizes.file("sample", batch) for batch in sampled[: None if config.keep_batches else 1]
    )
    # The tables and figures lie in the run's folder, and at the top.
    disk += 2 * (deltas * (110 * sizes.cells + 0.5e6) + _FIGURE_BYTES)
    return Estimate(sum(cost.seconds for cost in costs), max(cost.memory_mb for cost in costs), disk, ranks)
