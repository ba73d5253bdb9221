"""Hydrodynamic predictions, with every sum cut at s_max. Arrays over species have index s − 1.
It imports only `model`."""

from solitongas.theory.displacement import displacement_cdf, early_displacements
from solitongas.theory.equilibrium import (
    auxiliary_density,
    chirality_shares,
    effective_velocity,
    free_length,
    particle_current,
    printed_diffusion_constant,
    total_transfer_rate,
    transfer_covariance,
    variance_rate,
)
from solitongas.theory.flow import euler
from solitongas.theory.polarised import SpinWall, spin_wall
from solitongas.theory.riemann import DomainWall, domain_wall
from solitongas.theory.transport import (
    dress,
    drude_weight,
    spin_diffusion_constant,
    susceptibility,
    transfer_variance,
)

__all__ = [
    "DomainWall",
    "SpinWall",
    "auxiliary_density",
    "chirality_shares",
    "displacement_cdf",
    "domain_wall",
    "dress",
    "drude_weight",
    "early_displacements",
    "effective_velocity",
    "euler",
    "free_length",
    "particle_current",
    "printed_diffusion_constant",
    "spin_diffusion_constant",
    "spin_wall",
    "susceptibility",
    "total_transfer_rate",
    "transfer_covariance",
    "transfer_variance",
    "variance_rate",
]
