"""The time and memory that the jobs of a run took."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass
class StageUsage:
    jobs: int
    recorded: int = 0
    seconds: float = 0.0
    core_seconds: float = 0.0
    peak_mb: float = 0.0


def by_stage(records: Mapping[str, Sequence[Path]]) -> dict[str, StageUsage]:
    stages = {}
    for stage, paths in records.items():
        usage = stages[stage] = StageUsage(jobs=len(paths))
        for path in paths:
            try:
                record = json.loads(path.read_bytes())
                seconds, ranks, peak = (float(record[key]) for key in ("seconds", "ranks", "peak_mb"))
            except (OSError, ValueError, KeyError, TypeError):
                continue  # logs may be deleted or damaged, which is no reason to lose the report
            usage.recorded += 1
            usage.seconds += seconds
            usage.core_seconds += seconds * ranks
            usage.peak_mb = max(usage.peak_mb, peak)
    return stages
