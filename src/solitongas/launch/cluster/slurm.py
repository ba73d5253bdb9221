"""What a run has to see to before it hands jobs to Slurm."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

from solitongas.errors import LaunchError

# Jean Zay allows two squeue calls a minute.
_PAUSES_SECONDS = (5, 30, 30, 30, 30)


def require_submittable(output: Path) -> None:
    # Snakemake pastes the first path into a job script without quotes, and the second in Python's quotes.
    if set(sys.executable) & set(" '\"$`\\&;()"):
        raise LaunchError(
            f"Slurm jobs cannot start {sys.executable}. Build the environment in a plainer path."
        )
    characters = set(str(output))
    if characters & set("\\%") or ("'" in characters and characters & set('"$`')):
        raise LaunchError(
            f"Slurm jobs cannot write to {output}. Choose an output without \\ or %, "
            'and without an apostrophe beside $, " or `.'
        )
    if not shutil.which("sbatch"):
        raise LaunchError("found no sbatch. Run this on a login node, or leave --profile out to run here.")


def cancel_leftover_jobs(output: Path) -> list[str]:
    """End the jobs that a killed run left in the queue, so that no two jobs write the same file."""
    logs = output / ".snakemake" / "slurm_logs"
    if not logs.is_dir() or not shutil.which("squeue"):
        return []
    jobs = _jobs_logging_to(logs)
    if not jobs:
        return []
    subprocess.run(["scancel", *jobs], check=False)
    for pause in _PAUSES_SECONDS:
        time.sleep(pause)
        if not _jobs_logging_to(logs):
            return jobs
    raise LaunchError(f"Slurm jobs {', '.join(jobs)} of an earlier run have not ended yet. Try again later.")


def _jobs_logging_to(logs: Path) -> list[str]:
    query = ["squeue", "--me", "--noheader", "--Format=JobID:40,STDOUT:4096"]
    queue = subprocess.run(query, capture_output=True, errors="replace", check=False)
    if queue.returncode != 0:
        raise LaunchError(f"cannot ask Slurm for the jobs of earlier runs: {' '.join(queue.stderr.split())}")
    rows = (line.split(maxsplit=1) for line in queue.stdout.splitlines())
    return [row[0] for row in rows if len(row) == 2 and row[1].startswith(f"{logs}/")]
