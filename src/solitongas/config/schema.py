"""The settings of a run, with what follows from several keys and the checks across them."""

import keyword
from functools import lru_cache
from itertools import pairwise
from typing import Any, Self

from pydantic import field_validator, model_validator

from solitongas.config.fields import KEYS, SHORTEST_RUN, SHOWN_SPECIES, Fields
from solitongas.config.quoting import quoted, short_number
from solitongas.errors import InputError
from solitongas.model import Model
from solitongas.sources import SOURCES, Offer, Source
from solitongas.sources.base import Wanted
from solitongas.sources.starts import STARTS, IndependentSpins, start_of

BUILT_IN_STATES = tuple(STARTS)
#: What `times` replaces.
SPACING_KEYS = ("t_min", "t_max", "time_points")
_REQUIRED_OFFERS = {
    "distribution_times": Offer.EQUILIBRIUM,
    "tagged_species": Offer.EQUILIBRIUM | Offer.TAGGED_PARTICLES,
    "wavenumbers": Offer.EQUILIBRIUM | Offer.PARTICLES,
    "profile_edges": Offer.RELAXATION | Offer.PARTICLES | Offer.POINT_CHARGES,
}
_PARTICLES_PER_BATCH = 1.6e7
_LARGEST_DEFAULT_BATCH = 4000
# Closer times would be rounded onto each other.
_SMALLEST_TIME_RATIO = 1.000001


class Config(Fields):
    """The settings of a run. `loading.load` builds one from what people write.

    `model_extra` holds the keys of plug-ins as they were given. `plugin_keys` judges those.
    """

    def model(self, delta: float = 1.0) -> Model:
        gas = self.s_max, self.filling, self.velocities, self.right_movers, self.densities, self.rapidities
        return Model(
            delta,
            *gas,
            self.flip_rate,
            self.flip_exponent,
            is_stored=self.misuses_chain_speeds(),
            is_of_cells=STARTS.get(self.initial_state) is IndependentSpins,
        )

    def misuses_chain_speeds(self) -> bool:
        """Whether it has them away from half filling. `load` refuses that, but a stored run may have it."""
        is_other = self.filling != 0.5 or self.densities or self.filling_right not in (None, 0.5)
        return self.velocities == "chain" and bool(is_other or self.polarisation)

    def source_at(self, delta: float | None = None) -> Source:
        """The kind of gas that the run asks for, at this Δ or else at its smallest."""
        return _source(self, SOURCES[self.boundary], delta or min(self.deltas))

    def with_chosen(self, **values: Any) -> "Config":
        """A copy with values that the package has chosen, and that still count as not given."""
        return Config.model_construct(set(self.model_fields_set), **dict(self) | values)

    def signal_speed(self, delta: float) -> float | None:
        """That of `signal_speeds` at one Δ. A Δ that is not run gets the highest."""
        by_delta = dict(zip(self.deltas, self.signal_speeds or (), strict=False))
        return by_delta.get(delta, max(by_delta.values(), default=None))

    def shaping_values(self) -> dict[str, Any]:
        """The package's keys as JSON, without those that say only where and how the run is launched."""
        return self.model_dump(
            mode="json", include=KEYS.keys() - {"output", "ranks", "launcher", "keep_batches"}
        )

    def void_keys(self) -> list[str]:
        """The keys that only other sources take, or that this run's takes only beside another key."""
        own = SOURCES[self.boundary]
        off = [key for key, switch in own.switches.items() if not getattr(self, switch)]
        foreign = [key for kind in SOURCES.values() for key in kind.keys if key not in own.keys]
        return list(dict.fromkeys(foreign + off))

    def mean_particles(self) -> float:
        """The expected number of particles that one realisation places."""
        return self.source_at().mean_particles

    def realisations_per_batch(self) -> int:
        """`batch_size`, or a default that gives every group the same share of a few seconds' work."""
        if self.batch_size is not None:
            return self.batch_size
        fitting = min(_LARGEST_DEFAULT_BATCH, _PARTICLES_PER_BATCH / max(1.0, self.source_at().work))
        return self.groups * max(1, round(fitting / self.groups))

    @model_validator(mode="before")
    @classmethod
    def _show_resolved_species(cls, values: Any) -> Any:
        resolved = values.get("resolved_species") if isinstance(values, dict) else None
        if isinstance(resolved, int) and resolved >= 1 and "shown_species" not in values:
            return values | {"shown_species": tuple(min(size, resolved) for size in SHOWN_SPECIES)}
        return values

    @field_validator("boundary")
    @classmethod
    def _check_boundary(cls, name: str) -> str:
        if (name := "ring" if name == "periodic" else name) not in SOURCES:
            raise InputError(f"boundary must be {' or '.join(SOURCES)}, got {quoted(name)}")
        return name

    @field_validator("times")
    @classmethod
    def _order_times(cls, times: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if times and max(times) < SHORTEST_RUN:
            raise InputError(f"times must reach at least {SHORTEST_RUN:g}, got only up to {max(times):g}")
        return times and tuple(sorted(set(times) - {0.0}))

    @field_validator("profile_edges")
    @classmethod
    def _check_edges(cls, edges: tuple[float, ...] | None) -> tuple[float, ...] | None:
        for low, high in pairwise(edges or ()):
            if low >= high:
                raise InputError(f"profile_edges must ascend, got {high:g} after {low:g}")
        return edges

    @field_validator("initial_state")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if not name.removeprefix("plugin.").isidentifier() or keyword.iskeyword(name):
            raise InputError(
                f"initial_state must be {', '.join(BUILT_IN_STATES)} or the name of a plug-in's function, "
                f"got {quoted(name)}"
            )
        return name

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.model_extra and not self.plugins:
            raise InputError(f"unknown key {quoted(next(iter(self.model_extra)))}")
        self._reset_void_keys()
        self._check_limits()
        self._check_speeds()
        self.source_at().require_sound()
        self.require_resolved_species()
        self._check_offers()
        if self.t_min is not None and self.t_min * _SMALLEST_TIME_RATIO > self.t_max:
            raise InputError(f"t_min must be below t_max ({self.t_max:g}), got {self.t_min:g}")
        return self

    def _reset_void_keys(self) -> None:
        """A key without effect takes its default, so that it cannot make two equal runs differ."""
        for key in [*self.void_keys(), *(SPACING_KEYS if self.times else ())]:
            vars(self)[key] = KEYS[key].default
        if not self.flip_rate:
            vars(self).update(flip_exponent=0.0)
        if self.times:
            vars(self).update(t_max=self.times[-1])
        if Offer.PARTICLES not in SOURCES[self.boundary].own_offers:
            vars(self).update(kept_trajectories=0)

    def _check_limits(self) -> None:
        for key, most in SOURCES[self.boundary].limits.items():
            if (value := getattr(self, key)) > most:
                roomier = [name for name, kind in SOURCES.items() if value <= kind.limits.get(key, value)]
                raise InputError(
                    f"{'times' if key == 't_max' and self.times else key} must be at most "
                    f"{short_number(most)}, got {value:.12g}: only boundary {roomier[0]} allows more"
                )

    def _check_speeds(self) -> None:
        """That a list has a speed for each species is for the `Model` to check."""
        for delta in self.deltas:
            if self.deltas.count(delta) > 1:
                raise InputError(f"deltas lists {delta:.12g} more than once")
        if self.velocities and not any(self.velocities):
            raise InputError("velocities must hold a speed above 0, got only 0")
        if self.signal_speeds and not self.source_at().start.is_users:
            raise InputError(f"signal_speeds has no effect with initial_state {self.initial_state}")
        if self.signal_speeds and len(self.signal_speeds) not in (1, len(self.deltas)):
            raise InputError(
                f"signal_speeds must list one speed, or one for each of the {len(self.deltas)} Δ"
            )

    def require_resolved_species(self) -> None:
        needed = {"shown_species": min(max(self.shown_species), self.s_max)}
        if self.species_cutoff < self.s_max:
            needed["species_cutoff"] = self.species_cutoff
        for key, species in needed.items():
            if species > self.resolved_species:
                raise InputError(
                    f"{key} needs the transfers of species {species}, but they are stored by species only up "
                    f"to resolved_species ({self.resolved_species}): lower {key} or raise resolved_species"
                )

    def _check_offers(self) -> None:
        for key, required in _REQUIRED_OFFERS.items():
            if getattr(self, key) and required not in self.source_at().offers:
                raise InputError(
                    f"{key} has no effect with boundary {self.boundary} and initial_state "
                    f"{self.initial_state}, which cannot measure that: leave it out"
                )


@lru_cache(maxsize=8)
def _source(config: Config, kind: type[Source], delta: float) -> Source:
    """One source for all who ask, since it keeps what it has worked out from theory."""
    watched = max(map(abs, config.profile_edges or [0.0]))
    start = start_of(
        config.initial_state, config.filling_right, config.polarisation, bool(config.plugins), watched
    )
    resolved = min(config.resolved_species, config.s_max) if config.point_charges else 0
    wanted = Wanted(config.tagged_species or (), config.tagged_count, resolved)
    measuring = config.region, start, config.seed, config.solver, config.cuts, wanted
    return kind(config.model(delta), config.length, config.t_max, *measuring, config.signal_speed(delta))
