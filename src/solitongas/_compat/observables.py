"""The base classes from which the observables of earlier releases may derive."""

from solitongas.observables.base import Observable
from solitongas.observables.setup import Setup
from solitongas.sources import Offer
from solitongas.theory.predictions import equilibrium_of


class SampleObservable(Observable):
    """An observable of a sample's particles."""

    required_offers = Offer.PARTICLES


class EquilibriumObservable(Observable):
    """An observable of the bulk of a sample in equilibrium, with the predictions for it as `theory`."""

    required_offers = Offer.PARTICLES | Offer.EQUILIBRIUM
    keeps_to_bulk = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.theory = equilibrium_of(setup.model)
