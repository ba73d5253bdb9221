"""The source of the last release, for jobs that are timed against it."""

import io
import subprocess
import tarfile
from pathlib import Path

COMMIT = "1913bc3"


def extract(folder: Path) -> Path | None:
    """The folder to put on PYTHONPATH, or None without git or without that commit."""
    try:
        command = ["git", "archive", COMMIT, "src"]
        archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder / "src"
