"""Which jobs a run has to do, and why. That depends on what the files record, and not on their dates."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from solitongas.launch.planning.products import Inheritance, Products, Step
from solitongas.storage import overtaken
from solitongas.storage.layout import STAGES, delta_label, parse_batch

_MISSING, _FOLLOWS_FORCED = "missing", "an earlier stage was forced"
_KEYS_OF_LATER_VERSIONS = {"observables", "region"}
_LONGEST_VALUE = 40
_MOST_REASONS = 6
_NOUNS = {
    "sample": ("sample", "samples"),
    "evolve": ("evolved batch", "evolved batches"),
    "aggregate": ("aggregate", "aggregates"),
}


class Agenda:
    """The steps that are due, each with its reasons.

    It works back from what is wanted, and so never looks at the batches of an aggregate that is current.
    """

    def __init__(
        self,
        products: Products,
        forced_stages: Collection[str] = (),
        forced_steps: Collection[Step] = (),
        wants_aggregates: bool = True,
    ) -> None:
        """If `wants_aggregates` is false, a lost aggregate is not made again while the tables are current."""
        self._products = products
        self._wants_aggregates = wants_aggregates
        self._reasons: dict[Step, tuple[str, ...]] = {}
        self._inheritances: dict[Step, Inheritance] = {}
        self._newly_overtaken: dict[Path, str] = {}
        for delta, reason in products.review.changes.items():
            first = Step("evolve", delta_label(delta), "*") if delta else Step("sample", batch="*")
            self._newly_overtaken |= {path: reason for _, path in products.following(first)}
        for step in [*(Step(stage, "*", "*") for stage in forced_stages), *forced_steps]:
            for stage, path in products.following(step):
                self._newly_overtaken[path] = "forced" if stage == step.stage else _FOLLOWS_FORCED
        #: The files that must be made again whatever they record, each with the reason.
        self.overtaken = overtaken.marks(products.output) | self._newly_overtaken
        #: The steps to do, each after those that it needs.
        self.due: dict[Step, tuple[str, ...]] = {}

    def want(self, step: Step) -> bool:
        """Put a step and what it needs on the agenda, unless it is current. Return whether it is due."""
        if step not in self.due and (reasons := self._why(step)):
            for need in self.needs(step):
                self.want(need)
            self.due[step] = reasons
        return step in self.due

    def needs(self, step: Step) -> list[Step]:
        """The steps whose files this step reads. An aggregate that grows needs only the batches it lacks."""
        needs = self._products.needs(step)
        if step.stage != "aggregate" or self.is_current(step):
            return needs
        inherited = self.inheritance(step).realisations
        return [need for need in needs if parse_batch(need.batch).start >= inherited]

    def inheritance(self, aggregate: Step) -> Inheritance:
        """The aggregate on disk that this one can grow from, and how many realisations that supplies."""
        if aggregate not in self._inheritances:
            self._inheritances[aggregate] = self._products.inheritance(aggregate, self.overtaken)
        return self._inheritances[aggregate]

    def is_current(self, step: Step) -> bool:
        return not self._why(step)

    def replaces_files(self, step: Step) -> bool:
        return step in self.due and self.due[step] != (_MISSING,)

    def explanations(self) -> Iterator[str]:
        """Yield lines that tell the user which existing files are redone and why, and which are set aside."""
        for stage in STAGES:
            steps = [step for step in self.due if step.stage == stage and self.replaces_files(step)]
            if not steps:
                continue
            what = "the tables" if stage == "statistics" else "the figures"
            if stage in _NOUNS:
                first, others = self._products.files(steps[0])[0], len(steps) > 1
                what = f"{len(steps)} {_NOUNS[stage][others]} ({first}{', ...' * others})"
            reasons = list(dict.fromkeys(reason for step in steps for reason in self.due[step]))
            yield f"Redoing {what}: {'; '.join(reasons[:_MOST_REASONS])}."
        for step in self.due:
            kept, products = self.shelter(step), self._products
            if kept and products.stored(step) > products.config.realisations:
                yield f"Keeping the larger run as {kept}, in case you raise realisations again."

    def shelter(self, step: Step) -> Path | None:
        """Where to keep the aggregate that this step replaces, or None if it is of no further use."""
        is_sound = step.stage == "aggregate" and self._products.files(step)[0] not in self.overtaken
        return self._products.shelter(step) if is_sound else None

    def note_overtaken(self) -> None:
        """Mark on disk the files that are forced or whose plug-ins changed, so they stay due after a kill."""
        overtaken.mark(self._products.output, self._newly_overtaken)
        self._products.review.record()

    def _why(self, step: Step) -> tuple[str, ...]:
        """The reasons why a step has to be done. There are none if it is current."""
        if step not in self._reasons:
            self._reasons[step] = tuple(self._examine(step))
        return self._reasons[step]

    def _examine(self, step: Step) -> list[str]:
        products = self._products
        files = products.files(step)
        missing = [path for path in files if not _exists(products.output / path)]
        if missing:
            return [_MISSING if missing == files else f"{missing[0]} is missing"]
        if step.stage == "figures" and self._why(Step("statistics")):
            return ["the tables change"]
        if files[0] in self.overtaken:
            return [self.overtaken[files[0]]]
        recorded = products.recorded(step)
        if recorded is None:
            return ["the record of their making cannot be read"]
        if differences := _differences(recorded, products.expected(step)):
            return differences
        if step.stage != "statistics":
            return []
        if self._wants_aggregates and any(map(self._why, products.needs(step))):
            return ["an aggregate is made anew"]
        # Without their aggregates the tables are all that is left of a run, whatever code made them.
        if products.has_other_analysis() and all(map(self.is_current, products.needs(step))):
            return ["made with other analysis code"]
        return [f"{path} was edited or damaged" for path in products.edited()]


def _exists(path: Path) -> bool:
    """Whether a file exists. Other errors are raised, which Path.exists hides in some Pythons."""
    try:
        path.stat()
    except FileNotFoundError:
        return False
    return True


def _differences(recorded: dict[str, Any], expected: dict[str, Any]) -> list[str]:
    """How the parameters that a file records differ from the expected ones, in phrases for the user."""
    keys = sorted(key for key in recorded | expected if recorded.get(key, ...) != expected.get(key, ...))
    # A changed config key also changes the tables' record of their aggregates, so name only the key.
    keys = [key for key in keys if key != "aggregates"] or keys
    lacking = [key for key in keys if key in _KEYS_OF_LATER_VERSIONS and key not in recorded]
    changes = [change for key in keys if key not in lacking for change in _changes(key, recorded, expected)]
    reasons = [f"made with {', '.join(changes)}"] if changes else []
    if lacking:
        reasons.append(f"measured by an earlier version in another way (without {' and '.join(lacking)})")
    return reasons


def _changes(key: str, recorded: dict[str, Any], expected: dict[str, Any]) -> list[str]:
    before, now = recorded.get(key, "none"), expected.get(key, "none")
    if isinstance(before, dict) and isinstance(now, dict):
        inner = sorted(name for name in before | now if before.get(name) != now.get(name))
        return [f"{key}.{change}" for name in inner for change in _changes(name, before, now)]
    if key == "drawing code" or max(len(str(before)), len(str(now))) > _LONGEST_VALUE:
        return [f"other {key}"]
    return [f"{key} = {before} (now {now})"]
