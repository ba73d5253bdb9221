"""The source of the last release, for runs that are timed against it."""

import io
import subprocess
import tarfile
from pathlib import Path

COMMIT = "1552356"


def extract(folder: Path) -> Path | None:
    """The folder to put on PYTHONPATH, or None without git or without that commit."""
    try:
        command = ["git", "archive", COMMIT, "src", "Snakefile", "workflow", "profiles", "config"]
        archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder / "src"
