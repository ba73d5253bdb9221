"""The statements of arXiv:2603.02171 that a run tests. Add a claim at the end of `CLAIMS`."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from solitongas import observables
from solitongas.claims import charge, cores, spins, structure, trajectories
from solitongas.claims.rule import Comparison
from solitongas.config import Config

Measurement = Callable[..., Iterator[Comparison]]

ISOTROPIC, ANISOTROPIC = ("isotropic",), ("anisotropic",)
BOTH = ISOTROPIC + ANISOTROPIC
#: A statement for every Δ, which is judged on the regimes that the run has.
ANY = ()


@dataclass(frozen=True)
class Claim:
    statement: str
    #: Where the paper makes it.
    source: str
    regimes: tuple[str, ...]
    measurement: Measurement
    #: Whether the measurement sums δm over species, and takes the cutoff of that sum.
    has_cutoff: bool = False
    #: A variant that is judged too, but does not enter the verdict.
    beside: tuple[str, Measurement] | None = None
    #: Whether it carries over to other fillings, speeds and shares of right-movers.
    is_general: bool = False
    #: The same check on the spin field, which gets a verdict of its own, and a variant of that.
    spin_field: Measurement | None = None
    spin_beside: tuple[str, Measurement] | None = None
    #: What a reader must know to weigh the verdict.
    note: str = ""

    @property
    def is_papers(self) -> bool:
        """Whether the paper makes it. Ours needs a χ, which point charges lack, so it has only the spins."""
        return self.measurement is not self.spin_field

    def applies_to(self, config: Config) -> bool:
        """Whether the run measures all observables that the claim's measurements read."""
        variants = [variant[1] for variant in (self.beside, self.spin_beside) if variant]
        modules = map(inspect.getmodule, filter(None, [self.measurement, self.spin_field, *variants]))
        measured = {entry.name for entry in observables.for_run(config) if not entry.is_users}
        return all(getattr(module, "OBSERVABLES", set()) <= measured for module in modules)


_PARTICLES, _CHARGE = "Particle trajectories", "Charge transport"
_LATE_VARIANT = "The variant beside it was chosen with data in view."

CLAIMS = (
    Claim(
        "v^eff follows the formula.", f"{_PARTICLES}; Fig. 8", ANY, trajectories.velocities, is_general=True
    ),
    Claim(
        "D_s has the printed value.",
        f"{_PARTICLES}; End Matter, Diffusion formula",
        ISOTROPIC,
        trajectories.printed_diffusion,
        beside=("D_s has the derived value, half the printed one.", trajectories.derived_diffusion),
    ),
    Claim("D_s grows as s at Δ = 1.", f"{_PARTICLES}; Fig. 7a", ISOTROPIC, trajectories.linear_growth),
    Claim("D_s saturates at Δ > 1.", f"{_PARTICLES}; Fig. 7b", ANISOTROPIC, trajectories.saturation),
    Claim(
        "Displacement statistics collapse on t/s³.",
        f"{_PARTICLES}; Fig. 2b",
        ISOTROPIC,
        trajectories.collapse,
    ),
    Claim(
        "H(u) ~ u^(−1/6) at small u.",
        f"{_PARTICLES}, the scaling function H",
        ISOTROPIC,
        trajectories.early_growth,
        beside=(
            "The interquartile range grows as t^(2/3) whatever s, which is H(u) ~ u^(+1/6).",
            cores.kpz_width,
        ),
        note=_LATE_VARIANT,
    ),
    Claim(
        "Displacements of large particles are Gaussian at Δ > 1.",
        f"{_PARTICLES}; Fig. 2c",
        ANISOTROPIC,
        trajectories.large_gaussian,
    ),
    Claim(
        "Displacements of large particles are Baik–Rains for t ≪ s³ at Δ = 1.",
        f"{_PARTICLES}; Fig. 2a",
        ISOTROPIC,
        trajectories.baik_rains,
        beside=("Their core has the quantiles of Baik–Rains.", cores.baik_rains_core),
        note=_LATE_VARIANT,
    ),
    Claim(
        "Small particles are Gaussian at late times.",
        "End Matter, Fig. 9a",
        ISOTROPIC,
        trajectories.small_gaussian,
    ),
    Claim(
        "⟨δm_s²⟩ crosses over from t^(1/z) to ballistic.", f"{_CHARGE}; Fig. 3", ANY, charge.species_crossover
    ),
    Claim(
        "Off-diagonal terms cancel the ballistic part of the total.",
        f"{_CHARGE}; Fig. 3; End Matter, Vanishing ballistic part",
        ANY,
        charge.screening,
        has_cutoff=True,
    ),
    Claim(
        "z = 3/2 at Δ = 1 and 2 at Δ > 1.",
        f"{_CHARGE}; insets of Fig. 4",
        BOTH,
        charge.variance_exponent,
        has_cutoff=True,
        beside=(
            "The same from ⟨|δm|⟩², which rare large particles do not dominate.",
            charge.dynamical_exponent,
        ),
        spin_field=spins.dynamical_exponent,
    ),
    Claim(
        "δm follows the anomalous distribution at Δ > 1.",
        f"{_CHARGE}, Anisotropic regime; Fig. 4f",
        ANISOTROPIC,
        charge.anomalous_total,
        has_cutoff=True,
        spin_field=spins.anomalous_transfer,
    ),
    Claim(
        "The total δm becomes Gaussian at Δ = 1.",
        f"{_CHARGE}, Isotropic point; Fig. 4c",
        ISOTROPIC,
        charge.gaussian_total,
        has_cutoff=True,
        spin_field=spins.gaussian_transfer,
    ),
    Claim(
        "Correlations between species decay as t^(−1/3) at Δ = 1, and stay constant at Δ > 1.",
        f"{_CHARGE}, Isotropic point; Fig. 6",
        BOTH,
        charge.species_correlations,
        beside=(
            "The same for the neighbours s' = s + 1, whose ratio is not fixed.",
            partial(charge.species_correlations, partner_ratio=1),
        ),
    ),
    Claim(
        "C(x,t) is C(x,0) convolved with a Gaussian at Δ > 1.",
        "End Matter, Magnetic fluctuations; Fig. 5",
        ANISOTROPIC,
        structure.gaussian_convolution,
        spin_field=structure.gaussian_correlation,
    ),
    Claim(
        "C(x,t) is not f_KPZ at Δ = 1.",
        "End Matter, Fig. 5",
        ISOTROPIC,
        structure.negative_tails,
        beside=("The weight of its nearer tails is not that of f_KPZ.", structure.not_kpz),
        spin_field=structure.other_tails,
        spin_beside=(
            "The whole curve differs by more than a tenth, in the root mean square.",
            structure.spins_not_kpz,
        ),
        note="The paper claims only that the curves disagree, so the tails decide. This rule was set with "
        "data in view.",
    ),
    Claim(
        "The spin transfer has the variance ¼ √(2rt/π) at Δ > 1.",
        f"{_CHARGE}, Anisotropic regime: the anomalous distribution with χ = ¼",
        ANISOTROPIC,
        spins.variance,
        spin_field=spins.variance,
    ),
)
