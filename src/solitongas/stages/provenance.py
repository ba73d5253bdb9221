"""Which values and which code shape the files of each stage. Files record them, and are named after them."""

import math
from typing import Any

from solitongas import initial_states, observables, plugins
from solitongas.config import Config, plugin_keys
from solitongas.config.batches import measured_times, resolved_species
from solitongas.sources import Offer
from solitongas.storage.layout import Parameters
from solitongas.version import DRAWING_CODE, folder_digest


def _values(config: Config, *keys: str) -> Parameters:
    return config.model_dump(mode="json", include=set(keys))


def _changed_values(config: Config, *keys: str) -> Parameters:
    """Those that differ from their defaults, so that a new key leaves stored runs current."""
    return config.model_dump(mode="json", include=set(keys), exclude_defaults=True)


def of_samples(config: Config) -> Parameters:
    values = _values(config, "s_max", "filling", "right_movers", "length", "seed")
    values |= _changed_values(config, "densities", "rapidities")
    source = config.source_at()
    if source.period < math.inf:
        values["period"] = source.period
    if source.version > 1:
        values["source_version"] = source.version
    if Offer.EQUILIBRIUM in source.offers and not source.start.has_any_form:
        return values
    entry = initial_states.chosen(config)
    own = {"name": entry.name, "code": entry.digest, **plugin_keys.recorded([entry], config)}
    return values | {"initial_state": own} | _values(config, "velocities", "filling_right")


def of_evolution(config: Config, delta: float) -> Parameters:
    measured, region = observables.for_run(config), config.region
    values = of_samples(config)
    values |= _values(config, "velocities", "boundary", "solver", "groups")
    values |= _values(config, "kept_trajectories", "trajectory_points")
    values |= _changed_values(config, "distribution_times", "wavenumbers", "profile_edges")
    values |= _changed_values(config, "flip_rate", "flip_exponent")
    values |= _changed_values(config, "tagged_species", "tagged_count", "point_charges")
    if config.signal_speeds:
        values["signal_speed"] = config.signal_speed(delta)
    if keys := plugin_keys.recorded(measured, config):
        values["plugin_keys"] = keys
    versions = {each.name: each.digest or kind.version_at(config, delta) for each, kind in measured.items()}
    return values | {
        "delta": float(delta),
        "times": measured_times(config).tolist(),
        "resolved_species": resolved_species(config),
        "region": region,
        "cuts": config.cuts if region == "bulk" else 1,
        "observables": {name: version for name, version in versions.items() if version},
    }


def of_statistics(config: Config) -> Parameters:
    """The values of all keys that can change a number, those of plug-ins included."""
    used = [initial_states.chosen(config), *observables.for_run(config)] if config.plugins else []
    ours = config.shaping_values()
    return ours | plugin_keys.recorded(used, config) | ours


def of_figures(config: Config) -> list[Any]:
    """What the figures depend on, apart from the tables."""
    keys = plugin_keys.recorded(plugins.entries(config.plugins, "figure"), config)
    return [*map(folder_digest, DRAWING_CODE), *plugins.texts(config.plugins).values(), keys]
