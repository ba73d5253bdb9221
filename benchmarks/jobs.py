"""Starts the jobs of the stages directly, as the workflow's rules do."""

import json
import math
import os
import shutil
import subprocess
import sys
import uuid
from pathlib import Path
from typing import Any

from solitongas.config import Config
from solitongas.config.batches import batches
from solitongas.stages import settings
from solitongas.stages.planning import make_plan
from solitongas.storage.layout import batch_label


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
        self.plan = make_plan(self.config, folder)[0]
        if source:  # The release's jobs take the config alone.
            self._settings.write_text(self.config.model_dump_json(include={"output", "deltas", *keys}))
        else:
            settings.write(self._settings, self.plan)

    def run(
        self, stage: str, batch: range | None = None, ranks: int = 1, python: str = sys.executable
    ) -> float:
        """Returns the peak resident memory of the largest rank, in MB, or NaN for another version."""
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
        if self._source:
            return math.nan
        usage = self.folder / self.plan.usage(stage, 1.0 if delta else None, batch)
        return json.loads(usage.read_text())["peak_mb"]
