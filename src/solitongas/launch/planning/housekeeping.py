"""Which files a run deletes, and when. Nothing goes until all that is made from it is complete.

Jobs delete nothing themselves: Snakemake removes the output of a job that it takes for failed, even a
complete one.
"""

import shutil
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from solitongas.errors import StorageError
from solitongas.launch.planning.agenda import Agenda
from solitongas.launch.planning.products import LAYOUT, Products, Step
from solitongas.storage import atomic, overtaken


class Housekeeper:
    """Deletes the batches and the set-aside aggregates that a run has no more use for.

    Create it once the agenda has been told what is wanted.
    """

    def __init__(
        self, products: Products, agenda: Agenda, kept: Collection[Step] = (), samples_at_once: int = 0
    ) -> None:
        """The files of the steps in `kept`, which the user asked for by name, are never deleted.

        `samples_at_once` limits how many samples lie on disk together, and 0 sets no limit.
        """
        self._products, self._agenda = products, agenda
        self._aggregates = products.needs(Step("statistics"))
        #: For each sample, the evolve steps that must finish first, so that an earlier sample can be deleted.
        self.turns: dict[Step, list[Step]] = {}
        self._users: dict[Step, set[Step]] = defaultdict(set)
        self.deletable: set[Step] = set()
        if products.config.keep_batches:
            return
        evolutions = [need for step in self._aggregates for need in products.needs(step)]
        self.deletable = {*evolutions, *products.samples} - {*kept}
        if samples_at_once:
            self._take_turns(samples_at_once)
        for step in [*self._aggregates, *agenda.due]:
            self._note_user(step)

    def _take_turns(self, samples_at_once: int) -> None:
        """Fill `turns`: a new sample waits until the one `samples_at_once` before it has been evolved."""
        # In the order in which Snakemake meets them, or it would recurse along the whole queue.
        evolutions: dict[Step, list[Step]] = defaultdict(list)
        for step in self._agenda.due:
            if step.stage == "evolve":
                evolutions[Step("sample", batch=step.batch)].append(step)
        queue = sorted(evolutions, key=lambda sample: sample in self._agenda.due)
        for earlier, sample in zip(queue, queue[samples_at_once:], strict=False):
            if sample in self._agenda.due and sample in self.deletable:
                self.turns[sample] = evolutions[earlier]

    def _inputs(self, step: Step) -> list[Step]:
        return [*self._agenda.needs(step), *self.turns.get(step, ())]

    def _note_user(self, step: Step) -> None:
        """Note that an unfinished step needs its inputs, so they stay even if this run stops before it."""
        if self._agenda.is_current(step):
            return
        for need in self._inputs(step):
            self._users[need].add(step)
        if step.stage == "aggregate":
            for need in self._agenda.needs(step):
                self._note_user(need)

    def leftovers(self) -> list[Path]:
        """The files that can be deleted before the first job, since no step needs them."""
        paths = self._unused(step for step in self.deletable if step not in self._agenda.due)
        for step in filter(self._agenda.is_current, self._aggregates):
            paths += self._products.outgrown(step)
        return [path for path in paths if path.exists()]

    def clear_leftovers(self) -> None:
        self._delete(self.leftovers())

    def set_aside(self, aggregate: Step) -> None:
        """Keep an aggregate that is about to be replaced under a second name, which Snakemake spares."""
        output = self._products.output
        if kept := self._agenda.shelter(aggregate):
            with atomic.replacing(output / kept) as scratch:
                try:
                    scratch.hardlink_to(output / LAYOUT.aggregate(aggregate.delta))
                except OSError:
                    shutil.copyfile(output / LAYOUT.aggregate(aggregate.delta), scratch)
            overtaken.clear(output, kept)

    def finished(self, step: Step) -> None:
        """Delete the files that only this step still needed. Call it once Snakemake has accepted the job."""
        inputs = self._inputs(step)
        if (self.deletable or step.stage == "aggregate") and self._is_made(step):
            for need in inputs:
                self._users[need].discard(step)
            self._delete(self._unused(inputs))
            if step.stage == "aggregate":
                self._delete(self._products.outgrown(step))

    def _is_made(self, step: Step) -> bool:
        """Whether the step's file is current. With --touch, Snakemake accepts jobs that never ran."""
        with suppress(StorageError):
            return self._products.holds(step)
        return False

    def _unused(self, steps: Iterable[Step]) -> list[Path]:
        unused = (step for step in steps if step in self.deletable and not self._users[step])
        return [self._products.output / self._products.files(step)[0] for step in unused]

    def _delete(self, paths: list[Path]) -> None:
        for path in paths:
            # A file that cannot be deleted costs only room.
            with suppress(OSError):
                path.unlink()
                overtaken.clear(self._products.output, path.relative_to(self._products.output))
