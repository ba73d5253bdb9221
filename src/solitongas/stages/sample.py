"""Draws the initial states of one batch."""

from solitongas.errors import InputError
from solitongas.initial_states import Sampler
from solitongas.stages.job import Job
from solitongas.stages.ranks import World
from solitongas.storage.states import StoredState, write_states

_PARTICLES_PER_BLOCK = 200_000


def run(job: Job, world: World) -> None:
    config, batch, sample = job.config, job.batch, Sampler(job.config)
    if not (source := config.source_at()).stores_samples:
        raise InputError(f"boundary {source.name} has no samples: each evolve job makes its own realisations")
    fitting = _PARTICLES_PER_BLOCK / max(1.0, source.mean_particles)
    size = max(1, int(min(fitting, len(batch) / config.groups)))
    blocks = [batch[start : start + size] for start in range(0, len(batch), size)]

    @job.checked
    def draw(block: range) -> list[StoredState]:
        return [StoredState.of(sample(index), source.start.has_any_form) for index in block]

    if not world.is_root:
        world.serve(draw, blocks)
        return
    states = world.collect(draw, blocks, progress=job.with_progress)
    path, parameters = job.output / job.plan.sample(batch), job.plan.sample_parameters(batch)
    write_states(path, parameters, batch, states, any_state=source.start.has_any_form)
