"""Evolves one batch at one Δ, and stores what the observables measure."""

from solitongas import plan
from solitongas.dynamics import State
from solitongas.layout import batch_label, delta_label
from solitongas.observables.base import Columns
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.parallel import World
from solitongas.stages.job import Job
from solitongas.storage import StateReader, write_rows


def run(job: Job, world: World) -> None:
    config, batch = job.config, job.batch
    recorder, parts = Recorder(Setup(config, job.delta)), plan.parts(config, batch)
    with StateReader(job.layout.sample(batch_label(batch)), plan.sample_parameters(config, batch)) as states:

        def load_state(realisation: int) -> State:
            return State(**states.state(realisation)._asdict(), length=config.length)

        def record(part: range) -> Columns:
            return recorder.record(part, load_state)

        if not world.is_root:
            world.serve(record, parts)
            return
        schema = recorder.schema(batch, [plan.group_of_part(config, batch, k) for k in range(len(parts))])
        path = job.layout.evolved(delta_label(job.delta), batch_label(batch))
        parameters = plan.evolve_parameters(config, job.delta, batch)
        with write_rows(path, "evolved", parameters, schema, packed=True) as writer:
            for index, rows in enumerate(job.with_progress(world.collect(record, parts), len(parts))):
                for name, values in rows.items():
                    is_summed = schema.datasets[name].axes[0] == "group"
                    writer.write(name, index if is_summed else parts[index].start - batch.start, values)
