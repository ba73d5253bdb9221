"""The time and memory that the jobs of a run took."""

import json
from dataclasses import dataclass

from solitongas.config.batches import batches
from solitongas.config.schema import Config
from solitongas.storage.layout import Layout, batch_label, delta_label, job_name


@dataclass
class StageUsage:
    jobs: int
    recorded: int = 0
    seconds: float = 0.0
    core_seconds: float = 0.0
    peak_mb: float = 0.0


def _job_names(config: Config) -> dict[str, list[str]]:
    """Not whatever lies in the folder: earlier runs may have left records of other Δ and batches."""
    deltas = [delta_label(delta) for delta in config.deltas]
    labels = [batch_label(batch) for batch in batches(config)]
    samples = {"sample": [job_name("sample", batch=batch) for batch in labels]}
    return (samples if config.source_at().stores_samples else {}) | {
        "evolve": [job_name("evolve", delta, batch) for delta in deltas for batch in labels],
        "aggregate": [job_name("aggregate", delta) for delta in deltas],
        "statistics": [job_name("statistics")],
    }


def by_stage(config: Config, layout: Layout) -> dict[str, StageUsage]:
    stages = {}
    for stage, names in _job_names(config).items():
        usage = stages[stage] = StageUsage(jobs=len(names))
        for name in names:
            try:
                record = json.loads(layout.usage(name).read_bytes())
                seconds, ranks, peak = (float(record[key]) for key in ("seconds", "ranks", "peak_mb"))
            except (OSError, ValueError, KeyError, TypeError):
                continue  # logs may be deleted or damaged, which is no reason to lose the report
            usage.recorded += 1
            usage.seconds += seconds
            usage.core_seconds += seconds * ranks
            usage.peak_mb = max(usage.peak_mb, peak)
    return stages
