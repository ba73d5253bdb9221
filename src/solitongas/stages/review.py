"""Tells the results of plug-ins apart by what they return, which shows a change to anything that they read.

plugins.json lists, for each function and each set of parameters, the values that it has been seen to return.
Each such variant has an id, which joins the parameters of the files. So other values get other files, and
values that differ only by rounding do not.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from solitongas import initial_states, observables, plugins
from solitongas.config import Config
from solitongas.errors import InputError, StorageError
from solitongas.stages import trial
from solitongas.stages.job import Job
from solitongas.storage import atomic
from solitongas.storage.layout import PLUGIN_VALUES, Parameters, digest, key_of

#: An "id", and the "numbers" of a trial. These are None if they do not repeat, and absent if never tried.
Variant = dict[str, Any]
# The share of the margins of rounding that is left. A value that drifts, as a clock does, must not fit.
_ON_ONE_MACHINE = 1e-3


def _recorded(path: Path) -> dict[str, list[Variant]]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (TypeError, ValueError) as error:
        raise StorageError(f"{path.absolute()} is damaged ({error}): restore it, or delete it.") from error


class Review:
    """A trial of the plug-ins. Only `record` writes anything."""

    def __init__(self, config: Config, output: Path, can_try: bool = True) -> None:
        self._config, self._path = config, output / PLUGIN_VALUES
        self._variants = _recorded(self._path) if config.plugins else {}
        self._tried: dict[str, trial.Returned] = {}
        self._has_random_state = False
        self.warnings = observables.warnings_about(config)
        #: The error of a plug-in that fails here. Only a run that has to simulate raises it.
        self.failure: InputError | None = None
        #: What the jobs must find again.
        self.returned: dict[str, Any] = {}
        if config.plugins and not can_try:
            self._warn("The plug-ins were not tried: a realisation is too large for this machine.")
        elif config.plugins:
            with self._noting_failure():
                self._tried = trial.returned(config, config.deltas)
        for now in (now for now in self._tried.values() if now.is_constant):
            self._warn(f"{now.name} gives every realisation tried the same state, so errors may be 0.")

    def with_values(self, parameters: Parameters) -> Parameters:
        """Those of the samples or of one Δ, with the ids of what their plug-ins return."""
        config, delta, ids = self._config, parameters.get("delta"), dict(parameters.get("plugin_values", {}))
        for entry in observables.for_run(config) if delta else [initial_states.chosen(config)]:
            if not entry.is_users:
                continue
            label = trial.label(entry.name, delta)
            variants = self._variants.setdefault(f"{entry.name} {key_of(parameters)}", [])
            # Without a trial, the values are taken to be those of last time.
            variant = variants[-1] if variants else {"id": ""}
            if label in self._tried:
                with self._noting_failure():
                    variant = self._variant(entry, self._tried[label], variants)
            variants[:] = [*(each for each in variants if each["id"] != variant["id"]), variant]
            self.returned[label] = variant.get("numbers")
            if variant["id"]:
                ids[entry.name if delta else "initial state"] = variant["id"]
        return parameters | {"plugin_values": ids} if ids else parameters

    def _variant(self, entry: plugins.Entry, now: trial.Returned, known: list[Variant]) -> Variant:
        for variant in known:
            if variant.get("numbers") is not None and now.sketch.matches(variant["numbers"]):
                return variant
        numbers = now.sketch.numbers.tolist() if self._repeats(entry, now) else None
        for variant in known:
            if "numbers" not in variant:
                self._warn(
                    "These results have no record of what their plug-ins returned, and are kept. If what the "
                    "plug-ins read has changed since, use --forcerun sample_batch."
                )
            if variant.get("numbers", numbers) == numbers:
                return variant | {"numbers": numbers}
        return {"id": digest(numbers), "numbers": numbers}

    @cached_property
    def _elsewhere(self) -> list[dict[str, trial.Returned]]:
        return trial.in_new_process(self._config)

    def _repeats(self, entry: plugins.Entry, now: trial.Returned) -> bool:
        label = trial.label(now.name, now.delta)
        first, second = (other[label].sketch for other in self._elsewhere)
        if now.delta is None and not first.matches(second.numbers):
            _require_no_replay(entry, first, trial.in_new_process(self._config)[0][label].sketch)
        repeats = all(now.sketch.matches(other.numbers, _ON_ONE_MACHINE) for other in (first, second))
        if not (repeats or self._has_random_state):
            self._has_random_state = now.delta is None
            self._warn(
                f"{entry.file}: {now.name} is not repeatable. The results then depend on more than the "
                "config, and a change to what it reads is not noticed."
            )
        return repeats

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.failure, self._tried = error, {}
            self._warn(f"The results may be out of date, since a plug-in fails: {error}")

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def record(self) -> None:
        if self._variants and not self.failure and self._variants != _recorded(self._path):
            atomic.write_text(self._path, json.dumps(self._variants))


def _require_no_replay(entry: plugins.Entry, first: trial.Sketch, elsewhere: trial.Sketch) -> None:
    if first.matches(elsewhere.numbers):
        raise entry.error(
            "it draws from a generator or a counter of its own, which starts anew in every job, so "
            "realisations would share their states. Draw from its third argument instead"
        )


@contextmanager
def unchanged(job: Job, stage: str) -> Iterator[None]:
    """Fail a job whose plug-ins return other values than when the run began, at its start or its end."""
    config, plan = job.config, job.plan

    def compare() -> None:
        for label, now in trial.returned(config, [job.delta] if stage == "evolve" else []).items():
            if plan.returned.get(label) is not None and not now.sketch.matches(plan.returned[label]):
                entries = plugins.entries(config.plugins, "observable" if now.delta else "initial_state")
                raise next(entry for entry in entries if entry.name == now.name).error(
                    "it returns other values in this job than when the run began. If what it reads has "
                    "changed, run again, and what depends on it is redone. It must not depend on the machine"
                )

    compare()
    yield
    try:
        compare()
    except InputError:
        (
            job.output / (plan.evolved(job.delta, job.batch) if stage == "evolve" else plan.sample(job.batch))
        ).unlink()
        raise
