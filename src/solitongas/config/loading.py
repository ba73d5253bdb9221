"""Merges defaults, config files and `--config` overrides into one checked Config."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from pydantic import ValidationError

from solitongas.config.document import Entry, read_entries
from solitongas.config.keys import canonical_key, kinds
from solitongas.config.quoting import located, quoted
from solitongas.config.schema import Config
from solitongas.config.text import read_text
from solitongas.config.values import typed
from solitongas.errors import InputError
from solitongas.window import open_window

MAX_BATCHES = 100_000

_COMMAND_LINE = "--config"


def load(paths: Sequence[Path] = (), overrides: Mapping[str, object] | None = None) -> Config:
    """The defaults, changed by each file in turn and then by `overrides`.

    Any problem raises an InputError of one line.
    """
    layers: list[Iterable[Entry]] = [read_entries(read_text(Path(path)), str(path)) for path in paths]
    layers.append(_override_entries((overrides or {}).items()))
    values: dict[str, object] = {}
    places: dict[str, str] = {}
    for layer in layers:
        for entry in _without_repeats(layer):
            with located(entry.place):
                values[entry.key] = typed(entry.key, entry.value)
            places[entry.key] = entry.place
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
    return {entry.key: entry.value for entry in _without_repeats(_override_entries(pairs))}


def _override_entries(pairs: Iterable[tuple[str, object]]) -> list[Entry]:
    with located(_COMMAND_LINE):
        return [Entry(canonical_key(key), value, _COMMAND_LINE) for key, value in pairs]


def _without_repeats(entries: Iterable[Entry]) -> Iterator[Entry]:
    seen: dict[str, Entry] = {}
    for entry in entries:
        if first := seen.get(entry.key):
            with located(entry.place):
                raise InputError(
                    f"the key {entry.key} is repeated, as {quoted(first.value)} and then "
                    f"{quoted(entry.value)}: keep one"
                )
        seen[entry.key] = entry
        yield entry


def _validated(values: dict[str, object], places: dict[str, str]) -> Config:
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
    if not problem["loc"]:
        raise InputError(str(problem["ctx"]["error"]))
    key = str(problem["loc"][0])
    with located(places[key]):
        raise InputError(_shape_problem(key, values[key]))


def _shape_problem(key: str, value: object) -> str:
    """`typed` has judged each number. What is left to go wrong is a choice or a length."""
    schema = kinds()[key].whole
    if "enum" in schema:
        return f"{key} must be {' or '.join(schema['enum'])}, got {quoted(value)}"
    if isinstance(value, tuple):
        fewest, most = schema["minItems"], schema["maxItems"]
        wanted = most if fewest == most else f"{fewest} to {most}"
        return f"{key} must have {wanted} entries, got {len(value)}: {quoted(list(value))}"
    return f"{key} must have at most {schema['maxLength']} characters, got {quoted(value)}"


def _require_window(config: Config) -> None:
    """Kept out of the schema, which every job validates again, because it needs scipy."""
    if config.boundary == "open":
        for delta in config.deltas:
            open_window(config.model(delta), config.length, config.t_max)


def _require_plannable(config: Config) -> None:
    from solitongas.plan import batch_size  # plan imports this package

    size = batch_size(config)
    if config.realisations > size * MAX_BATCHES:
        raise InputError(
            f"realisations {config.realisations} in batches of {size} make more than {MAX_BATCHES} batches: "
            f"set batch_size to {math.ceil(config.realisations / MAX_BATCHES)} or more"
        )
