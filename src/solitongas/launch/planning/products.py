"""The files that each job makes, what it makes them from, and what they record when they are current."""

import hashlib
import json
import re
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from solitongas.config import Config
from solitongas.config.batches import batches
from solitongas.launch.cost.estimate import job_cost, memory_limit
from solitongas.stages import drawing, inventory, provenance
from solitongas.stages.drawing import DRAWN_FROM
from solitongas.stages.review import Review
from solitongas.storage.formats import require_known_format
from solitongas.storage.layout import STAGES, Layout, batch_label, delta_label, parse_batch
from solitongas.storage.rows import RowReader
from solitongas.version import analysis_code

#: Paths are relative to the output folder, as the rules name them.
LAYOUT = Layout(Path())
_KINDS = {"sample": "sample", "evolve": "evolved", "aggregate": "aggregate"}


class Step(NamedTuple):
    """One job. Δ and the batch are labels, as in file names."""

    stage: str
    delta: str = ""
    batch: str = ""


class Inheritance(NamedTuple):
    """An aggregate on disk that a new one can grow from, and the realisations that it stands for."""

    realisations: int = 0
    path: Path | None = None


class Products:
    """The files that the jobs of one config make in an output folder."""

    def __init__(self, config: Config, output: Path) -> None:
        inventory.require_sound_names(config)
        self.config, self.output = provenance.with_stored_times(config, output), output
        self._tables, self._figures = inventory.table_names(config), inventory.figure_names(config)
        self.batches = [batch_label(batch) for batch in batches(config)]
        has_samples = config.source_at().stores_samples
        self.samples = [Step("sample", batch=batch) for batch in self.batches if has_samples]
        self.deltas = [delta_label(delta) for delta in config.deltas]

    def files(self, step: Step) -> list[Path]:
        others = []
        if step.stage == "statistics":
            others = [LAYOUT.claims, *map(LAYOUT.table, self._tables)]
        elif step.stage == "figures":
            others = [LAYOUT.figure(name, suffix) for name in self._figures for suffix in ("pdf", "png")]
            others.append(DRAWN_FROM)
        return [LAYOUT.made_by(*step), *others]

    @cached_property
    def review(self) -> Review:
        fits = not self.config.plugins or job_cost(self.config, "evolve", 1).memory_mb * 1e6 < memory_limit()
        return Review(self.config, self.output, fits)

    def following(self, step: Step) -> Iterator[tuple[str, Path]]:
        """The existing files of a step and of all that is made from it, by stage. A label may be *."""
        delta, layout = step.delta or "*", Layout(self.output)
        for stage in STAGES[STAGES.index(step.stage) :]:
            paths = [*self.output.glob(str(LAYOUT.made_by(stage, delta, step.batch)))]
            paths += layout.kept_aggregates(delta) if stage == "aggregate" else []
            yield from ((stage, path.relative_to(self.output)) for path in paths)

    def needs(self, step: Step) -> list[Step]:
        match step.stage:
            case "evolve":
                return [Step("sample", batch=step.batch)] if self.samples else []
            case "aggregate":
                return [Step("evolve", step.delta, batch) for batch in self.batches]
            case "statistics":
                return [Step("aggregate", delta) for delta in self.deltas]
            case "figures":
                return [Step("statistics")]
        return []

    def inheritance(self, aggregate: Step, marked: Collection[Path] = ()) -> Inheritance:
        layout, delta = Layout(self.output), aggregate.delta
        paths = [layout.aggregate(delta), *layout.kept_aggregates(delta)]
        return Inheritance(*provenance.best_start(self.config, float(delta), paths, self.output, marked))

    def shelter(self, aggregate: Step) -> Path | None:
        """The path under which to keep the existing aggregate, if only its size differs from this run's."""
        count = self.stored(aggregate)
        return LAYOUT.kept_aggregate(aggregate.delta, str(count)) if count else None

    def outgrown(self, aggregate: Step) -> list[Path]:
        """The aggregates that were set aside, and that this one makes needless."""
        kept = Layout(self.output).kept_aggregates(aggregate.delta)
        return [path for path in kept if 0 < self.stored(aggregate, path) <= self.config.realisations]

    def stored(self, aggregate: Step, path: Path | None = None) -> int:
        path = path or self.output / LAYOUT.aggregate(aggregate.delta)
        return provenance.stored_realisations(self.config, float(aggregate.delta), path)

    def holds(self, step: Step) -> bool:
        """Whether an HDF5 file records just what this config asks of it."""
        return step.stage in _KINDS and self.recorded(step) == self.expected(step)

    def expected(self, step: Step) -> provenance.Parameters:
        """What the step's files record if they are current."""
        config = self.config
        match step.stage:
            case "sample":
                return provenance.sample_parameters(config, parse_batch(step.batch))
            case "evolve":
                return provenance.evolve_parameters(config, float(step.delta), parse_batch(step.batch))
            case "aggregate":
                return provenance.aggregate_parameters(config, float(step.delta))
            case "statistics":
                aggregates = [self.expected(need) for need in self.needs(step)]
                return provenance.statistics_parameters(config) | {"aggregates": aggregates}
        return drawing.ingredients(config, self.output)

    def recorded(self, step: Step) -> provenance.Parameters | None:
        """What the step's files do record, or None for a broken record that is cheap to make again.

        An HDF5 file that cannot be read raises an error instead, since it may be sound.
        """
        path = self.output / self.files(step)[0]
        if step.stage in _KINDS:
            with RowReader(path, _KINDS[step.stage]) as reader:
                return dict(reader.parameters)
        try:
            if step.stage == "figures":
                return dict(json.loads((self.output / DRAWN_FROM).read_bytes()))
            summary = json.loads(path.read_bytes())
            require_known_format(path, summary["format_version"])
            aggregates = [entry["parameters"] for entry in summary["aggregates"]]
            # A key that its release lacked was null.
            nulls = {
                key: None for key, value in provenance.given_parameters(Config()).items() if value is None
            }
            return nulls | dict(summary["config"], aggregates=aggregates)
        except (ValueError, KeyError, TypeError):
            return None

    def has_other_analysis(self) -> bool:
        """Whether the tables and claims were worked out by other code than today's."""
        summary = json.loads((self.output / LAYOUT.summary).read_bytes())
        return bool(summary.get("analysis_code") != analysis_code())

    def edited(self) -> list[Path]:
        """The tables and claims whose checksums are not those in run.json."""
        summary = json.loads((self.output / LAYOUT.summary).read_bytes())
        listed = {LAYOUT.table(name): entry for name, entry in summary.get("tables", {}).items()}
        listed |= {LAYOUT.claims: summary["claims"]} if "claims" in summary else {}
        found = {path: hashlib.sha256((self.output / path).read_bytes()).hexdigest() for path in listed}
        return [path for path, entry in listed.items() if entry["sha256"] != found[path]]

    def drawing(self) -> AbstractContextManager[None]:
        return drawing.recording(self.config, self.output)

    def maker(self, path: Path) -> Step | None:
        """The step that makes a file, which need not be one of this config's batches or Δ."""
        delta, batch = (re.search(label, str(path)) for label in (r"delta([\d.e+]*\d)", r"(\d+-\d+)"))
        steps = (Step(stage, delta[1] if delta else "", batch[1] if batch else "") for stage in STAGES)
        return next((step for step in steps if path in self.files(step)), None)
