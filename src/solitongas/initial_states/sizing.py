"""What a run takes from a user's state before it starts: its signals, and of a profile also gas and bins."""

from collections.abc import Callable

import numpy as np

from solitongas.config import Config, plugin_keys, sizing
from solitongas.config.bins import default_edges
from solitongas.errors import InputError
from solitongas.initial_states import Sampler
from solitongas.initial_states.signals import with_signal_speeds
from solitongas.model import CHAIN_NEEDS_HALF_FILLING
from solitongas.plugins import Entry, blaming
from solitongas.theory import profiles
from solitongas.theory.predictions import rounded_up

_OF_THE_GAS = ("densities", "filling")
_LEAST_REACH = 32.0


def chosen_keys(config: Config, entry: Entry) -> set[str]:
    """Those to which `sized` may give values."""
    if not (entry.is_profile or config.source_at().lacks_signal_speed):
        return set()
    keys = {"signal_speeds", "length", *(("s_max", "profile_edges") if entry.is_profile else ())}
    unset = {key for key in keys if key not in config.model_fields_set or getattr(config, key) is None}
    return unset.union(_OF_THE_GAS if entry.is_profile else ())


def sized(config: Config, entry: Entry, fits: Callable[[Config], bool]) -> Config:
    """The config with all that follows from the state. So jobs and readers need not ask the state again."""
    if not entry.is_profile:
        return _with_speeds(config, entry, fits)
    profile, given = Sampler(config, entry).profile, config.profile_edges
    assert profile
    varying = profiles.varying_reach(profile)

    def holding(config: Config, reach: float) -> Config:
        """A length that is not given grows until the bulk holds the bins, so wider bins ask for more."""
        reach = float(rounded_up(max(_LEAST_REACH, reach, *np.abs(given or ()))))
        config = config.with_chosen(profile_edges=(-reach, reach))
        if "length" not in config.model_fields_set:
            config = config.with_chosen(length=max(config.length, 2 * reach))
        if not config.source_at().lacks_signal_speed:
            config = sizing.with_enough_length(config)
        return _with_gas(config, entry, profile)

    speeds, config = config.signal_speeds, holding(config, varying or 0.0)
    while True:  # Signals may be faster in a longer sample.
        measured = _with_speeds(config.with_chosen(signal_speeds=speeds), entry, fits)
        config = holding(measured, (varying or 0.0) + max(measured.signal_speeds or ()) * config.t_max)
        if config.length == measured.length or not fits(config):
            break
    reach = None if varying is None else config.source_at().start.watched
    narrowest = min((default_edges(config.source_at(delta), reach) for delta in config.deltas), key=max)
    return config.with_chosen(profile_edges=given or tuple(narrowest.tolist()))


def _with_speeds(config: Config, entry: Entry, fits: Callable[[Config], bool]) -> Config:
    if not config.source_at().lacks_signal_speed:
        return config
    if not fits(config):
        raise entry.error("its states do not fit into this machine's memory to be tried: set signal_speeds")
    return with_signal_speeds(config, entry, fits)


def _with_gas(config: Config, entry: Entry, profile: profiles.Profile) -> Config:
    """With the species of a profile, and the densities of its densest place. Those tell if it has spins."""
    with blaming(entry):
        if (first := profiles.first_look(profile)).is_spins:
            return config
        if "s_max" in config.model_fields_set:
            profiles.require_species(first, config.model())
        gas = profiles.on_mesh(profile, -config.length / 2, config.length / 2, 1e-3, 1.0)
        if not gas.densities.any():
            raise InputError(f"the profile's densities are 0 everywhere within the length {config.length:g}")
    for name in plugin_keys.parameters(entry).keys() & _OF_THE_GAS:
        raise entry.error(f"a profile takes the place of the key {name}: rename the parameter")
    if config.velocities == "chain":
        raise InputError(CHAIN_NEEDS_HALF_FILLING)
    # They name stored files, so the last bits of another processor must not show.
    densest = [float(f"{each:.9g}") for each in gas.densities[:, gas.charge.argmax()]]
    return config.model_copy(update={"s_max": len(densest), "densities": tuple(densest), "filling": 0.5})
