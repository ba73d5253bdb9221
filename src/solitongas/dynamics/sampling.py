"""Random initial states: a Poisson process per species in auxiliary space, cut to the box in real space."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from solitongas import theory
from solitongas.arrays import Array, Floats
from solitongas.dynamics.solver.levels import scattering_sums, with_chiralities
from solitongas.dynamics.state import State, require_length
from solitongas.errors import InputError
from solitongas.model import MAX_SPECIES, Model, require_whole
from solitongas.theory import rapidities
from solitongas.theory.riemann import right_of_wall

MOST_REDRAWS = 100
# The solver numbers particles with 32 bits.
_MOST_PARTICLES = 4e9
_MOST_STRETCHING = 100

# The species present in descending order, their counts, and X ascending within each.
_Gas = tuple[Array, Array, Floats]


def sample(model: Model, length: float, seed: int, realisation: int = 0, boundary: str = "walls") -> State:
    r"""Draw a thermal state of the box from −length/2 to length/2.

    In the auxiliary coordinate, each species is a Poisson process with the density

    .. math:: n_s = \rho_s / 1^{\mathrm{dr}}_s

    of `theory.auxiliary_density`. A state in which a wall would move a particle at t = 0 is drawn again.
    On a ring, as many particles are spread evenly over all their states, which is exactly stationary.

    Parameters
    ----------
    model : Model
        The gas. The state does not depend on its Δ or its velocities.
    length : float
        The length of the box.
    seed : int
        With `realisation`, it selects the random numbers.
    realisation : int, default 0
        The number of the state. Those of one seed are independent.
    boundary : {"walls", "open", "ring"}, default "walls"
        That with which it is to `evolve`. Only a ring has other states.

    Returns
    -------
    State
        The largest species comes first, and each species is contiguous.

    Examples
    --------
    At half filling there is about one particle in a length of 4.

    >>> len(sg.sample(sg.Model(s_max=50), length=4000, seed=1).species)
    1020
    """
    return draw_thermal(model, length, random_stream(seed, realisation), boundary)


def random_stream(seed: int, realisation: int = 0) -> np.random.Generator:
    """The random numbers of one realisation, independent of those of all others."""
    stream = (require_whole("realisation", realisation),)
    return np.random.default_rng(np.random.SeedSequence(require_whole("seed", seed), spawn_key=stream))


def draw_thermal(model: Model, length: float, random: np.random.Generator, boundary: str = "walls") -> State:
    """`sample`, from a given generator."""
    from solitongas.dynamics.solver.boundaries import Ring, boundary_named  # planning a run needs no numba

    length = require_length(length)
    if boundary_named(boundary) is Ring:
        return _draw_ring(model, length, random)
    return _draw_state(partial(_draw_box, model, length, random), model, length, random)


def _draw_ring(model: Model, length: float, random: np.random.Generator) -> State:
    """Each particle has made a uniform share of a lap, which shifts all others."""
    from solitongas.dynamics.solver.boundaries import shortest_ring

    def draw() -> _Gas:
        sizes, counts, _ = _draw_box(model, length, random)
        shares = _ascending_uniforms(sizes, counts, random)
        pushes = scattering_sums(sizes, np.add.reduceat(shares, counts.cumsum() - counts))
        periods = length - scattering_sums(sizes, counts)
        return sizes, counts, shares * periods.repeat(counts) + pushes.repeat(counts)

    def fits(sizes: Array, counts: Array, auxiliary: Floats, length: float) -> bool:
        return length > shortest_ring(sizes, counts, model.has_spins)

    return _draw_state(draw, model, length, random, fits, "on a ring")


def draw_domain_wall(model: Model, filling_right: float, length: float, random: np.random.Generator) -> State:
    """Like `draw_thermal`, with `model.filling` at x < 0 and `filling_right` at x > 0.

    The halves are independent. Particles that overlap where they meet push each other aside.
    """
    length, sides = require_length(length), (model, right_of_wall(model, filling_right))

    def draw() -> _Gas:
        left, right = (_draw_box(side, length / 2, random) for side in sides)
        return _join(left, right, length / 4)

    return _draw_state(draw, model, length, random)


def _fits_between_walls(sizes: Array, counts: Array, auxiliary: Floats, length: float) -> bool:
    from solitongas.dynamics.solver.boundaries import box_lengths  # planning a run needs no numba

    stops = counts.cumsum()
    reach = np.maximum(-auxiliary[stops - counts], auxiliary[stops - 1])
    return bool(np.all(reach < box_lengths(sizes, counts, length) / 2))


def _draw_state(
    draw: Callable[[], _Gas],
    model: Model,
    length: float,
    random: np.random.Generator,
    fits: Callable[[Array, Array, Floats, float], bool] = _fits_between_walls,
    where: str = "between the walls",
) -> State:
    if not isinstance(random, np.random.Generator):
        raise InputError(f"random must be a numpy Generator, got {type(random).__name__}")
    for redraws in range(MOST_REDRAWS + 1):
        sizes, counts, auxiliary = draw()
        if fits(sizes, counts, auxiliary, length):
            if model.rapidities is None:
                moves_right, moduli = random.random(len(auxiliary)) < model.right_movers, None
            else:
                drawn = rapidities.draw(model, len(auxiliary), random)
                moduli = with_chiralities(counts, np.abs(drawn), moves_right := drawn >= 0)[1]
            chirality, arranged = with_chiralities(counts, auxiliary, moves_right)
            species = np.repeat(sizes.astype(np.int16), counts)
            return State._adopting(
                species=species,
                chirality=chirality,
                auxiliary=arranged,
                length=length,
                redraws=redraws,
                moduli=moduli,
            )
    raise InputError(
        f"none of {MOST_REDRAWS + 1} states drawn fits {where} at length {length:g}: "
        "use a longer box, or a lower filling or lower densities"
    )


def auxiliary_spans(model: Model, length: float) -> Floats:
    """The stretch of auxiliary space to fill with each species, so that it reaches past both walls.

    The box takes L 1^dr_s on average. Each end wanders by a few √L, and by s for every large particle.
    """
    wander: Floats | int = 24
    if model.own_densities is not None:  # Large species may be common, and each shifts an end by its a_ss'.
        squares = np.cumsum(model.densities * model.sizes**2)
        larger = model.densities.sum() - model.densities.cumsum()
        wander = 24 * np.sqrt(np.maximum(1, squares + larger * model.sizes**2))
    free = theory.free_length(model)
    spans = length * free + wander * math.sqrt(length) + 32 * model.sizes + 100
    if not model.densities[:-1].any():  # Packed rods would stretch those margins by 1/1^dr, without bound.
        spans = np.minimum(spans, free * (length + _MOST_STRETCHING * (spans - length * free)))
    return spans


@lru_cache(maxsize=4)
def _means_and_spans(model: Model, length: float) -> tuple[Floats, Floats]:
    if model.s_max > MAX_SPECIES:
        raise InputError(
            f"s_max must be at most {MAX_SPECIES} for a sample, got {model.s_max}: use sg.InfiniteGas"
        )
    spans = auxiliary_spans(model, length)
    means = spans * theory.auxiliary_density(model)
    if means.sum() > _MOST_PARTICLES:
        raise InputError(
            f"length {length:g} holds {means.sum():.2g} particles; the most is {_MOST_PARTICLES:g}"
        )
    return means, spans


def _draw_box(model: Model, length: float, random: np.random.Generator) -> _Gas:
    return _cut_to_box(*_draw_free_gas(random, *_means_and_spans(model, length)), length)


def _draw_free_gas(random: np.random.Generator, means: Floats, spans: Floats) -> _Gas:
    all_counts = random.poisson(means)
    sizes = np.flatnonzero(all_counts)[::-1] + 1
    counts = all_counts[sizes - 1]
    return sizes, counts, _ascending_uniforms(sizes, counts, random) * np.repeat(spans[sizes - 1], counts)


def _ascending_uniforms(sizes: Array, counts: Array, random: np.random.Generator) -> Floats:
    """Numbers between ±½ that ascend within each species."""
    # With each species in a unit interval of its own, one sort orders them all.
    offsets = np.repeat(sizes.astype(float), counts)
    points = random.random(len(offsets)) - offsets
    points.sort()
    points += offsets - 0.5
    return points


def _cut_to_box(sizes: Array, counts: Array, auxiliary: Floats, length: float) -> _Gas:
    """Drop the particles outside the box, and change X so that the others stay where they are."""
    from solitongas.dynamics.contraction import merge_levels  # planning a run needs no numba

    if not len(sizes):
        return sizes, counts, auxiliary
    x = merge_levels(auxiliary, np.repeat(sizes.astype(np.int16), counts))
    is_left, is_right, starts = x <= -length / 2, x >= length / 2, counts.cumsum() - counts
    left, right = (np.add.reduceat(side, starts, dtype=np.int64) for side in (is_left, is_right))
    kept = counts - left - right
    # A dropped particle is on the same side of all that are kept, so X changes by a constant per species.
    auxiliary = auxiliary[~(is_left | is_right)] + np.repeat(scattering_sums(sizes, left - right) / 2, kept)
    return sizes[kept > 0], kept[kept > 0], auxiliary


def _join(left: _Gas, right: _Gas, offset: float) -> _Gas:
    """Move two gases to x = ∓offset, and map them forward together."""
    sizes = np.union1d(left[0], right[0])[::-1]
    left_counts, right_counts = np.zeros((2, len(sizes)), dtype=np.int64)
    left_counts[np.isin(sizes, left[0])], right_counts[np.isin(sizes, right[0])] = left[1], right[1]
    # Each half lies to one side of the other, so X changes by a constant per species.
    auxiliary = np.concatenate(
        [
            left[2] + np.repeat(scattering_sums(sizes, right_counts) / 2 - offset, left_counts),
            right[2] - np.repeat(scattering_sums(sizes, left_counts) / 2 - offset, right_counts),
        ]
    )
    species = np.concatenate([np.repeat(gas[0].astype(np.int16), gas[1]) for gas in (left, right)])
    auxiliary, counts = auxiliary[np.argsort(-species, kind="stable")], left_counts + right_counts
    for own in np.split(auxiliary, counts.cumsum()[:-1]):
        own.sort(kind="stable")  # in linear time: only neighbours of x = 0 can be out of order
    return sizes, counts, auxiliary
