"""Every config key, with its type, default, limits and description."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from solitongas.model import Model


class Config(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    output: str = Field("results", description="The folder for everything that the run writes.")
    deltas: tuple[float, ...] = Field((1.0, 8.0), description="The anisotropies Δ, each at least 1.")
    s_max: int = Field(2000, description="The largest species.")
    filling: float = Field(0.5, description="The charge per length, at most 0.5.")
    velocities: tuple[float, ...] | None = Field(None, description="One bare speed per species.")
    right_movers: float = Field(0.5, description="The share of particles that move right.")
    length: float = Field(16000.0, description="The length of the box, or of the open sample.")
    boundary: Literal["walls", "open"] = Field("walls", description="Reflecting walls, or none.")
    realisations: int = Field(4000, description="The number of independent initial states.")
    seed: int = Field(1, description="Realisation i draws from the stream (seed, i).")
    t_max: float = Field(8000.0, description="The last measured time.")
    t_min: float | None = Field(None, description="The first time after 0; by default min(1, t_max/100).")
    time_points: int = Field(32, description="Measured times, 0 included, evenly spaced in log t (3 or more).")
    solver: Literal["merge", "lbfgs"] = Field("merge", description="The exact merge, or the paper's method.")
    resolved_species: int = Field(64, description="Transfers are stored by species up to this size.")
    cuts: int = Field(32, description="Cuts across which transfers are taken, with an open boundary.")
    kept_trajectories: int = Field(2, description="Realisations whose trajectories are stored (0 or more).")
    trajectory_points: int = Field(200, description="Evenly spaced times of a stored trajectory (2 or more).")
    species_cutoff: int = Field(30, description="The total δm is also analysed with its sum stopped here.")
    shown_species: tuple[int, int] = Field((2, 5), description="The two species of figure 4.")
    batch_size: int | None = Field(None, description="Realisations per job; by default it follows length.")
    groups: int = Field(40, description="Jackknife groups, and the most ranks that a job can use (2 or more).")
    ranks: int | None = Field(None, description="MPI ranks; by default what the machine or profile gives.")
    launcher: str | None = Field(None, description="Called as: launcher -n RANKS command…")

    def model(self, delta: float = 1.0) -> Model:
        return Model(delta, self.s_max, self.filling, self.velocities, self.right_movers)
