"""Thermal initial states."""

import math

import numpy as np

from solitongas import theory
from solitongas.dynamics.contraction import box_lengths, to_auxiliary, to_interacting
from solitongas.dynamics.state import State, require_length
from solitongas.errors import InputError
from solitongas.model import Model, require_whole


def sample(model: Model, length: float, seed: int, realisation: int = 0) -> State:
    length = require_length(length)
    key = (require_whole("realisation", realisation),)
    random = np.random.default_rng(np.random.SeedSequence(require_whole("seed", seed), spawn_key=key))
    spans = length * theory.free_length(model) + 16 * math.sqrt(length) + 32 * model.sizes + 200
    for redraws in range(100):
        counts = random.poisson(spans * theory.auxiliary_density(model))
        species = np.repeat(np.arange(1, model.s_max + 1, dtype=np.int16), counts)[::-1]
        x = to_interacting((random.random(len(species)) - 0.5) * spans[species - 1], species)
        inside = np.abs(x) < length / 2
        species = species[inside]
        auxiliary = to_auxiliary(x[inside], species)
        if np.all(np.abs(auxiliary) < box_lengths(species, length) / 2):
            chirality = np.where(random.random(len(species)) < model.right_movers, 1, -1)
            return State(species, chirality, auxiliary, length, redraws)
    raise InputError(f"no state fits in length {length}")
