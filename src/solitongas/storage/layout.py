"""The names of the stages, and of everything under a run's output folder."""

from dataclasses import dataclass
from pathlib import Path

MPI_STAGES = ("sample", "evolve", "aggregate")
STAGES = (*MPI_STAGES, "statistics", "figures")


def delta_label(delta: float) -> str:
    """The shortest text that reads back as this Δ."""
    return repr(float(delta)).removesuffix(".0")


def batch_label(batch: range) -> str:
    return f"{batch.start}-{batch.stop}"


def parse_batch(label: str) -> range:
    first, stop = label.split("-")
    return range(int(first), int(stop))


def job_name(stage: str, delta: str | None = None, batch: str | None = None) -> str:
    return "_".join(filter(None, [stage, delta and f"delta{delta}", batch]))


@dataclass(frozen=True)
class Layout:
    """The paths of a run's files. Δ and batches are given as text, so may be wildcards such as "{batch}"."""

    root: Path

    def sample(self, batch: str) -> Path:
        return self.root / "samples" / f"batch_{batch}.h5"

    def evolved(self, delta: str, batch: str) -> Path:
        return self.root / "evolved" / f"delta{delta}" / f"batch_{batch}.h5"

    def aggregate(self, delta: str) -> Path:
        return self.root / "aggregates" / f"delta{delta}.h5"

    def kept_aggregate(self, delta: str, realisations: str) -> Path:
        """Where an aggregate is set aside when a run with another number of realisations replaces it."""
        return self.root / "aggregates" / f"kept_{realisations}_delta{delta}.h5"

    # Release 167559b had these two names for such files.
    def earlier_aggregate(self, delta: str) -> Path:
        return self.root / "aggregates" / f"earlier_delta{delta}.h5"

    def larger_aggregate(self, delta: str, realisations: str) -> Path:
        return self.root / "aggregates" / f"larger_{realisations}_delta{delta}.h5"

    def kept_aggregates(self, delta: str) -> list[Path]:
        """The aggregates of this Δ that lie set aside on disk, under the names of any release."""
        names = (
            self.kept_aggregate(delta, "*"),
            self.larger_aggregate(delta, "*"),
            self.earlier_aggregate(delta),
        )
        return sorted(path for name in names for path in name.parent.glob(name.name))

    def made_by(self, stage: str, delta: str = "", batch: str = "") -> Path:
        """The file that a job makes. For the statistics it is run.json, and for the figures the report."""
        match stage:
            case "sample":
                return self.sample(batch)
            case "evolve":
                return self.evolved(delta, batch)
            case "aggregate":
                return self.aggregate(delta)
        return self.summary if stage == "statistics" else self.report

    def table(self, name: str) -> Path:
        return self.root / "tables" / f"{name}.csv"

    def figure(self, name: str, suffix: str) -> Path:
        return self.root / "figures" / f"{name}.{suffix}"

    def log(self, job: str) -> Path:
        return self.root / "logs" / f"{job}.log"

    def usage(self, job: str) -> Path:
        """The time, memory and ranks that a finished job took, as JSON."""
        return self.root / "logs" / "usage" / f"{job}.json"

    @property
    def summary(self) -> Path:
        """The format version, config and a few counts of the finished run, as JSON."""
        return self.root / "run.json"

    @property
    def claims(self) -> Path:
        return self.root / "claims.json"

    @property
    def plugin_values(self) -> Path:
        """What the plug-ins returned on the first realisations, as JSON."""
        return self.root / "plugins.json"

    @property
    def plugin_warnings(self) -> Path:
        """The warnings from that trial which the report repeats, as JSON."""
        return self.root / "warnings.json"

    @property
    def report(self) -> Path:
        return self.root / "report.html"
