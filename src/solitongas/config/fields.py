"""Every config key, with its type, default, limits and description."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from solitongas.model import MAX_COUNTED_SPECIES, MAX_FLIP_EXPONENT, MAX_FLIP_RATE, MAX_SPECIES
from solitongas.sources import SOURCES

SHORTEST_RUN, _LATEST = 1e-6, 1e13
SHOWN_SPECIES = (2, 20)
LONGEST = 5e9
#: Unless they are given, `sizing` raises these from their defaults.
SIZED_KEYS = ("s_max", "length")

Delta = Annotated[float, Field(ge=1, le=1e6)]
Filling = Annotated[float, Field(gt=0, le=0.5)]
Density = Annotated[float, Field(ge=0, le=1)]
Rapidity = Annotated[float, Field(ge=-1e6, le=1e6)]
Speed = Annotated[float, Field(ge=0, le=1e6)]
Time = Annotated[float, Field(ge=0, le=_LATEST)]
Species = Annotated[int, Field(ge=1, le=MAX_SPECIES)]


class Fields(BaseModel):
    """The config keys, each by itself. `Config` adds what concerns several."""

    model_config = ConfigDict(extra="allow", frozen=True, allow_inf_nan=False)

    output: str = Field(
        default="results",
        max_length=1000,
        description="The folder for the results, relative to where the run is started.",
    )
    deltas: tuple[Delta, ...] = Field(
        default=(1.0, 8.0),
        min_length=1,
        max_length=64,
        description="The anisotropies Δ. All are run on the same initial states.",
    )
    s_max: int = Field(
        default=2000,
        ge=1,
        le=MAX_COUNTED_SPECIES,
        description="The largest species. null is 2000, or more if that would add 0.2% to the variance of "
        "the spin transfer. Only the infinite gas allows more than 20,000.",
    )
    filling: Filling = Field(
        default=0.5,
        description="The share of up spins, which is the charge per length.",
    )
    initial_state: str = Field(
        default="equilibrium",
        max_length=100,
        description="How each realisation starts: equilibrium, independent_spins, domain_wall, spin_wall, "
        "or the name of a plug-in's function.",
    )
    filling_right: Filling | None = Field(
        default=None,
        description="The filling at x > 0 of a domain wall, where filling is that at x < 0.",
    )
    velocities: tuple[Speed, ...] | Literal["chain"] | None = Field(
        default=None,
        description="The bare speeds: null for the paper's, chain for the chain's, or one for each species. "
        "With a list, Δ has no effect.",
    )
    right_movers: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="The share of particles that move right. Walls and flips need 0.5.",
    )
    length: float = Field(
        default=16000.0,
        gt=0,
        le=LONGEST,
        description="The length of the sample, which holds about length/4 particles. null is 16,000, or more "
        "if the last time needs that.",
    )
    boundary: str = Field(
        default="walls",
        json_schema_extra={"enum": list(SOURCES)},
        description="Reflecting walls, an open sample, a ring (also spelled periodic), or the infinite gas.",
    )
    region: Literal["bulk", "all"] = Field(
        default="bulk",
        description="Measure only the bulk, which the ends have not influenced, or all particles.",
    )
    realisations: int = Field(
        default=10_000,
        ge=1,
        le=10**9,
        description="The number of independent initial states. Raising it adds batches to a finished run.",
    )
    seed: int = Field(
        default=1, ge=0, le=10**18, description="Realisation i draws from the random stream (seed, i)."
    )
    t_max: float = Field(
        default=8000.0,
        ge=SHORTEST_RUN,
        le=_LATEST,
        description="The last measured time. Only the infinite gas allows more than 1e10.",
    )
    t_min: float | None = Field(
        default=None,
        ge=1e-9,
        le=_LATEST,
        description="The first measured time after 0, or null for the smaller of 1 and t_max/100.",
    )
    time_points: int = Field(
        default=32,
        ge=3,
        le=1000,
        description="The number of measured times: 0, then evenly spaced in log t from t_min to t_max.",
    )
    solver: Literal["merge", "lbfgs"] = Field(
        default="merge",
        description="The exact level merge, or the paper's slow minimisation.",
    )
    resolved_species: int = Field(
        default=64,
        ge=1,
        le=2000,
        description="Transfers are stored species by species up to this size, and as one sum beyond it.",
    )
    cuts: int = Field(
        default=32,
        ge=1,
        le=10_000,
        description="The number of points across which transfers are taken. A sample has its own for the "
        "spins.",
    )
    kept_trajectories: int = Field(
        default=2, ge=0, le=1000, description="The number of realisations whose trajectories are stored."
    )
    trajectory_points: int = Field(
        default=200, ge=2, le=100_000, description="The number of evenly spaced times of a stored trajectory."
    )
    species_cutoff: Species = Field(
        default=30,
        description="The total δm is also summed up to this species, which is at most resolved_species.",
    )
    shown_species: tuple[Species, Species] = Field(
        default=SHOWN_SPECIES,
        description="The two species whose δm_s figure 4 shows, each at most resolved_species.",
    )
    plugins: tuple[str, ...] = Field(
        default=(),
        max_length=64,
        description="Python files with your own code, relative to the config file, or in an override to the "
        "working directory.",
    )
    batch_size: int | None = Field(
        default=None,
        ge=1,
        le=10**9,
        description="Realisations per job, or null for a size that follows length.",
    )
    keep_batches: bool = Field(
        default=True,
        description="With false, samples and evolved batches are deleted as soon as nothing needs them. "
        "Realisations can still be added later.",
    )
    groups: int = Field(
        default=40,
        ge=2,
        le=10_000,
        description="The number of jackknife groups, which also limits the ranks of a job.",
    )
    ranks: int | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="MPI ranks per job, or null for what the machine or the profile gives.",
    )
    launcher: str | None = Field(
        default=None,
        max_length=1000,
        description="The MPI launcher, called as `launcher -n RANKS command…`, "
        "or null for the environment's mpiexec or the profile's srun.",
    )
    times: tuple[Time, ...] | None = Field(
        default=None,
        min_length=1,
        max_length=1000,
        description="The measured times, in place of t_min, t_max and time_points. 0 is always measured.",
    )
    polarisation: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The m of a spin wall, whose spins are up with the probability (1 + m)/2 at x < 0 "
        "and (1 − m)/2 at x > 0.",
    )
    distribution_times: (
        Annotated[tuple[Time, ...], Field(min_length=1, max_length=1000)] | Literal["all"] | None
    ) = Field(
        default=None,
        description="The measured times at which distributions, C(x,t) and spin_transport are taken. null is "
        "t_max and three earlier times a factor 4 apart, or all in the infinite gas.",
    )
    tagged_species: tuple[Species, ...] | None = Field(
        default=None,
        min_length=1,
        max_length=200,
        description="The species whose displacements get a histogram, and which the infinite gas follows. "
        "null is none there, and in a sample 19 sizes up to 200.",
    )
    tagged_count: int = Field(
        default=100,
        ge=1,
        le=10**6,
        description="How many particles of each of tagged_species the infinite gas follows in a realisation.",
    )
    point_charges: bool = Field(
        default=False,
        description="Whether the infinite gas also measures the transfers δm_s. A sample always does.",
    )
    densities: tuple[Density, ...] | None = Field(
        default=None,
        description="The density of each species from 1 to s_max, in place of filling.",
    )
    rapidities: (
        Annotated[tuple[Rapidity, ...], Field(min_length=1, max_length=100)] | Literal["maxwell"] | None
    ) = Field(
        default=None,
        description="The law of λ in the bare velocity λ v_s: null for ±1, maxwell for a Gaussian, or values "
        "with equal odds.",
    )
    wavenumbers: tuple[Annotated[float, Field(gt=0, le=1e6)], ...] | None = Field(
        default=None,
        min_length=1,
        max_length=1000,
        description="The q of the table spin_modes. A wavelength must span two spins and fit into the bulk. "
        "On a ring, q is a multiple of 2π/length.",
    )
    signal_speeds: tuple[Annotated[float, Field(ge=0, le=1e20)], ...] | None = Field(
        default=None,
        min_length=1,
        max_length=64,
        description="The fastest signal of a state of your own, at each Δ or at all. null reads it off the "
        "first states.",
    )
    flip_rate: float = Field(
        default=0.0,
        ge=0,
        le=MAX_FLIP_RATE,
        description="How often a particle of size 1 reverses its rapidity at random, per time.",
    )
    flip_exponent: float = Field(
        default=0.0,
        ge=-MAX_FLIP_EXPONENT,
        le=MAX_FLIP_EXPONENT,
        description="The α in the rate flip_rate · s^α at which a particle of size s flips.",
    )
    profile_edges: tuple[Annotated[float, Field(ge=-_LATEST, le=_LATEST)], ...] | None = Field(
        default=None,
        min_length=2,
        max_length=1001,
        description="The ascending edges of the bins of local_profile and local_covariance, or null for 32 "
        "bins where the gas can change.",
    )


#: All that a config may set, apart from the keys of plug-ins.
KEYS = Fields.model_fields
