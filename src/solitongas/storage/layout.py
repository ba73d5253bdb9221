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
    """Paths take labels, so that the workflow can pass wildcards such as "{batch}"."""

    root: Path

    def sample(self, batch: str) -> Path:
        return self.root / "samples" / f"batch_{batch}.h5"

    def evolved(self, delta: str, batch: str) -> Path:
        return self.root / "evolved" / f"delta{delta}" / f"batch_{batch}.h5"

    def aggregate(self, delta: str) -> Path:
        return self.root / "aggregates" / f"delta{delta}.h5"

    def earlier_aggregate(self, delta: str) -> Path:
        """Holds an aggregate while a larger one is made from it."""
        return self.root / "aggregates" / f"earlier_delta{delta}.h5"

    def larger_aggregate(self, delta: str, realisations: str) -> Path:
        """Holds an aggregate whose place a smaller run has taken."""
        return self.root / "aggregates" / f"larger_{realisations}_delta{delta}.h5"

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
    def report(self) -> Path:
        return self.root / "report.html"
