"""Tells the results of plug-ins apart by the files that they read, and by what they return.

plugins.json lists, for each function and each set of parameters, the values that it has been seen to return.
They show a change to what is no file, such as a library. It also lists the versions of the files that were
read. Each such variant has an id, which joins the parameters. So other inputs get other results, and values
that differ only by rounding do not.
"""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from solitongas import initial_states, observables, plugins
from solitongas.config import Config
from solitongas.errors import InputError, StorageError
from solitongas.observables import confinement
from solitongas.plugins.reading import Files
from solitongas.runs.files_read import FilesRead, reads_beside
from solitongas.stages import trial
from solitongas.stages.job import Job
from solitongas.storage import atomic, layout
from solitongas.storage.layout import PLUGIN_VALUES, Parameters, digest, key_of

#: An "id", and the "numbers" of a trial, if there has been one. The last in a list was used last.
Variant = dict[str, Any]
# A copy of a project gives its files new times, in any order.
_SECONDS_OF_A_COPY = 1.0


def _recorded(path: Path) -> dict[str, list[Variant]]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (TypeError, ValueError) as error:
        raise StorageError(f"{path.absolute()} is damaged ({error}): restore it, or delete it.") from error


def _loaded_for(config: Config, stage: str) -> Files:
    """What was read as the files of this stage's plug-ins loaded."""
    if stage == "sample":
        return plugins.read_on_loading(config.plugins, [initial_states.chosen(config)])
    role = "figure" if stage == "figures" else "observable"
    return plugins.read_on_loading(config.plugins, plugins.entries(config.plugins, role))


class Review:
    """A trial of the plug-ins. Only `record` writes anything."""

    def __init__(self, config: Config, output: Path, can_try: bool = True) -> None:
        self._config, self._output = config, output
        self._variants = _recorded(output / PLUGIN_VALUES) if config.plugins else {}
        self._tried: dict[str, trial.Returned] = {}
        #: What the trial has read, at each Δ and for the states, and what is to be recorded of that.
        self._read: dict[float | None, Files] = {}
        self._to_record: list[tuple[FilesRead, Files]] = []
        self.warnings = observables.warnings_about(config)
        #: The exception of a plug-in that fails here. Only a run that has to simulate raises it.
        self.failure: InputError | None = None
        #: What the jobs must find again.
        self.returned: dict[str, Any] = {}
        if config.plugins and not can_try:
            self._warn("The plug-ins were not tried: a realisation is too large for this machine.")
        elif config.plugins:
            self._try()
        for now in (now for now in self._tried.values() if now.is_constant):
            self._warn(f"{now.entry.name} gives every realisation tried the same state, so errors may be 0.")

    def _try(self) -> None:
        try:
            with reads_beside(self._config, self._output).watching() as reads:
                tried = trial.Trial(self._config)
                for delta in (None, *self._config.deltas):
                    self._tried |= tried.repeatable(delta)
                    self._read[delta] = reads.take()
        except InputError as error:
            if not plugins.is_own_exception(error):
                raise
            self.failure, self._tried = error, {}
            self._warn(f"The results may be out of date, since a plug-in fails: {error}")

    def with_values(self, parameters: Parameters) -> Parameters:
        """Those of the samples or of one Δ, with the ids of what their plug-ins return and read."""
        config, delta, ids = self._config, parameters.get("delta"), dict(parameters.get("plugin_values", {}))
        entries = observables.for_run(config) if delta else [initial_states.chosen(config)]
        if not (own := [entry for entry in entries if entry.is_users]):
            return parameters
        for entry in own:
            label = trial.label(entry.name, delta)
            variant = self._variant(f"{entry.name} {key_of(parameters)}", self._tried.get(label))
            self.returned[label] = variant.get("numbers")
            ids[entry.name if delta else "initial state"] = variant["id"]

        def with_id(of_files: str) -> Parameters:
            found = ids | {"files of observables" if delta else "files of the state": of_files}
            found = {name: each for name, each in found.items() if each}
            return parameters | {"plugin_values": found} if found else parameters

        read = _loaded_for(config, "evolve" if delta else "sample") | self._read.get(delta, {})
        return with_id(self._id_of_files(lambda each: key_of(with_id(each)), read))

    def with_files(self, stage: str, key: str) -> str:
        """The key of the statistics or the figures, which changes with the files that their job has read."""

        def with_id(of_files: str) -> str:
            return digest([key, of_files]) if of_files else key

        if not self._config.plugins:
            return key
        return with_id(self._id_of_files(with_id, _loaded_for(self._config, stage)))

    def _variant(self, key: str, now: trial.Returned | None) -> Variant:
        known = self._variants.get(key, [])
        if now is None:  # Without a trial, the values are taken to be those of last time.
            return self._use(key, known[-1] if known else {"id": ""})
        for variant in known:
            if variant.get("numbers") is not None and now.sketch.matches(variant["numbers"]):
                return self._use(key, variant)
        numbers = now.sketch.numbers.tolist()
        untried = (variant["id"] for variant in known if "numbers" not in variant)
        return self._use(key, {"id": next(untried, digest(numbers)), "numbers": numbers})

    def _id_of_files(self, key_with: Callable[[str], str], read: Files) -> str:
        """That of the latest variant whose files are as they were, or else a new one."""
        key, changes = f"files read {key_with('')}", []
        for variant in reversed(self._variants.get(key, [{"id": ""}])):
            record = FilesRead(self._config, self._output, key_with(variant["id"]))
            changes.append([variant["id"], record.changes(read, self._stored_at(key_with(variant["id"])))])
            if not changes[-1][1]:
                break
        else:
            variant = {"id": digest(sorted(changes))}
            record = FilesRead(self._config, self._output, key_with(variant["id"]))
        for path in [] if self.failure else record.missing()[:1]:
            self._warn(f"The results may be out of date, since {path}, which a plug-in read, is missing.")
        self._to_record.append((record, read))
        return str(self._use(key, variant)["id"])

    def _stored_at(self, key: str) -> float:
        """When the first batch or aggregate with this key was stored."""
        files = (path for store in layout.STORES for path in (self._output / store).glob(f"*{key}/*.h5"))
        return min((path.stat().st_mtime for path in files), default=math.inf) + _SECONDS_OF_A_COPY

    def _use(self, key: str, variant: Variant) -> Variant:
        others = (each for each in self._variants.get(key, []) if each["id"] != variant["id"])
        self._variants[key] = [*others, variant]
        return variant

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def record(self) -> None:
        if self.failure:
            return
        if self._variants and self._variants != _recorded(path := self._output / PLUGIN_VALUES):
            atomic.write_text(path, json.dumps(self._variants))
        for record, read in self._to_record:
            record.add(read)


def _key_and_mark(job: Job, stage: str) -> tuple[str, Path]:
    """The key of a job's results, and the file without which they are made again."""
    plan = job.plan
    if stage == "sample":
        return key_of(plan.sampling), plan.sample(job.batch)
    if stage == "evolve":
        return key_of(plan.evolved_parameters(job.delta, job.batch)), plan.evolved(job.delta, job.batch)
    return (plan.name, plan.run.summary) if stage == "statistics" else (plan.drawing, plan.drawn_mark)


@contextmanager
def watched(job: Job, stage: str, is_root: bool) -> Iterator[Job]:
    """The job, which records what its plug-ins read, and fails if they have changed or do not repeat."""
    config, (key, mark) = job.config, _key_and_mark(job, stage)
    if stage == "sample" and not initial_states.chosen(config).is_users:
        yield job
        return
    record, tried = FilesRead(config, job.output, key), trial.Trial(config)
    record.add(_loaded_for(config, stage))
    expected = {label: numbers for label, numbers in job.plan.returned.items() if numbers is not None}

    def check() -> None:
        is_tried = is_root and stage in ("sample", "evolve")
        found = tried.returned(job.delta if stage == "evolve" else None) if is_tried else {}
        record.add(reads.take())
        for label, now in found.items():
            if not now.sketch.matches(expected.setdefault(label, now.sketch.numbers)):
                raise now.entry.error(
                    "it returns other values in this job than when the run began. If what it reads has "
                    "changed, run again, and what depends on it is redone. It must not depend on the "
                    "machine, the process or earlier calls"
                )

    def checked(work: Callable[[Any], Any]) -> Callable[[Any], Any]:
        repeatable = trial.without_own_generators(work)

        def recording(task: Any) -> Any:
            result = repeatable(task)
            record.add(reads.take())  # before the result can be stored
            return result

        return recording

    with reads_beside(config, job.output).watching() as reads:
        check()
        # Where the plug-ins could not be tried before the run, its first batch makes up for that.
        if stage == "evolve" and is_root and not any(job.plan.returned.values()) and job.batch.start == 0:
            confinement.require(config, initial_states.Sampler(config), observables.for_run(config))
        yield replace(job, checked=checked)
        try:
            check()
        except InputError:
            (job.output / mark).unlink(missing_ok=True)
            raise
