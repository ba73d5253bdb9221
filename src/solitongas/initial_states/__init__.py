"""The states from which a run can start. A new one is a module here with an `@initial_state` function.
It imports `config`, `dynamics` and `plugins`."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from solitongas import plugins
from solitongas.config import Config, plugin_keys
from solitongas.dynamics.profile_sampling import ProfileSampler
from solitongas.dynamics.sampling import MOST_REDRAWS, random_stream
from solitongas.dynamics.state import State
from solitongas.errors import InputError
from solitongas.theory.profiles import Profile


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
        #: The function of x with its keys, if the state is a profile.
        self.profile: Profile | None = None
        if self.entry.is_profile:
            self.profile = partial(self.entry.declared, **self._keys)

    @cached_property
    def _draw(self) -> Callable[[np.random.Generator], State]:
        if self.profile:
            return ProfileSampler(self.profile, self._model, self._config.length)
        return partial(self.entry.declared, self._model, self._config.length, **self._keys)

    def __call__(self, realisation: int) -> State:
        """Where the package does the drawing, a state that does not fit is drawn again."""
        source, random = self._config.source_at(), random_stream(self._config.seed, realisation)
        may_redraw, redraws = self.profile or not self.entry.is_users, 0
        while True:
            state = self._checked(random)
            try:
                state = source.held(state)
                return replace(state, redraws=state.redraws + redraws) if redraws else state
            except InputError as error:
                if not may_redraw or (redraws := redraws + 1) > MOST_REDRAWS:
                    problem = f"{error} (realisation {realisation})"
                    raise self.entry.error(problem) if self.entry.is_users else InputError(problem) from None

    def _checked(self, random: np.random.Generator) -> State:
        config, entry = self._config, self.entry
        with plugins.blaming(entry):
            state = self._draw(random)
        if not isinstance(state, State):
            raise entry.error(f"it must return an sg.State, and returned {type(state).__name__}")
        if state.length != config.length:
            raise entry.error(f"its state has length {state.length:g}, and the run has {config.length:g}")
        has_any_size = state.is_from_spins and not isinstance(config.velocities, tuple)
        if (largest := state.species.max(initial=1)) > config.s_max:
            if self._model.is_of_cells:  # The tables of equilibrium have a row for each species.
                enough = max(largest, config.source_at().start.largest_size(self._model, config.length))
                raise InputError(f"s_max {config.s_max} is too small for these spins: use {enough} or more")
            if not has_any_size:
                raise entry.error(f"its state holds species {largest}, and s_max is {config.s_max}")
        if entry.is_users and not self.profile:  # The function may refill the same one.
            state = deepcopy(state)
        if self._model.rapidities is None:
            return state._with_directions(random, config.right_movers)
        return state._with_rapidities(random, self._model)
