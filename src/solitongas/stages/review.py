"""Comparing what the plug-ins return with what they returned when a run's files were made."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from solitongas import observables, plugins
from solitongas.config import Config
from solitongas.errors import InputError, StorageError
from solitongas.stages import trial
from solitongas.stages.job import Job
from solitongas.storage import atomic
from solitongas.storage.layout import Layout, batch_label, delta_label

# The share of the margins of rounding that is left. A value that drifts, as a clock does, must not fit.
_ON_ONE_MACHINE = 1e-3


def _recorded(output: Path) -> dict[str, Any]:
    """What the plug-ins returned in earlier runs, by the keys of `trial.returned`. None if not repeatable."""
    path = Layout(output).plugin_values
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (TypeError, ValueError) as error:
        raise StorageError(
            f"{path.absolute()} is damaged ({error}). Delete it, and add --forcerun sample_batch "
            "if what the plug-ins read may have changed."
        ) from error


def _entry(config: Config, now: trial.Returned) -> plugins.Entry:
    role = "initial_state" if now.delta is None else "observable"
    return next(entry for entry in plugins.entries(config.plugins, role) if entry.name == now.name)


class Review:
    """Which of a run's files its plug-ins have outdated. Making one tries them, and writes nothing."""

    def __init__(self, config: Config, output: Path, fits_in_memory: bool = True) -> None:
        self._config, self._output = config, output
        self._new: dict[str, Any] = {}
        #: Why the files of a Δ are out of date, and under None the samples.
        self.changes: dict[float | None, str] = {}
        self.warnings = config.warnings() + observables.warnings_about(config)
        self._on_results: list[str] | None = None
        #: The error of a plug-in that fails here. Only a run that has to simulate raises it.
        self.failure: InputError | None = None
        if not config.plugins:
            return
        if not fits_in_memory:
            self.warnings.append("The plug-ins were not tried: a realisation is too large for this machine.")
            return
        try:
            self._compare(trial.returned(config, config.deltas))
        except InputError as error:
            self.failure, self.changes, self._new = error, {}, {}
            self.warnings = [f"The results may be out of date, since a plug-in fails: {error}"]

    def _compare(self, found: dict[str, trial.Returned]) -> None:
        config, recorded = self._config, _recorded(self._output)
        if found and not recorded and any(self._output.glob("*/**/*.h5")):
            self._warn(
                "These results have no record of what their plug-ins returned, and are kept. If what the "
                "plug-ins read has changed since, use --forcerun sample_batch."
            )
        unlike = {key: now for key, now in found.items() if not _matches(now, recorded.get(key))}
        others = trial.in_new_process(config) if unlike else []
        has_random_state = False
        for key, now in unlike.items():
            entry, (first, second) = _entry(config, now), (other[key].sketch for other in others)
            repeats = all(now.sketch.matches(other.numbers, _ON_ONE_MACHINE) for other in (first, second))
            if now.delta is None and not first.matches(second.numbers):
                _require_no_replay(entry, first, trial.in_new_process(config)[0][key].sketch)
            if not (repeats or has_random_state):
                has_random_state = now.delta is None
                self._warn(
                    f"{entry.file}: {now.name} is not repeatable. The results then depend on more than the "
                    "config, and a change to what it reads is not noticed."
                )
            if repeats or recorded.get(key, ()) is not None:
                self._new[key] = now.sketch.numbers.tolist() if repeats else None
                if key in recorded and None not in self.changes:
                    self.changes.setdefault(now.delta, f"{now.name} in {entry.file} returns other values")
        for now in (now for now in found.values() if now.is_constant):
            self._warn(f"{now.name} gives every realisation tried the same state, so errors may be 0.")
        # Those of the first Δ that has any stand for the others.
        by_name = {
            (now.name, not now.delta): now.warnings for now in reversed(found.values()) if now.warnings
        }
        self._on_results = [warning for warnings in reversed(by_name.values()) for warning in warnings]
        self.warnings += self._on_results

    def _warn(self, text: str) -> None:
        self.warnings += [text] * (text not in self.warnings)

    def record(self) -> None:
        """Store what the plug-ins return. Mark the outdated files first, or the `changes` would be lost."""
        if self._on_results:
            atomic.write_text(Layout(self._output).plugin_warnings, json.dumps(self._on_results))
        elif self._on_results is not None:
            Layout(self._output).plugin_warnings.unlink(missing_ok=True)
        if self._new:
            text = json.dumps(_recorded(self._output) | self._new)
            atomic.write_text(Layout(self._output).plugin_values, text)


def _matches(now: trial.Returned, numbers: list[float] | None) -> bool:
    return numbers is not None and now.sketch.matches(numbers)


def _require_no_replay(entry: plugins.Entry, first: trial.Sketch, elsewhere: trial.Sketch) -> None:
    if first.matches(elsewhere.numbers):
        raise entry.error(
            "it draws from a generator or a counter of its own, which starts anew in every job, so "
            "realisations would share their states. Draw from its third argument instead"
        )


@contextmanager
def unchanged(job: Job, stage: str) -> Iterator[None]:
    """Fail a job whose plug-ins return other values than the run has recorded, at its start or its end."""
    config, recorded = job.config, _recorded(job.layout.root)

    def compare() -> None:
        for key, now in trial.returned(config, [job.delta] * (stage == "evolve")).items():
            if recorded.get(key) is not None and not _matches(now, recorded[key]):
                raise _entry(config, now).error(
                    "it returns other values in this job than when the run began. If what it reads has "
                    "changed, run again, and what depends on it is redone. It must not depend on the machine"
                )

    compare()
    yield
    try:
        compare()
    except InputError:
        job.layout.made_by(stage, delta_label(job.delta), batch_label(job.batch)).unlink()
        raise
