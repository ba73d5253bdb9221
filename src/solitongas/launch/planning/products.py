"""The files that each job makes, what it makes them from, and what they record when they are current."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from solitongas import plugins
from solitongas.config import Config
from solitongas.config.batches import batch_size, batches
from solitongas.launch.sources import DRAWING_CODE, folder_digest
from solitongas.stages import inventory, provenance
from solitongas.storage import atomic
from solitongas.storage.formats import require_known_format
from solitongas.storage.layout import STAGES, Layout, batch_label, delta_label, parse_batch
from solitongas.storage.rows import RowReader

#: Paths are relative to the output folder, as the rules name them.
LAYOUT = Layout(Path())
#: Figures cannot tell what they were drawn from, so this file does.
DRAWN_FROM = Path("logs", "drawn_from.json")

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
    def __init__(self, config: Config, output: Path) -> None:
        inventory.require_sound_names(config)
        self.config, self.output = config, output
        self._tables, self._figures = inventory.table_names(config), inventory.figure_names(config)
        self.batches = [batch_label(batch) for batch in batches(config)]
        self.deltas = [delta_label(delta) for delta in config.deltas]

    def files(self, step: Step) -> list[Path]:
        match step.stage:
            case "sample":
                return [LAYOUT.sample(step.batch)]
            case "evolve":
                return [LAYOUT.evolved(step.delta, step.batch)]
            case "aggregate":
                return [LAYOUT.aggregate(step.delta)]
            case "statistics":
                return [LAYOUT.summary, LAYOUT.claims, *map(LAYOUT.table, self._tables)]
        drawings = [LAYOUT.figure(name, suffix) for name in self._figures for suffix in ("pdf", "png")]
        return [LAYOUT.report, *drawings, DRAWN_FROM]

    def needs(self, step: Step) -> list[Step]:
        match step.stage:
            case "evolve":
                return [Step("sample", batch=step.batch)]
            case "aggregate":
                return [Step("evolve", step.delta, batch) for batch in self.batches]
            case "statistics":
                return [Step("aggregate", delta) for delta in self.deltas]
            case "figures":
                return [Step("statistics")]
        return []

    def inheritance(self, aggregate: Step) -> Inheritance:
        best, delta = Inheritance(), aggregate.delta
        own = [self.output / LAYOUT.aggregate(delta), self.output / LAYOUT.earlier_aggregate(delta)]
        for path in [*own, *self._larger_aggregates(delta)]:
            count = provenance.reusable_realisations(self.config, float(delta), path)
            if count > best.realisations:
                best = Inheritance(count, path)
        return best

    def shelter(self, aggregate: Step) -> Path | None:
        """Where the aggregate on disk is to be kept, if it holds this run and further batches of it."""
        path = self.output / LAYOUT.aggregate(aggregate.delta)
        count = provenance.stored_realisations(self.config, float(aggregate.delta), path)
        if count - count % batch_size(self.config) <= self.config.realisations:
            return None
        return LAYOUT.larger_aggregate(aggregate.delta, str(count))

    def outgrown(self, aggregate: Step) -> list[Path]:
        """The aggregates that were set aside, and that this one makes needless."""
        config, delta = self.config, aggregate.delta
        within = [
            path
            for path in self._larger_aggregates(delta)
            if 0 < provenance.stored_realisations(config, float(delta), path) <= config.realisations
        ]
        return [self.output / LAYOUT.earlier_aggregate(delta), *within]

    def _larger_aggregates(self, delta: str) -> list[Path]:
        return sorted(self.output.glob(str(LAYOUT.larger_aggregate(delta, "*"))))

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
        tables = hashlib.sha256()
        for path in self.files(Step("statistics")):
            tables.update((self.output / path).read_bytes())
        code = [folder_digest(folder) for folder in DRAWING_CODE]
        code += [
            hashlib.sha256(text.encode()).hexdigest() for text in plugins.sources(config.plugins).values()
        ]
        return {"tables": tables.hexdigest(), "drawing code": code}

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
            return dict(summary["config"], aggregates=aggregates)
        except (ValueError, KeyError, TypeError):
            return None

    @contextmanager
    def drawing(self) -> Iterator[None]:
        """Record what the figures are drawn from, unless the block raises."""
        sources = self.expected(Step("figures"))
        yield
        atomic.write_text(self.output / DRAWN_FROM, json.dumps(sources))

    def maker(self, path: Path) -> Step | None:
        """The step that makes a file, which need not be one of this config's batches or Δ."""
        delta, batch = (re.search(label, str(path)) for label in (r"delta([\d.e+]*\d)", r"(\d+-\d+)"))
        steps = (Step(stage, delta[1] if delta else "", batch[1] if batch else "") for stage in STAGES)
        return next((step for step in steps if path in self.files(step)), None)
