"""The files of one run: what each records, and where it lies within the output folder."""

from pathlib import Path
from typing import Any, NamedTuple

from solitongas.config import Config
from solitongas.config.batches import batches
from solitongas.migrations.measurements import MeasurementReader
from solitongas.storage import layout
from solitongas.storage.layout import Layout, Parameters, delta_label


class Plan(NamedTuple):
    """A config, with the parameters of its files. `stages.planning` works them out, once for all jobs."""

    config: Config
    #: What shapes the samples, and by the label of each Δ what shapes its evolution.
    sampling: Parameters
    evolution: dict[str, Parameters]
    #: The keys that the tables record.
    statistics: Parameters
    #: The name of the run's folder, and a digest of what draws its figures.
    name: str
    drawing: str
    tables: list[str]
    figures: list[str]
    #: What the plug-ins returned on the first realisations, by `trial.label`. None if they were not tried.
    returned: dict[str, Any]

    def sample_parameters(self, batch: range) -> Parameters:
        return self.sampling | {"first": batch.start, "stop": batch.stop}

    def evolved_parameters(self, delta: float, batch: range) -> Parameters:
        return self.evolution[delta_label(delta)] | {"first": batch.start, "stop": batch.stop}

    def aggregate_parameters(self, delta: float, realisations: int | None = None) -> Parameters:
        count = realisations or self.config.realisations
        extent = {"realisations": count, "batch_size": min(self.config.realisations_per_batch(), count)}
        return self.evolution[delta_label(delta)] | extent

    def sample(self, batch: range) -> Path:
        return layout.path_of(self.sample_parameters(batch))

    def evolved(self, delta: float, batch: range) -> Path:
        return layout.path_of(self.evolved_parameters(delta, batch))

    def aggregate(self, delta: float) -> Path:
        return layout.path_of(self.aggregate_parameters(delta))

    @property
    def run(self) -> Layout:
        return Layout(layout.RUNS / self.name)

    @property
    def table_files(self) -> list[Path]:
        return [self.run.summary, self.run.claims, *map(self.run.table, self.tables)]

    @property
    def figure_files(self) -> list[Path]:
        return [
            self.run.report,
            *(self.run.figure(name, kind) for name in self.figures for kind in ("pdf", "png")),
        ]

    @property
    def drawn_mark(self) -> Path:
        """An empty file that says what the figures were drawn with. Only they are ever made anew in place."""
        return self.run.root / f".drawn_{self.drawing}"

    def usage(self, stage: str, delta: float | None = None, batch: range | None = None) -> Path:
        label = delta_label(delta) if delta else None
        shaping = self.evolution[label] if label else self.sampling
        key = layout.key_of(shaping) if stage in layout.MPI_STAGES else self.name
        return layout.usage_path(
            layout.job_name(stage, label, layout.batch_label(batch) if batch else None), key
        )

    def describes(self, summary: dict[str, Any]) -> bool:
        """Whether the run with this run.json has the same keys and aggregates, whatever code analysed it."""
        aggregates = [each["parameters"] for each in summary["aggregates"]]
        own = [self.aggregate_parameters(delta) for delta in self.config.deltas]
        return (summary["config"], aggregates) == (self.statistics, own)

    def aggregate_inputs(self, delta: float, output: Path) -> tuple[Path | None, list[range]]:
        """The largest stored aggregate that this one can grow from, if any, and the batches that it lacks."""
        config, starts = self.config, {}
        for path in (output / self.aggregate(delta).parent).glob("*.h5"):
            count = int(path.stem.split("_")[1])
            # A last batch that is not full is made anew.
            whole = count - count % config.realisations_per_batch()
            is_alike = path == output / layout.path_of(self.aggregate_parameters(delta, count))
            if is_alike and count != config.realisations and 0 < whole <= config.realisations:
                with MeasurementReader(path, "aggregate") as reader:
                    if whole == count or reader.has_whole_batches():
                        starts[whole] = path.relative_to(output)
        inherited = max(starts, default=0)
        return starts.get(inherited), [batch for batch in batches(config) if batch.start >= inherited]
