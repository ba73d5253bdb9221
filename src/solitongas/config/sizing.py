"""Chooses an `s_max` and a `length` that were not given, so that they suit the times."""

from solitongas.config.fields import KEYS, LONGEST, SIZED_KEYS
from solitongas.config.quoting import short_number
from solitongas.config.schema import Config
from solitongas.errors import InputError
from solitongas.model import MAX_COUNTED_SPECIES

# A species feels the cut-off unless that is so many times its size.
_SIZES_ABOVE_TAGGED = 10


def with_enough_species(config: Config) -> Config:
    largest_tagged = max(config.tagged_species or [1])
    is_listed = config.densities or isinstance(config.velocities, tuple)
    if "s_max" not in config.model_fields_set and not is_listed:
        most = int(config.source_at().limits.get("s_max", MAX_COUNTED_SPECIES))
        needed = max(config.source_at(delta).enough_species() for delta in config.deltas)
        _require_within(config, "s_max", needed, most)
        for_tagged = min(_SIZES_ABOVE_TAGGED * largest_tagged, most)
        config = config.with_chosen(s_max=max(config.s_max, needed, for_tagged))
        config.require_resolved_species()
    if largest_tagged > config.s_max:
        raise InputError(f"tagged_species must be at most s_max ({config.s_max}), got {largest_tagged}")
    return config


def with_enough_length(config: Config) -> Config:
    """Refuses a given one that leaves no bulk."""
    sources = [config.source_at(delta) for delta in config.deltas]
    if "length" not in config.model_fields_set:
        length = max(source.enough_length() for source in sources)
        _require_within(config, "length", length, LONGEST)
        config = config.with_chosen(length=length)
    for delta in config.deltas:
        config.source_at(delta).require_room()
    return config


def _require_within(config: Config, key: str, needed: float, most: float) -> None:
    if needed > most:
        raise InputError(
            f"t = {config.t_max:g} needs {key} {needed:.0f}, and the most is {short_number(most)}: "
            f"use earlier times{config.source_at().or_infinite}"
        )


def raised_keys(config: Config) -> dict[str, float]:
    """The values that the package has chosen in place of the defaults."""
    values = {key: getattr(config, key) for key in SIZED_KEYS if key not in config.model_fields_set}
    return {key: value for key, value in values.items() if value > KEYS[key].default}
