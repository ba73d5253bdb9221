"""Joins the batches of one Δ into one file, a bounded piece at a time."""

import math
import os
from bisect import bisect
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import groupby

import numpy as np

from solitongas.arrays import Array
from solitongas.config.batches import group_of_part
from solitongas.migrations.measurements import MeasurementReader
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.stages.job import Job
from solitongas.stages.ranks import SERIAL_WRITING_VARIABLE, World, lock_problem
from solitongas.storage.files import has_parallel_hdf5
from solitongas.storage.layout import delta_label, path_of
from solitongas.storage.packing import PackedRows, pack
from solitongas.storage.rows import RowReader, write_rows
from solitongas.storage.schema import Schema, of_whole_batches
from solitongas.storage.together import Piece, fill_together

# Small enough for memory not to grow with the campaign.
_BYTES_PER_PIECE = 8 << 20
_BYTES_OF_SUMS = 24 << 20
# MPI-IO counts the bytes of a write in 32 bits.
_LARGEST_JOINT_ROW = 1 << 30

Task = Callable[[], list[Piece]]


class Merger:
    """Splits the making of an aggregate into tasks that share no chunk, so that any rank can take any.

    It reads the batches in order. A stored aggregate of another size stands in for the batches that it holds.
    """

    def __init__(self, job: Job, ranks: int = 1) -> None:
        config, self._job, self._ranks = job.config, job, ranks
        self._recorder = Recorder(Setup(config, job.delta))
        self._groups = range(min(config.groups, config.realisations))
        self.schema = self._recorder.schema(range(config.realisations), self._groups)
        self._summed = self.schema.along("group")
        self.schema.share_chunks("realisation")
        # A last batch that is not full is made anew if the run grows, so the sums without it are kept too.
        self._whole = config.realisations - config.realisations % config.realisations_per_batch()
        if 0 < self._whole < config.realisations:
            self.schema.repeat_for_whole_batches(self._summed)
        self._earlier, later = job.plan.aggregate_inputs(job.delta, job.output)
        self.inherited = range(later[0].start if later else config.realisations)
        self._stretches = [self.inherited, *later] if self.inherited else later
        self._opened: tuple[range, RowReader] | None = None

    def _open(self, stretch: range) -> RowReader:
        """The reader of the file with these realisations. It stays open, since the next task may need it."""
        if self._opened is None or self._opened[0] != stretch:
            self.close()
            job = self._job
            if self._earlier and stretch == self.inherited:
                expected = job.plan.evolution[delta_label(job.delta)]
                reader = MeasurementReader(job.output / self._earlier, "aggregate", expected)
            else:
                expected = job.plan.evolved_parameters(job.delta, stretch)
                reader = MeasurementReader(job.output / path_of(expected), "evolved", expected)
            self._opened = stretch, reader
        return self._opened[1]

    def close(self) -> None:
        if self._opened:
            self._opened[1].close()
            self._opened = None

    def _terms(self, stretch: range, groups: range) -> Iterator[tuple[str, int, Array]]:
        """Yield (dataset, group, values) for all that these realisations add to the sums of `groups`."""
        config, stored = self._job.config, {name: name for name in self._summed}
        rows = range(min(config.groups, len(stretch)))
        if stretch == self.inherited and self._open(stretch).has_whole_batches():
            stored = {name: of_whole_batches(name) for name in self._summed}
        # An earlier aggregate counts as a batch that starts at realisation 0, so row k is group k.
        wanted = {row: group for row in rows if (group := group_of_part(config, stretch, row)) in groups}
        for _, together in groupby(enumerate(wanted), key=lambda pair: pair[1] - pair[0]):
            adjacent = [row for _, row in together]
            for name in self._summed:
                values = self._open(stretch).read(stored[name], adjacent[0], adjacent[-1] + 1)
                yield from ((name, wanted[row], each) for row, each in zip(adjacent, values, strict=True))

    def _sum_groups(self, groups: range) -> list[Piece]:
        sums = {
            name: np.zeros((len(groups), *self.schema.shape(name)[1:]), self.schema.datasets[name].dtype)
            for name in self._summed
        }
        # Always in the order of the batches, so that the rounding does not depend on the ranks.
        for stretch in self._stretches:
            if 0 < stretch.start == self._whole:
                sums |= {of_whole_batches(name): total.copy() for name, total in sums.items()}
            for name, group, values in self._terms(stretch, groups):
                self.schema.datasets[name].add(sums[name], group - groups.start, values)
        return [(name, groups.start, total) for name, total in sums.items()]

    def _copy(self, names: list[str], rows: range) -> list[Piece]:
        found: dict[str, list[Array]] = {name: [] for name in names}
        first, last = (
            bisect(self._stretches, row, key=lambda each: each.start) for row in (rows[0], rows[-1])
        )
        for stretch in self._stretches[first - 1 : last]:
            start, stop = max(rows.start, stretch.start), min(rows.stop, stretch.stop)
            for name in names:
                found[name].append(
                    self._open(stretch).read(name, start - stretch.start, stop - stretch.start)
                )
        return [(name, rows.start, np.concatenate(found.pop(name))) for name in names]

    def _copies(self, axis: str) -> list[Task]:
        names, rows = self.schema.along(axis), range(len(self.schema.constants[axis].values))
        if not names:
            return []
        chunk = self.schema.rows_per_chunk(names[0])
        size = chunk * max(1, _BYTES_PER_PIECE // max(1, chunk * sum(map(self.schema.row_bytes, names))))
        return [partial(self._copy, names, rows[k : k + size]) for k in rows[::size]]

    def tasks(self) -> list[Task]:
        """All tasks: the sums, then the copies of rows.

        A task sums as many groups as fit in memory, to save passes over the batches, but leaves some for
        every rank.
        """
        fitting = _BYTES_OF_SUMS // sum(map(self.schema.row_bytes, self._summed))
        size = max(1, min(fitting, math.ceil(len(self._groups) / self._ranks)))
        sums = [partial(self._sum_groups, self._groups[k : k + size]) for k in self._groups[::size]]
        return [*sums, *self._copies("kept"), *self._copies("realisation")]

    def packed(self, task: Task) -> list[tuple[str, PackedRows]]:
        """Do a task and compress its rows for the rank that writes.

        Sums come group by group, so that the file's layout does not depend on how the ranks shared them.
        """
        packed = []
        for name, start, rows in task():
            step = 1 if self.schema.datasets[name].axes[0] == "group" else len(rows)
            chunk = self.schema.rows_per_chunk(name)
            for k in range(0, len(rows), step):
                packed.append((name, pack(name, start + k, rows[k : k + step], chunk)))
        return sorted(packed, key=lambda each: each[1].start)


def _why_serial(job: Job, schema: Schema) -> str | None:
    """The reason why the ranks cannot write the file together, or None if they can."""
    if not has_parallel_hdf5():
        return "h5py is not parallel"
    if told := os.environ.get(SERIAL_WRITING_VARIABLE):
        return told if " " in told else f"{SERIAL_WRITING_VARIABLE} is set"
    if max(map(schema.row_bytes, schema.datasets)) > _LARGEST_JOINT_ROW:
        return "a row is too large for MPI-IO"
    # The run has asked before its first job, but a compute node may mount the folder in another way.
    folder = (job.output / job.plan.aggregate(job.delta)).parent
    return lock_problem(folder if folder.is_dir() else job.output)


def run(job: Job, world: World) -> None:
    merger = Merger(job, world.size)
    tasks = merger.tasks()
    path = job.output / job.plan.aggregate(job.delta)
    header = (path, "aggregate", job.plan.aggregate_parameters(job.delta), merger.schema)
    reason = world.first(_why_serial(job, merger.schema) if world.communicator else "there is no other rank")
    if world.is_root:
        job.say(
            f"{reason}: rank 0 writes alone, with serial HDF5"
            if reason
            else f"{world.size} rank(s) write together through the mpio driver, as h5py and the folder allow"
        )
        if merger.inherited:
            job.say(f"the first {len(merger.inherited)} realisations come from the earlier aggregate")
    with closing(merger):
        if not reason:
            # Every rank takes part in every round, the last ones with an empty list.
            idle: list[Task] = [list] * (-len(tasks) % world.size)
            own = world.share(tasks + idle)
            with fill_together(*header, world.communicator) as joint:
                for task in job.with_progress(own) if world.is_root else own:
                    joint.write_round(task())
        elif world.is_root:
            with write_rows(*header, packed=True) as writer:
                for result in world.collect(merger.packed, tasks, progress=job.with_progress):
                    for name, rows in result:
                        writer.write_packed(name, rows)
        else:
            world.serve(merger.packed, tasks)
