"""Evolves one batch at one Δ, and stores what the observables measure."""

from contextlib import ExitStack
from itertools import islice

from solitongas.config.batches import group_of_part, parts
from solitongas.dynamics.state import State
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.stages.job import Job
from solitongas.stages.ranks import World
from solitongas.storage.packing import PackedRows, joined, pack
from solitongas.storage.rows import write_rows
from solitongas.storage.states import StateReader

# Before compression, of the results that a rank may hold while it works ahead.
_BYTES_AHEAD = 128 << 20


def run(job: Job, world: World) -> None:
    config, batch = job.config, job.batch
    recorder, stretches = Recorder(Setup(config, job.delta)), parts(config, batch)
    indices = range(len(stretches))
    schema = recorder.schema(batch, [group_of_part(config, batch, index) for index in indices])
    schema.share_chunks("realisation", [stretch.start - batch.start for stretch in stretches])
    total_bytes = sum(schema.shape(name)[0] * schema.row_bytes(name) for name in schema.datasets)
    at_once = max(1, _BYTES_AHEAD * len(stretches) // total_bytes)
    with ExitStack() as files:
        if has_samples := recorder.setup.source.stores_samples:
            sample = job.output / job.plan.sample(batch), job.plan.sample_parameters(batch)
            states = files.enter_context(StateReader(*sample))

        @job.checked
        def record(index: int) -> dict[str, PackedRows]:
            first = stretches[index].start - batch.start
            stored = states.states(stretches[index]) if has_samples else iter(())
            measured = recorder.record(
                stretches[index],
                lambda _: State._adopting(**next(stored)._asdict(), length=float(config.length)),
            )
            starts = dict.fromkeys(schema.along("group"), index)
            return {
                name: pack(name, starts.get(name, first), rows, schema.rows_per_chunk(name))
                for name, rows in measured.items()
            }

        if not world.is_root:
            world.serve(record, indices, at_once)
            return
        path = job.output / job.plan.evolved(job.delta, batch)
        parameters = job.plan.evolved_parameters(job.delta, batch)
        with write_rows(path, "evolved", parameters, schema, packed=True) as writer:
            results = world.collect(record, indices, at_once, job.with_progress)
            # Several parts make one write. Taking them first also frees the other ranks sooner.
            while taken := list(islice(results, at_once)):
                for name in schema.datasets:
                    writer.write_packed(name, joined([result[name] for result in taken]))
