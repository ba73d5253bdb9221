"""The checks that involve more than one config key."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from solitongas.config.quoting import short_number
from solitongas.dynamics.boundaries import BOUNDARIES
from solitongas.errors import InputError
from solitongas.model import MAX_SPECIES

if TYPE_CHECKING:
    from solitongas.config.schema import Config

_LATEST_IN_SAMPLE = 1e10
# Closer times would be rounded onto each other.
_SMALLEST_TIME_RATIO = 1.000001


def require_consistent(config: Config) -> None:
    for check in (_check_boundary, _check_wall, _check_spin_wall, _check_gas, _check_times, _check_species):
        check(config)


def _check_boundary(config: Config) -> None:
    if config.is_infinite and not config.is_equilibrium:
        raise InputError(
            "boundary infinite is a gas in equilibrium, and cannot start from initial_state "
            f"{config.initial_state}: use boundary: open"
        )
    last = "times" if config.times else "t_max"
    for key, value, most in (("s_max", config.s_max, MAX_SPECIES), (last, config.t_max, _LATEST_IN_SAMPLE)):
        if value > most and not config.is_infinite:
            raise InputError(
                f"{key} must be at most {short_number(most)}, got {value:.12g}: only boundary infinite "
                "allows more"
            )


def _check_wall(config: Config) -> None:
    if config.initial_state == "domain_wall" and config.filling_right is None:
        raise InputError("initial_state domain_wall needs filling_right, the filling at x > 0")
    if config.is_equilibrium and config.filling_right is not None:
        raise InputError(
            f"filling_right {config.filling_right:.12g} has no meaning in equilibrium: "
            "use initial_state: domain_wall, or leave it out"
        )


def _check_spin_wall(config: Config) -> None:
    if config.initial_state == "spin_wall" and not config.plugins:
        config.require_polarisation()
    if config.polarisation is None:
        return
    if config.is_thermal:
        raise InputError(
            f"polarisation {config.polarisation:.12g} has no meaning with initial_state "
            f"{config.initial_state}: use initial_state: spin_wall, or leave it out"
        )
    if not config.is_spin_wall:
        return
    if config.filling != 0.5 or config.filling_right is not None:
        raise InputError("polarisation sets both sides of a spin wall: leave out filling and filling_right")
    if not config.length.is_integer():
        raise InputError(
            f"length counts the spins of a spin wall, so it must be whole, got {config.length:g}"
        )
    wall = math.ceil(
        min(config.length, config.polarisation * config.length / 2 + 3 * math.sqrt(config.length))
    )
    if isinstance(config.velocities, tuple) and config.s_max < wall:
        raise InputError(
            f"velocities must reach the size of the wall's particle: s_max must be at least {wall}"
        )


def _check_gas(config: Config) -> None:
    for delta in config.deltas:
        if config.deltas.count(delta) > 1:
            raise InputError(f"deltas lists {delta:.12g} more than once")
    if isinstance(config.velocities, tuple) and len(config.velocities) != config.s_max:
        raise InputError(
            f"velocities must list one speed for each of the {config.s_max} species (s_max), "
            f"got {len(config.velocities)}"
        )
    if isinstance(config.velocities, tuple) and not any(config.velocities):
        raise InputError("velocities must hold a speed above 0, got only 0")
    if config.is_equilibrium_sample:
        BOUNDARIES[config.boundary].require_stationary(config.right_movers)


def _check_times(config: Config) -> None:
    if config.t_min is not None and config.t_min * _SMALLEST_TIME_RATIO > config.t_max:
        raise InputError(f"t_min must be below t_max ({config.t_max:g}), got {config.t_min:g}")


def _check_species(config: Config) -> None:
    needed = {"shown_species": min(max(config.shown_species), config.s_max)}
    if config.species_cutoff < config.s_max:
        needed["species_cutoff"] = config.species_cutoff
    for key, species in needed.items():
        if species > config.resolved_species:
            raise InputError(
                f"{key} needs the transfers of species {species}, but they are stored by species only up "
                f"to resolved_species ({config.resolved_species}): lower {key} or raise resolved_species"
            )
