"""The module `boundaries` of earlier releases, whose classes have become the sources."""

import numpy as np

from solitongas.sources.base import evenly_spaced
from solitongas.sources.infinite import Infinite
from solitongas.sources.realisation import Selection
from solitongas.sources.sample import Open, Walls
from solitongas.sources.sample import Sample as Boundary

__all__ = ["BOUNDARIES", "Boundary", "Infinite", "Open", "Selection", "Walls", "evenly_spaced"]

BOUNDARIES = {"walls": Walls, "open": Open}

for _kind, _name, _method in (
    (Boundary, "require_stationary", lambda right_movers: None),
    (Boundary, "folding_lengths", lambda between_walls: between_walls),
    (Open, "folding_lengths", lambda between_walls: np.full(len(between_walls), np.inf)),
):
    setattr(_kind, _name, staticmethod(_method))
