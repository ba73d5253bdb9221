"""Merges defaults, config files and `--config` overrides into one checked Config."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from solitongas.config.document import Assignment, read_entries
from solitongas.config.keys import canonical_key, kinds
from solitongas.config.quoting import excerpt, located, quoted
from solitongas.config.schema import Config
from solitongas.config.text import read_text
from solitongas.config.values import typed
from solitongas.errors import InputError

MAX_BATCHES = 100_000

_COMMAND_LINE = "--config"


def load(
    paths: Sequence[Path] = (), overrides: Mapping[str, object] | None = None, *, source: str = _COMMAND_LINE
) -> Config:
    """The defaults, changed by each file in turn and then by `overrides`, which are text or Python values.

    Any problem raises an InputError of one line, which says that the overrides came from `source`.
    """
    layers: list[tuple[Path, Iterable[Assignment]]] = [
        (Path(path).parent, read_entries(read_text(Path(path)), str(path))) for path in paths
    ]
    layers.append((Path(), _override_entries((overrides or {}).items(), source)))
    values: dict[str, Any] = {}
    places: dict[str, str] = {}
    folders: dict[str, Path] = {}
    for folder, layer in layers:
        for entry in _without_repeats(layer):
            with located(entry.place):
                values[entry.key] = typed(entry.key, entry.value)
            places[entry.key], folders[entry.key] = entry.place, folder
    if "plugins" in values:
        with located(places["plugins"]):
            values["plugins"] = _plugin_files(values["plugins"], folders["plugins"])
    config = _validated(values, places)
    _require_window(config)
    _require_plannable(config)
    return config


def parse_overrides(assignments: Iterable[str]) -> dict[str, object]:
    """["Seed=4e2", …] as {"seed": "4e2", …}. Values stay text until `load` gives each its key's type."""
    pairs = []
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(
                f"{_COMMAND_LINE}: expected key=value, got {quoted(assignment)}; quote a value with spaces"
            )
        pairs.append((key, value))
    return {entry.key: entry.value for entry in _without_repeats(_override_entries(pairs, _COMMAND_LINE))}


def _override_entries(pairs: Iterable[tuple[str, object]], source: str) -> list[Assignment]:
    with located(source):
        return [Assignment(canonical_key(key), value, source) for key, value in pairs]


def _without_repeats(entries: Iterable[Assignment]) -> Iterator[Assignment]:
    seen: dict[str, Assignment] = {}
    for entry in entries:
        if first := seen.get(entry.key):
            with located(entry.place):
                raise InputError(
                    f"the key {entry.key} is repeated, as {quoted(first.value)} and then "
                    f"{quoted(entry.value)}: keep one"
                )
        seen[entry.key] = entry
        yield entry


def _plugin_files(names: Iterable[str], folder: Path) -> tuple[str, ...]:
    """Kept out of the schema, which also reads the runs of other people, whose plug-ins are not here."""
    files: list[str] = []
    for name in names:
        file = os.path.realpath(folder / name)
        try:
            Path(file).open("rb").close()
        except OSError as error:
            raise InputError(
                f"plugins names {quoted(name)}, but {excerpt(file, 300)} cannot be read: {error.strerror}"
            ) from None
        if file in files:
            raise InputError(f"plugins lists {quoted(name)} more than once")
        files.append(file)
    return tuple(files)


def _validated(values: dict[str, object], places: dict[str, str]) -> Config:
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
    if not problem["loc"]:
        raise InputError(str(problem["ctx"]["error"]))
    key = str(problem["loc"][0])
    with located(places[key]):
        is_ours = problem["type"] == "value_error"
        raise InputError(str(problem["ctx"]["error"]) if is_ours else _shape_problem(key, values[key]))


def _shape_problem(key: str, value: object) -> str:
    """`typed` has judged each number. What is left to go wrong is a choice or a length."""
    schema = kinds()[key].whole
    if "enum" in schema:
        return f"{key} must be {' or '.join(schema['enum'])}, got {quoted(value)}"
    if isinstance(value, tuple):
        fewest, most = schema.get("minItems", 0), schema["maxItems"]
        wanted = most if fewest == most else f"{fewest} to {most}"
        return f"{key} must have {wanted} entries, got {len(value)}: {quoted(list(value))}"
    return f"{key} must have at most {schema['maxLength']} characters, got {quoted(value)}"


def _require_window(config: Config) -> None:
    """Kept out of the schema, which every job validates again, because it needs scipy."""
    for delta in config.deltas:
        config.boundary_at(delta).require_room()


def _require_plannable(config: Config) -> None:
    size = config.realisations_per_batch()
    if config.realisations > size * MAX_BATCHES:
        raise InputError(
            f"realisations {config.realisations} in batches of {size} make more than {MAX_BATCHES} batches: "
            f"set batch_size to {math.ceil(config.realisations / MAX_BATCHES)} or more"
        )
