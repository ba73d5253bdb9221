"""Simulates the realisations of `sg.ensemble` into memory, on one core or on several."""

import warnings
from collections.abc import Callable
from contextlib import closing
from functools import lru_cache, partial
from typing import Any

from solitongas import initial_states, plugins
from solitongas.config import Config
from solitongas.config.batches import batches, group_of_part, parts
from solitongas.launch import progress, workers
from solitongas.observables.base import Columns
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.stages.trial import Trial, without_own_generators
from solitongas.storage.memory import MemoryRows

# Up to so many, the states of a part are kept from one Δ to the next.
_HELD_PARTICLES = 1e7


class Recording:
    """A recorder for each Δ, which share their initial states."""

    def __init__(self, config: Config, sampler: initial_states.Sampler, entries: list[plugins.Entry]) -> None:
        self._config, self._sampler, self._entries = config, sampler, entries
        self.recorders = [Recorder(Setup(config, delta, sampler), entries) for delta in config.deltas]
        in_a_part = config.realisations_per_batch() / config.groups + 1
        self._draw = lru_cache(int(min(in_a_part, _HELD_PARTICLES / (config.mean_particles() + 1))))(sampler)

    def record(self, part: range, after_each: Callable[[], None] = lambda: None) -> list[Columns]:
        """For each Δ, the rows of one part."""
        self._draw.cache_clear()
        return [each.record(part, self._draw, after_each) for each in self.recorders]

    def run(self, cores: int) -> list[MemoryRows]:
        """Sum the parts in the order of the workflow, whichever process has simulated them."""
        config = self._config
        everything, groups = range(config.realisations), range(min(config.groups, config.realisations))
        stores = [MemoryRows(recorder.schema(everything, groups)) for recorder in self.recorders]
        plan = {
            p: group_of_part(config, b, k) for b in batches(config) for k, p in enumerate(parts(config, b))
        }
        with progress.bar(len(everything) * len(stores)) as bar:
            step = bar.update
            results: Any = (self.record(part, step) for part in plan)
            with closing(results if cores == 1 else self._shared(list(plan), cores, step)) as results:
                for (part, group), by_delta in zip(plan.items(), results, strict=True):
                    for store, rows in zip(stores, by_delta, strict=True):
                        store.add(rows, group, part.start)
        return stores

    def _shared(self, plan: list[range], cores: int, step: Callable[[int], None]) -> Any:
        """Each worker has a copy of all that a function remembers. So its values must not depend on that."""
        if (cores := min(cores, len(plan))) == 1 or not workers.can_fork():
            yield from (self.record(part, partial(step, 1)) for part in plan)
            return
        trial, tried = Trial(self._config, self._sampler, self._entries), (None, *self._config.deltas)
        with warnings.catch_warnings(action="ignore"):  # The work itself gives them.
            at_first = {delta: trial.repeatable(delta) for delta in tried}
        record = without_own_generators(self.record)

        def work(part: range) -> list[Columns]:
            rows = record(part)
            # A count of the calls may tell only by now.
            for delta in tried[:2] if part == plan[-1] else ():
                trial.repeatable(delta, at_first[delta])
            return rows

        with closing(workers.in_order(work, plan, cores)) as results:
            for part, result in zip(plan, results, strict=True):
                step(len(part) * len(self.recorders))
                yield result
