"""Merges defaults, config files and `--config` overrides into one checked Config."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from solitongas.config import sizing
from solitongas.config.batches import CELL_PHASE, measured_times
from solitongas.config.document import Assignment, read_assignments
from solitongas.config.fields import KEYS, SIZED_KEYS
from solitongas.config.keys import key_name, require_known_key
from solitongas.config.quoting import excerpt, located, quoted
from solitongas.config.schema import SPACING_KEYS, Config
from solitongas.config.values import plain, typed
from solitongas.errors import InputError
from solitongas.model import CHAIN_NEEDS_HALF_FILLING
from solitongas.plugins import entries
from solitongas.sources import Offer

MAX_BATCHES = 100_000
# Over all times, of the grid from which C(q,t) is taken. Each takes 12 bytes.
_MOST_CELLS = 5e7
# By so much, the number of waves round a ring may miss a whole one, as when q is typed to a few digits.
_ROUNDED_WAVES = 1e-3

_COMMAND_LINE = "--config"


def load(
    paths: Sequence[Path] = (),
    overrides: Mapping[str, object] | None = None,
    *,
    source: str = _COMMAND_LINE,
    has_own_code: bool = False,
) -> Config:
    """The defaults, changed by each file in turn and then by `overrides`, which are text or Python values.

    Any problem raises an InputError of one line, which says that the overrides came from `source`. Where
    there are plug-ins, or the caller `has_own_code`, unknown keys are left for `plugin_keys`.
    """
    layers = [(Path(path).parent, read_assignments(Path(path))) for path in paths]
    layers.append(
        (Path(), [Assignment(key_name(k), value, source) for k, value in (overrides or {}).items()])
    )
    values: dict[str, Any] = {}
    places: dict[str, str] = {}
    depths: dict[str, int] = {}
    for depth, (_, layer) in enumerate(layers):
        for key, value, place in _without_repeats(layer):
            with located(place):
                values[key] = typed(key, value) if key in KEYS else plain(key, value)
            places[key], depths[key] = place, depth
    values = {key: value for key, value in values.items() if value is not None or key not in SIZED_KEYS}
    if "plugins" in values:
        with located(places["plugins"]):
            values["plugins"] = _plugin_files(values["plugins"], layers[depths["plugins"]][0])
    # A plug-in keeps this name, which no key tells apart from ours as it does for the walls.
    if values.get("initial_state") == (name := "independent_spins") and any(
        each.name == name for each in entries(values.get("plugins", ()), "initial_state")
    ):
        values["initial_state"] = f"plugin.{name}"
    extra = {key: values.pop(key) for key in list(values) if key not in KEYS}
    for key in () if has_own_code or values.get("plugins") else extra:
        with located(places[key]):
            require_known_key(key)
    config = _validated(values, places).model_copy(update=extra)
    for key, (cause, advice) in _void_keys(config).items():
        is_last = depths.get(key, -1) >= max(depths.get(each, 0) for each in cause)
        if is_last and key in values and values[key] not in (getattr(config, key), KEYS[key].default):
            with located(places[key]):
                raise InputError(f"{key} has no effect {advice}")
    if values.get("flip_exponent") and "flip_rate" not in values:
        with located(places["flip_exponent"]):
            raise InputError("flip_exponent has no effect without a flip_rate: set that too")
    if config.misuses_chain_speeds():
        with located(places["velocities"]):
            raise InputError(CHAIN_NEEDS_HALF_FILLING)
    with located(places["tagged_species"]) if config.tagged_species else nullcontext():
        config = sizing.with_enough_species(config)
    if not config.source_at().lacks_signal_speed:  # It then waits for its states to be drawn.
        # A longer row of spins holds larger particles.
        config = sizing.with_enough_species(sizing.with_enough_length(config))
    with located(places.get("distribution_times", source)):
        _require_measured(config)
    with located(places.get("wavenumbers", source)):
        _require_resolved(config)
    _require_plannable(config)
    return config


def parse_overrides(assignments: Iterable[str]) -> dict[str, object]:
    """["Seed=4e2", …] as {"seed": "4e2", …}. Values stay text until `load` gives each its key's type."""
    found = []
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(
                f"{_COMMAND_LINE}: expected key=value, got {quoted(assignment)}; quote a value with spaces"
            )
        found.append(Assignment(key_name(key), value, _COMMAND_LINE))
    return {key: value for key, value, _ in _without_repeats(found)}


def _without_repeats(assignments: Iterable[Assignment]) -> Iterator[Assignment]:
    seen: dict[str, object] = {}
    for key, value, place in assignments:
        if key in seen:
            with located(place):
                raise InputError(
                    f"the key {key} is repeated, as {quoted(seen[key])} and then {quoted(value)}: keep one"
                )
        seen[key] = value
        yield Assignment(key, value, place)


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
        said = str(error.errors()[0]["ctx"]["error"])
    # `typed` has judged each key by itself. What is left begins with the key to change.
    key = said.partition(" ")[0]
    with located(places[key]) if key in places else nullcontext():
        raise InputError(said)


def _void_keys(config: Config) -> dict[str, tuple[Sequence[str], str]]:
    """For each void key, those that make it so. It is refused beside or after them, and ignored before."""
    source, advice = config.source_at(), "beside times: leave it out, or set times to null"
    void: dict[str, tuple[Sequence[str], str]] = dict.fromkeys(SPACING_KEYS, (["times"], advice))
    lack = "" if Offer.PARTICLES in source.offers else ", which places no particles"
    for key in config.void_keys():
        if switch := source.switches.get(key):
            void[key] = ["boundary", switch], f"with boundary {source.name} unless {switch} is set"
        elif key != "point_charges":  # It asks for what the others give in any case.
            void[key] = ["boundary"], f"with boundary {source.name}{lack}: leave it out"
    return void


def _require_measured(config: Config) -> None:
    if not isinstance(wanted := config.distribution_times, tuple):
        return
    times = measured_times(config)[1:].tolist()
    for time in (time for time in wanted if time not in times and (time or not any(wanted))):
        nearest = min(times, key=lambda other: abs(other - time))
        raise InputError(
            f"distribution_times must be among the measured times after 0, got {time:.12g}: the nearest is "
            f"{nearest:.12g}"
        )


def _require_resolved(config: Config) -> None:
    if not (wanted := config.wavenumbers):
        return
    spans = [config.source_at(delta).span(time) for delta in config.deltas for time in measured_times(config)]
    if (period := config.source_at().period) < math.inf:
        _require_periodic(wanted, period)
    elif min(wanted) < (least := 2 * math.pi / min(spans)):
        raise InputError(
            f"wavenumbers must be at least {1.005 * least:.3g} for a wavelength to fit into the bulk, "
            f"which is {min(spans):.0f} long, got {min(wanted):g}: use a longer sample, or earlier times"
        )
    finest = math.pi if config.model().has_spins else math.inf
    if max(wanted) > (most := min(finest, CELL_PHASE * _MOST_CELLS / sum(spans) * len(config.deltas))):
        grid = "the spins' own grid" if most == math.pi else "a grid that fits into memory at this length"
        limit = "π" if most == math.pi else f"{0.995 * most:.3g}"
        raise InputError(f"wavenumbers must be at most {limit} for {grid}, got {max(wanted):g}")


def _require_periodic(wavenumbers: Iterable[float], period: float) -> None:
    unit = 2 * math.pi / period
    for q in wavenumbers:
        if abs(q / unit - max(1, round(q / unit))) > _ROUNDED_WAVES:
            below = max(1, math.floor(q / unit))
            raise InputError(
                f"wavenumbers must be multiples of 2π/L on a ring of length {period:.12g}, got {q:.12g}: the "
                f"nearest are {below * unit:.12g} and {(below + 1) * unit:.12g}"
            )


def _require_plannable(config: Config) -> None:
    size = config.realisations_per_batch()
    if config.realisations > size * MAX_BATCHES:
        raise InputError(
            f"realisations {config.realisations} in batches of {size} make more than {MAX_BATCHES} batches: "
            f"set batch_size to {math.ceil(config.realisations / MAX_BATCHES)} or more"
        )
