"""Every config key, with its type, default, limits and description."""

import keyword
import math
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from solitongas.config.consistency import require_consistent
from solitongas.config.quoting import quoted
from solitongas.dynamics.boundaries import BOUNDARIES, Boundary, Infinite
from solitongas.errors import InputError
from solitongas.model import CHAIN_AWAY_FROM_HALF_FILLING, MAX_COUNTED_SPECIES, MAX_SPECIES, Model
from solitongas.theory.polarised import beside_spin_wall
from solitongas.theory.predictions import s_max_for

Delta = Annotated[float, Field(ge=1, le=1e6)]
Filling = Annotated[float, Field(gt=0, le=0.5)]
Speed = Annotated[float, Field(ge=0, le=1e6)]
_LATEST = 1e13

Time = Annotated[float, Field(ge=0, le=_LATEST)]
Species = Annotated[int, Field(ge=1, le=MAX_SPECIES)]

BUILT_IN_STATES = ("equilibrium", "domain_wall", "spin_wall")

#: The runs of release 167559b do not record these, and had them all at null.
LATER_KEYS = ("times", "polarisation")
#: What `times` replaces.
SPACING_KEYS = ("t_min", "t_max", "time_points")
#: What only a placed sample has a use for.
SAMPLE_KEYS = (
    *("length", "region", "solver", "kept_trajectories", "trajectory_points"),
    *("resolved_species", "species_cutoff", "shown_species"),
)
# The shares that a small s_max may add to the variance before it gets a warning, and with the one advised.
_TOLERATED_EXCESS, _ADVISED_EXCESS = 0.02, 0.001
_SHORTEST_RUN = 1e-6
_SHOWN_SPECIES = (2, 20)
_PARTICLES_PER_BATCH = 1.6e7
_LARGEST_DEFAULT_BATCH = 4000


class Config(BaseModel):
    """The settings of a run. `loading.load` builds one from what people write.

    `model_extra` holds the keys of plug-ins as they were given. `plugin_keys` judges those.
    """

    model_config = ConfigDict(extra="allow", frozen=True, allow_inf_nan=False)

    output: str = Field(
        default="results",
        max_length=1000,
        description="The folder for everything that the run writes, relative to where the run is started.",
    )
    deltas: tuple[Delta, ...] = Field(
        default=(1.0, 8.0),
        min_length=1,
        max_length=64,
        description="The anisotropies Δ, which set the bare speeds. All are run on the same initial states.",
    )
    s_max: int = Field(
        default=2000,
        ge=1,
        le=MAX_COUNTED_SPECIES,
        description="The largest species. Only the infinite gas allows more than 20,000.",
    )
    filling: Filling = Field(
        default=0.5,
        description="The charge per length for s_max → ∞. Below 0.5, large species are exponentially rare.",
    )
    initial_state: str = Field(
        default="equilibrium",
        max_length=100,
        description="How each realisation starts: equilibrium, domain_wall, spin_wall, "
        "or the name of a plug-in's function.",
    )
    filling_right: Filling | None = Field(
        default=None,
        description="The filling at x > 0 of a domain wall, where filling is that at x < 0. "
        "It is null in equilibrium.",
    )
    velocities: tuple[Speed, ...] | Literal["chain"] | None = Field(
        default=None,
        description="null for the paper's law of bare speeds, chain for the chain's mean speeds at each Δ, "
        "or the speed of each species from 1 to s_max. With a list, Δ only labels the results: give one Δ.",
    )
    right_movers: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="The share of particles that move right. Any but 0.5 needs the open boundary.",
    )
    length: float = Field(
        default=16000.0,
        gt=0,
        le=5e9,
        description="The length of the box or of the open sample. Half filling has about length/4 particles.",
    )
    boundary: Literal["walls", "open", "infinite"] = Field(
        default="walls",
        description="Reflecting walls, an open sample that is measured where its edges cannot reach by "
        "t_max, or the infinite gas, of which only the spins are measured.",
    )
    region: Literal["bulk", "all"] = Field(
        default="bulk",
        description="Between walls, measure only the bulk, which no wall has influenced by that time, "
        "or measure all particles, with one cut at the centre.",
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
        ge=_SHORTEST_RUN,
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
        description="The exact level merge, or the paper's annealed minimisation, "
        "whose cost grows as the square of the number of particles.",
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
        description="The number of points across which transfers are taken: those of species in a sample, "
        "and that of the spins in the infinite gas.",
    )
    kept_trajectories: int = Field(
        default=2, ge=0, le=1000, description="The number of realisations whose trajectories are stored."
    )
    trajectory_points: int = Field(
        default=200, ge=2, le=100_000, description="The number of evenly spaced times of a stored trajectory."
    )
    species_cutoff: Species = Field(
        default=30,
        description="The total δm is also analysed with its sum stopped at this species. "
        "At most resolved_species; s_max or more stops nothing.",
    )
    shown_species: tuple[Species, Species] = Field(
        default=_SHOWN_SPECIES,
        description="The two species whose δm_s figure 4 shows: one after its crossover to ballistic "
        "transport, and one before. At most resolved_species, to which the default gives way; "
        "one above s_max stands for s_max.",
    )
    plugins: tuple[str, ...] = Field(
        default=(),
        max_length=64,
        description="Python files with your own observables, initial states and figures. They are relative "
        "to the config file that names them, or to the working directory in an override.",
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
        description="The number of jackknife groups, which is also the most ranks that a job can keep busy.",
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

    def model(self, delta: float = 1.0) -> Model:
        return Model(delta, self.s_max, self.filling, self.velocities, self.right_movers)

    @property
    def is_equilibrium(self) -> bool:
        return self.initial_state == "equilibrium"

    @property
    def is_infinite(self) -> bool:
        return self.boundary == "infinite"

    @property
    def is_equilibrium_sample(self) -> bool:
        """Whether the run is in equilibrium and has particles to measure."""
        return self.is_equilibrium and not self.is_infinite

    @property
    def is_thermal(self) -> bool:
        """Whether the state is drawn from one thermal gas or from two."""
        return self.initial_state in ("equilibrium", "domain_wall")

    @property
    def is_spin_wall(self) -> bool:
        """Without a polarisation, the name may be that of a plug-in's function."""
        return self.initial_state == "spin_wall" and self.polarisation is not None

    def signal_model(self, delta: float) -> Model:
        """The thermal gas whose signals are as fast as the state's. Of two, that is the denser one."""
        if not self.is_spin_wall:
            return replace(self.model(delta), filling=max(self.filling, self.filling_right or 0))
        # Apart from the wall, random spins seldom hold a particle much above √L.
        largest = min(Config.model_fields["s_max"].default, math.ceil(2 * math.sqrt(self.length)))
        return beside_spin_wall(self.model(delta), self.polarisation, largest)

    def boundary_at(self, delta: float) -> Boundary:
        kind = BOUNDARIES.get(self.boundary, Infinite)
        return kind(self.signal_model(delta), self.length, self.t_max, self.region)

    def mean_particles(self) -> float:
        """The expected number of particles that one realisation places."""
        if self.is_infinite:
            return 0.0
        if self.is_spin_wall:
            return self.length * float(self.signal_model(1).densities.sum())
        fillings = (self.filling, self.filling_right or self.filling)
        return self.length * sum(float(Model(1, self.s_max, each).densities.sum()) for each in fillings) / 2

    def warnings(self) -> list[str]:
        is_half_filled = self.filling == (self.filling_right or 0.5) == 0.5 and not self.polarisation
        found = [CHAIN_AWAY_FROM_HALF_FILLING] * (self.velocities == "chain" and not is_half_filled)
        if self.is_infinite and not isinstance(self.velocities, tuple):
            model = self.model(min(self.deltas))
            if self.s_max < s_max_for(model, self.t_max, _TOLERATED_EXCESS):
                enough = s_max_for(model, self.t_max, _ADVISED_EXCESS)
                found.append(
                    f"s_max {self.s_max} is too small for t = {self.t_max:g} at delta {model.delta:g}: the "
                    f"cut-off will show in the results. s_max {enough} would do."
                )
        return found

    def require_polarisation(self) -> None:
        if self.polarisation is None:
            raise InputError("initial_state spin_wall needs polarisation, a number from 0 to 1")

    def realisations_per_batch(self) -> int:
        """`batch_size`, or a default that gives every group the same share of a few seconds' work."""
        if self.batch_size is not None:
            return self.batch_size
        work = 4 * (self.s_max + 100 * self.cuts) if self.is_infinite else self.mean_particles()
        fitting = min(_LARGEST_DEFAULT_BATCH, _PARTICLES_PER_BATCH / max(1.0, work))
        return self.groups * max(1, round(fitting / self.groups))

    @model_validator(mode="before")
    @classmethod
    def _show_resolved_species(cls, values: Any) -> Any:
        resolved = values.get("resolved_species") if isinstance(values, dict) else None
        if isinstance(resolved, int) and resolved >= 1 and "shown_species" not in values:
            return values | {"shown_species": tuple(min(size, resolved) for size in _SHOWN_SPECIES)}
        return values

    @model_validator(mode="after")
    def _check_extra_keys(self) -> Self:
        if self.model_extra and not self.plugins:
            raise InputError(f"unknown key {quoted(next(iter(self.model_extra)))}")
        return self

    @field_validator("times")
    @classmethod
    def _order_times(cls, times: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if times and max(times) < _SHORTEST_RUN:
            raise InputError(f"times must reach at least {_SHORTEST_RUN:g}, got only up to {max(times):g}")
        return times and tuple(sorted(set(times) - {0.0}))

    @model_validator(mode="after")
    def _end_at_last_time(self) -> Self:
        if self.times:
            unused = {key: Config.model_fields[key].default for key in SPACING_KEYS}
            vars(self).update(unused, t_max=self.times[-1])
        return self

    @field_validator("initial_state")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(
                f"initial_state must be {', '.join(BUILT_IN_STATES)} or the name of a plug-in's function, "
                f"got {quoted(name)}"
            )
        return name

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.is_infinite:
            unused = {key: Config.model_fields[key].default for key in SAMPLE_KEYS}
            vars(self).update(unused, kept_trajectories=0)
        require_consistent(self)
        return self
