"""The kinds of gas: what each takes, offers and costs, and its realisations. A new one joins `SOURCES`.
It imports `dynamics` and `theory`, and never the config."""

from solitongas.sources.base import Offer, Source
from solitongas.sources.infinite import Infinite
from solitongas.sources.ring import Ring
from solitongas.sources.sample import Open, Walls

__all__ = ["SOURCES", "Offer", "Source"]

SOURCES: dict[str, type[Source]] = {kind.name: kind for kind in (Walls, Open, Ring, Infinite)}
