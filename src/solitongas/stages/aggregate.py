"""Joins the batches of one Δ into one file, a bounded piece at a time."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from operator import call

import numpy as np

from solitongas import plan, provenance, storage
from solitongas.arrays import Array
from solitongas.layout import batch_label, delta_label
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.parallel import SERIAL_WRITING_VARIABLE, World, lock_problem
from solitongas.stages.job import Job

# Far below MPI-IO's limit of 2 GB a write, and small enough for memory not to grow with the campaign.
_BYTES_PER_PIECE = 8 << 20
_BYTES_OF_SUMS = 24 << 20

#: A dataset, the first row, and the rows from there on.
Piece = tuple[str, int, Array]


class Merger:
    """Splits the aggregate into tasks that share no row, so that any rank can take any of them."""

    def __init__(self, job: Job, ranks: int = 1) -> None:
        self._job, self._batches, self._ranks = job, plan.batches(job.config), ranks
        self._recorder = Recorder(Setup(job.config, job.delta))
        self._groups = range(min(job.config.groups, job.config.realisations))
        self.schema = self._recorder.schema(range(job.config.realisations), self._groups)
        self._summed = [name for name, dataset in self.schema.datasets.items() if dataset.axes[0] == "group"]
        self._opened: tuple[range, storage.RowReader] | None = None

    def _open(self, batch: range) -> storage.RowReader:
        """The last file stays open, since the next task often reads it too."""
        if self._opened is None or self._opened[0] != batch:
            self.close()
            job = self._job
            path = job.layout.evolved(delta_label(job.delta), batch_label(batch))
            expected = provenance.evolve_parameters(job.config, job.delta, batch)
            self._opened = batch, storage.RowReader(path, "evolved", expected)
        return self._opened[1]

    def close(self) -> None:
        if self._opened:
            self._opened[1].close()
            self._opened = None

    def _sum_groups(self, groups: range) -> list[Piece]:
        config, schema = self._job.config, self.schema
        sums = {
            name: np.zeros((len(groups), *schema.shape(name)[1:]), schema.datasets[name].dtype)
            for name in self._summed
        }
        # Always in the order of the batches, so that the rounding does not depend on the ranks.
        for batch in self._batches:
            for part in range(len(plan.parts(config, batch))):
                if (group := plan.group_of_part(config, batch, part)) in groups:
                    for name, total in sums.items():
                        total[group - groups.start] += self._open(batch).read(name, part, part + 1)[0]
        return [(name, groups.start, total) for name, total in sums.items()]

    def _copy(self, batch: range, stretches: list[tuple[str, range]]) -> list[Piece]:
        reader, first = self._open(batch), batch.start
        return [
            (name, rows.start, reader.read(name, rows.start - first, rows.stop - first))
            for name, rows in stretches
        ]

    def _stretches(self, batch: range) -> Iterator[list[tuple[str, range]]]:
        """The rows of a batch that are copied, in loads of about one piece."""
        load: list[tuple[str, range]] = []
        held = 0
        for name, dataset in self.schema.datasets.items():
            if name in self._summed:
                continue
            rows = self._recorder.kept(batch) if dataset.axes[0] == "kept" else batch
            row_bytes = self.schema.row_bytes(name)
            size = max(1, _BYTES_PER_PIECE // row_bytes)
            for stretch in (rows[k : k + size] for k in range(0, len(rows), size)):
                if load and held + len(stretch) * row_bytes > _BYTES_PER_PIECE:
                    yield load
                    load, held = [], 0
                load.append((name, stretch))
                held += len(stretch) * row_bytes
        if load:
            yield load

    def tasks(self) -> list[Callable[[], list[Piece]]]:
        """One pass over the batches sums as many groups as fit, but leaves some for every rank."""
        fitting = _BYTES_OF_SUMS // sum(map(self.schema.row_bytes, self._summed))
        size = max(1, min(fitting, math.ceil(len(self._groups) / self._ranks)))
        sums = [partial(self._sum_groups, self._groups[k : k + size]) for k in self._groups[::size]]
        copies = [
            partial(self._copy, batch, load) for batch in self._batches for load in self._stretches(batch)
        ]
        return [*sums, *copies]


def _why_serial(job: Job, world: World) -> str | None:
    if not storage.has_parallel_hdf5():
        return "h5py is not parallel"
    if told := os.environ.get(SERIAL_WRITING_VARIABLE):
        return told if " " in told else f"{SERIAL_WRITING_VARIABLE} is set"
    # The run has asked before its first job, but a compute node may mount the folder in another way.
    folder = job.layout.aggregate(delta_label(job.delta)).parent
    return lock_problem(folder if folder.is_dir() else job.layout.root)


def run(job: Job, world: World) -> None:
    merger = Merger(job, world.size)
    tasks = merger.tasks()
    path = job.layout.aggregate(delta_label(job.delta))
    header = (path, "aggregate", provenance.aggregate_parameters(job.config, job.delta), merger.schema)
    results: Iterator[list[Piece]]
    with closing(merger):
        if not (reason := world.first(_why_serial(job, world))):
            note = (
                f"{world.size} rank(s) write together through the mpio driver, as h5py and the folder allow"
            )
            opened, own = storage.fill_together(*header, world.communicator), world.share(tasks)
            results = map(call, job.with_progress(own) if world.is_root else own)
        elif world.is_root:
            note = f"{reason}: rank 0 writes alone, with serial HDF5"
            opened, results = (
                storage.write_rows(*header),
                world.collect(call, tasks, progress=job.with_progress),
            )
        else:
            world.serve(call, tasks)
            return
        if world.is_root:
            job.say(note)
        with opened as writer:
            for pieces in results:
                # Emptied, so that they are gone before the next ones are made.
                while pieces:
                    writer.write(*pieces.pop())
