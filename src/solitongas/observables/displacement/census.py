"""The density of each species, beside all that theory expects of it."""

import numpy as np

from solitongas import theory
from solitongas.config import Config
from solitongas.config.batches import resolved_species
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, SeriesObservable
from solitongas.observables.displacement.moments import variance_rates
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.storage.schema import Constant, Dataset
from solitongas.theory.equilibrium import transfer_rates

# The printed sum is for s_max → ∞, which is within 2% up to a tenth of s_max. Larger species are too rare.
_PRINTED_SHARE, _PRINTED_UP_TO = 0.1, 200


@observable
class Census(SeriesObservable):
    required_offers = Offer.EQUILIBRIUM
    table_axes = {"species_theory": ("species",)}
    works_with = ("DisplacementMoments",)

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return super().applies_to(config) and config.source_at().last_listed > 0

    def declare(self) -> list[Constant | Dataset]:
        return []

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        setup, model = self.setup, self.setup.model
        printed, transfer_rate = np.full((2, model.s_max), np.nan)
        density = np.full((aggregate.groups + 1, setup.source.last_listed), np.nan)
        if Offer.PARTICLES in setup.source.offers:
            sampled_length = aggregate.replicates("realisations")[:, None] * setup.config.length
            particles = aggregate.replicates("particles")
            density = jackknife.ratio(np.where(particles > 0, particles, np.nan), sampled_length)
        if model.is_papers_gas and model.delta == 1:
            last = min(int(_PRINTED_SHARE * model.s_max), _PRINTED_UP_TO)
            printed[:last] = theory.printed_diffusion_constant(model.sizes[:last])
        if Offer.TRANSFERS in setup.source.offers and not model.flip_rate:
            resolved = resolved_species(setup.config)
            transfer_rate[:resolved] = transfer_rates(model, resolved)
        table = {
            "species": np.arange(1, model.s_max + 1),
            **jackknife.with_errors(density=density),
            "density_theory": model.densities,
            "velocity_theory": self.theory.mean_drift * (np.nan if model.flip_rate else 1),
            "variance_rate_theory": aggregate.derived(variance_rates),
            "printed_diffusion_theory": printed,
            "transfer_rate_theory": transfer_rate,
        }
        return {"species_theory": {name: v[setup.source.listed_species - 1] for name, v in table.items()}}
