"""The states from which a run can start. A new one is a module here with an `@initial_state` function.
It imports `config`, `dynamics` and `plugins`."""

from collections.abc import Iterable
from copy import deepcopy

import numpy as np

from solitongas import plugins, theory
from solitongas.config import Config, plugin_keys
from solitongas.dynamics.sampling import random_stream
from solitongas.dynamics.state import State
from solitongas.errors import InputError
from solitongas.theory import rapidities

_TOO_UNLIKELY = 0.01


def known(config: Config) -> list[plugins.Entry]:
    return plugins.built_in(__name__, "initial_state") + plugins.entries(config.plugins, "initial_state")


def chosen(config: Config) -> plugins.Entry:
    """The function that `initial_state` names. A plug-in's comes first, as it may have had the name first."""
    start = config.source_at().start
    for entry in (entry for entry in reversed(known(config)) if entry.name == start.name):
        if entry.is_users and not start.is_users:
            raise entry.error(
                f"with these keys, the name {entry.name} is taken by solitongas: choose another"
            )
        if start.is_users and not entry.is_users:  # The config has left room for a plug-in of this name.
            config.model_copy(update={"plugins": ()}).source_at().require_sound()
        return entry
    raise InputError(
        f"initial_state must be one of {', '.join(entry.name for entry in known(config))}, got "
        f"{config.initial_state!r}. For one of your own, name its file under plugins."
    )


class Sampler:
    """Draws the realisations of a run. They serve every Δ, so the function is given the model at Δ = 1."""

    def __init__(self, config: Config, entry: plugins.Entry | None = None) -> None:
        self._config, self._model, self.entry = config, config.model(), entry or chosen(config)
        self._keys = plugin_keys.arguments(self.entry, config)

    def __call__(self, realisation: int) -> State:
        config, entry = self._config, self.entry
        with plugins.blaming(entry):
            random = random_stream(config.seed, realisation)
            state = entry.declared(self._model, config.length, random, **self._keys)
        if not isinstance(state, State):
            raise entry.error(f"it must return an sg.State, and returned {type(state).__name__}")
        if state.length != config.length:
            raise entry.error(f"its state has length {state.length:g}, and the run has {config.length:g}")
        has_any_size = state.is_from_spins and not isinstance(config.velocities, tuple)
        if not has_any_size and (largest := state.species.max(initial=1)) > config.s_max:
            raise entry.error(f"its state holds species {largest}, and s_max is {config.s_max}")
        return deepcopy(state) if entry.is_users else state  # The function may refill the same one.


def warnings_about(config: Config, name: str, states: list[State]) -> list[str]:
    """What a user's first states show to be at odds with the config."""
    dense = (
        f"{name} is denser than the gas at filling {config.model().filling:g} and s_max {config.s_max}, "
        "whose bulk is used. Its signals are faster, so the ends of the sample may show even within in_bulk: "
        "raise those keys, or measure only near the centre of a longer sample."
    )
    is_dense = any(map(config.source_at().is_denser, states))
    fastest = max(np.abs(state.rapidity).max(initial=0) for state in states)
    most = np.abs(rapidities.extremes(config.model())).max()
    fast = (
        f"{name} has rapidities up to {fastest:.3g}, beyond those of the config, whose bulk is used. So the "
        "ends of the sample may show even within in_bulk: set the key rapidities to match."
    )
    is_fast = config.rapidities != "maxwell" and fastest > most
    found = [text for text, applies in ((dense, is_dense), (fast, is_fast)) if applies]
    return _one_way_warnings(config, name, states) + found


def _one_way_warnings(config: Config, name: str, states: Iterable[State]) -> list[str]:
    """A warning if these states all move one way, which the config's share of right-movers cannot explain."""
    directions = np.concatenate([state.chirality for state in states])
    shares = theory.chirality_shares(config.model())
    for sign, way in ((1, "right"), (-1, "left")):
        if np.all(directions == sign) and shares.get(sign, 0) ** len(directions) < _TOO_UNLIKELY:
            return [
                f"{name} sends every particle {way}, but right_movers is {config.right_movers:g}. For a spin "
                "chain, use State.from_spins(cells, chirality=random). Otherwise set right_movers to match."
            ]
    return []
