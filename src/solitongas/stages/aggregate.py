"""Joins the batches of one Δ into one file, a bounded piece at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from operator import call

import numpy as np

from solitongas import plan, storage
from solitongas.arrays import Array
from solitongas.layout import batch_label, delta_label
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.parallel import World
from solitongas.stages.job import Job

# Far below MPI-IO's limit of 2 GB a write, and small enough for memory not to grow with the campaign.
_BYTES_PER_PIECE = 8 << 20

#: A dataset, the first row, and the rows from there on.
Piece = tuple[str, int, Array]


class Merger:
    """Splits the aggregate into tasks that share no row, so that any rank can take any of them."""

    def __init__(self, job: Job) -> None:
        self._job, self._batches = job, plan.batches(job.config)
        self._recorder = Recorder(Setup(job.config, job.delta))
        self._groups = range(min(job.config.groups, job.config.realisations))
        self._parameters = plan.evolve_parameters(job.config, job.delta, range(0))
        self.schema = self._recorder.schema(range(job.config.realisations), self._groups)

    def _open(self, batch: range) -> storage.RowReader:
        path = self._job.layout.evolved(delta_label(self._job.delta), batch_label(batch))
        return storage.RowReader(
            path, "evolved", self._parameters | {"first": batch.start, "stop": batch.stop}
        )

    def _sum_group(self, group: int) -> list[Piece]:
        config, schema = self._job.config, self.schema
        sums = {
            name: np.zeros((1, *schema.shape(name)[1:]), dataset.dtype)
            for name, dataset in schema.datasets.items()
            if dataset.axes[0] == "group"
        }
        # Always in the order of the batches, so that the rounding does not depend on the ranks.
        for batch in self._batches:
            for part in range(min(config.groups, len(batch))):
                if plan.group_of_part(config, batch, part) == group:
                    with self._open(batch) as reader:
                        for name, total in sums.items():
                            total += reader.read(name, part, part + 1)
        return [(name, group, total) for name, total in sums.items()]

    def _copy(self, name: str, batch: range, rows: range) -> list[Piece]:
        with self._open(batch) as reader:
            return [(name, rows.start, reader.read(name, rows.start - batch.start, rows.stop - batch.start))]

    def tasks(self) -> list[Callable[[], list[Piece]]]:
        tasks: list[Callable[[], list[Piece]]] = [partial(self._sum_group, group) for group in self._groups]
        for name, dataset in self.schema.datasets.items():
            size = max(1, _BYTES_PER_PIECE // self.schema.row_bytes(name))
            for batch in self._batches if dataset.axes[0] != "group" else []:
                rows = self._recorder.kept(batch) if dataset.axes[0] == "kept" else batch
                tasks += [
                    partial(self._copy, name, batch, rows[k : k + size]) for k in range(0, len(rows), size)
                ]
        return tasks


def run(job: Job, world: World) -> None:
    merger = Merger(job)
    tasks = merger.tasks()
    path = job.layout.aggregate(delta_label(job.delta))
    header = (path, "aggregate", plan.aggregate_parameters(job.config, job.delta), merger.schema)
    results: Iterator[list[Piece]]
    if storage.has_parallel_hdf5():
        note = f"{world.size} rank(s) write together through the mpio driver"
        opened, own = storage.fill_together(*header, world.communicator), world.share(tasks)
        results = map(call, job.with_progress(own) if world.is_root else own)
    elif world.is_root:
        note = "h5py is not parallel: rank 0 writes alone, with serial HDF5"
        opened, results = storage.write_rows(*header), world.collect(call, tasks, progress=job.with_progress)
    else:
        world.serve(call, tasks)
        return
    if world.is_root:
        job.say(note)
    with opened as writer:
        for pieces in results:
            for piece in pieces:
                writer.write(*piece)
