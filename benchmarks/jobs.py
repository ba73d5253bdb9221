"""Starts the jobs of the stages directly, as the workflow's rules do."""

import json
import os
import shutil
import subprocess
import sys
import uuid
from pathlib import Path
from typing import Any

from solitongas.config import Config
from solitongas.config.batches import batches
from solitongas.storage.layout import Layout, batch_label, job_name


def run_quietly(command: list[str], folder: Path, source: Path | None = None) -> None:
    variables = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # caches are to be warm
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")


def _launcher(ranks: int, python: str) -> list[str]:
    """That of the environment of `python`, or else the system's."""
    others = [folder for folder in os.get_exec_path() if Path(folder) != Path(sys.executable).parent]
    mpiexec = shutil.which("mpiexec", path=os.pathsep.join([str(Path(python).parent), *others]))
    if mpiexec is None:
        raise SystemExit("The benchmark needs mpiexec: run `make env`.")
    return [mpiexec, "-n", str(ranks)]


class Jobs:
    """The jobs of one config at Δ = 1. Keys that are not given have the paper's values.

    `source` is a folder with another version of the package, which then runs the jobs.
    """

    def __init__(self, folder: Path, source: Path | None = None, /, **keys: Any) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self._source = folder, source
        self.config = Config(output=str(folder), deltas=(1.0,), **keys)
        self.batches = batches(self.config)
        self._settings = folder / f"settings-{uuid.uuid4().hex}.json"
        # An older version would refuse the keys that it does not know.
        given = {"output", "deltas", "solitongas", *keys}
        self._settings.write_text(self.config.model_dump_json(include=given))

    def run(
        self, stage: str, batch: range | None = None, ranks: int = 1, python: str = sys.executable
    ) -> float:
        """Returns the peak resident memory of the largest rank, in MB."""
        delta = "1" if stage in ("evolve", "aggregate") else None
        label = None if batch is None else batch_label(batch)
        command = [
            python,
            "-m",
            "solitongas.stages",
            stage,
            f"--settings={self._settings}",
            f"--ranks={ranks}",
        ]
        command += [f"--{name}={value}" for name, value in (("delta", delta), ("batch", label)) if value]
        run_quietly(command if ranks == 1 else _launcher(ranks, python) + command, self.folder, self._source)
        return json.loads(Layout(self.folder).usage(job_name(stage, delta, label)).read_text())["peak_mb"]
