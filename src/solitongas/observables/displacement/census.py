"""The density of each species, beside all that theory expects of it."""

import numpy as np

from solitongas import theory
from solitongas.config.batches import resolved_species
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable
from solitongas.observables.displacement.moments import DisplacementStatistics
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.storage.schema import Constant, Dataset

# The printed sum takes milliseconds a species, and larger ones are too rare to compare with it.
_PRINTED_UP_TO = 200


@observable
class Census(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM | Offer.PARTICLES
    table_axes = {"species_theory": ("species",)}
    works_with = ("DisplacementMoments",)

    def declare(self) -> list[Constant | Dataset]:
        return []

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        setup, model = self.setup, self.setup.model
        sampled_length = aggregate.replicates("realisations")[:, None] * setup.config.length
        particles = aggregate.replicates("particles")
        density = jackknife.ratio(np.where(particles > 0, particles, np.nan), sampled_length)
        printed, transfer_rate = np.full((2, model.s_max), np.nan)
        if model.is_papers_gas and model.delta == 1:
            printed[:_PRINTED_UP_TO] = theory.printed_diffusion_constant(model.sizes[:_PRINTED_UP_TO])
        resolved = resolved_species(setup.config)
        transfer_rate[:resolved] = np.diag(theory.transfer_covariance(model, resolved))
        table = {
            "species": np.arange(1, model.s_max + 1),
            **jackknife.columns(density=density),
            "density_theory": model.densities,
            "velocity_theory": self.theory.mean_drift,
            "variance_rate_theory": aggregate.derived(DisplacementStatistics).rates,
            "printed_diffusion_theory": printed,
            "transfer_rate_theory": transfer_rate,
        }
        return {"species_theory": table}
