"""The members of today's classes that only the scripts of earlier releases use."""

from typing import Any

from solitongas.arrays import Floats, Integers
from solitongas.theory.predictions import equilibrium_of


class FormerConfig:
    is_equilibrium = property(lambda self: self.initial_state == "equilibrium")
    is_infinite = property(lambda self: self.boundary == "infinite")

    def boundary_at(self: Any, delta: float) -> Any:
        return self.source_at(delta)


class FormerSetup:
    boundary = property(lambda self: self.source)
    window = property(lambda self: self.source.window)
    fastest_speed = property(lambda self: self.source.fastest_speed)
    is_open = property(lambda self: self.source.name != "walls")
    drifts = property(lambda self: equilibrium_of(self.model).drifts)
    mean_drift = property(lambda self: equilibrium_of(self.model).mean_drift)
    charge_current = property(lambda self: equilibrium_of(self.model).charge_current)
    dynamical_exponent = property(lambda self: equilibrium_of(self.model).dynamical_exponent)

    def variance_rate(self: Any, species: Integers | None = None) -> Floats:
        return equilibrium_of(self.model).variance_rate(species)
