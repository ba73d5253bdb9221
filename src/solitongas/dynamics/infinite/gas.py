"""`InfiniteGas`: its origin, its magnetisation, its transfers and its particles."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats
from solitongas.dynamics import checks
from solitongas.dynamics.infinite import keys, search, trees
from solitongas.dynamics.infinite.tagged import Followed
from solitongas.dynamics.motion import Trajectories
from solitongas.dynamics.sampling import random_stream
from solitongas.dynamics.state import State, require_length
from solitongas.errors import InputError, brief
from solitongas.model import MAX_SPECIES, Model, require_whole
from solitongas.theory.predictions import s_max_for
from solitongas.theory.reach import require_countable

# In units of `mean_stretch`. Lengths scatter about 1 by less than 0.2, so none gets there.
_LONGEST_STRETCH = 3
_LONGEST_STATE = 1e10
# In units of its size times its dilation. With all that it holds, a particle reaches about 1 to either side.
_LONGEST_PARTICLE = 40

# Hashes overflow on purpose, and numpy would warn of it if the JIT is off.
_wrapping = np.errstate(over="ignore")
_species_table = lru_cache(maxsize=2)(keys.species_table)


def mean_stretch(moment: keys.Moment) -> float:
    """A length in x that the few largest particles in it change only moderately."""
    return float(1000 + 20 * moment.species["variance"][-1])


def stretch_ends(moment: keys.Moment, count: int) -> list[float]:
    """The x of places above the top level, from 0 on, that are on average `mean_stretch` apart."""
    places = np.arange(count) * mean_stretch(moment) / moment.species["dilation"][-1]
    return [search.locate(moment, len(moment.gaps) - 1, place, 0.0, np.empty(0)) for place in places]


class InfiniteGas:
    """One thermal realisation of the gas on the whole line, with no walls and no edges.

    Only the particles near the points that are asked for are placed, and the others are counted. So the
    memory does not grow with time. A value does not depend on what was asked before.

    Parameters
    ----------
    model : Model
        The gas. Late times need a given ``s_max``, near 30 t^(1/3) at Δ = 1. Particles do not depend on Δ.
    seed : int
        With `realisation`, it selects the random numbers.
    realisation : int, default 0
        The number of the gas. Those of one seed are independent.

    Examples
    --------
    >>> gas = sg.InfiniteGas(sg.Model(s_max=40_000), seed=7)
    >>> gas.magnetisation(times=[0, 1e9], points=[0, 1e6]).round()
    array([[   0., -492.],
           [-528., -246.]])
    """

    _latest: tuple[float, keys.Moment] | None = None

    def __init__(self, model: Model, seed: int, realisation: int = 0) -> None:
        self.model, self.seed, self.realisation = model, seed, realisation

    def __setattr__(self, name: str, value: object) -> None:
        """A new model, seed or realisation makes it another gas, so all that was cached is dropped."""
        if name == "model":
            if not isinstance(value, Model):
                raise InputError(f"model must be an sg.Model, got {brief(value)}")
            require_countable(value)
        if name in ("model", "seed", "realisation"):
            value = value if name == "model" else require_whole(name, value)
            for cached in ("_beginning", "_height_at_origin", "_latest"):
                vars(self).pop(cached, None)
        super().__setattr__(name, value)

    @cached_property
    @_wrapping
    def _beginning(self) -> tuple[keys.Moment, float]:
        """The gas at t = 0, and the point of it that is the user's x = 0.

        The trees' own origin lies inside no particle, unlike a typical point. A point that is uniform in a
        stretch is typical, if stretches are accepted in proportion to their length.
        """
        random, species = random_stream(self.seed, self.realisation), _species_table(self.model)
        shares = self.model.right_movers, 1 - self.model.right_movers
        densities = np.outer(species["density"], shares).ravel()
        while True:
            forest = trees.new_forest(random.integers(2**64, dtype=np.uint64), densities)
            moment = keys.new_moment(forest, species, 0.0)
            start, stop = stretch_ends(moment, 2)
            if (origin := start + random.uniform(0, _LONGEST_STRETCH * mean_stretch(moment))) < stop:
                return moment, origin

    def _at(self, time: float) -> keys.Moment:
        """Transfers ask for t = 0 and a later time in turns, so both are kept."""
        first = self._beginning[0]
        if time == 0:
            return first
        if self._latest is None or self._latest[0] != time:
            travels = self.model.bare_speeds[: len(first.gaps)] * time
            self._latest = time, keys.new_moment(first.forest, _species_table(self.model), travels)
        return self._latest[1]

    def _times(self, times: ArrayLike) -> Floats:
        """The times as a new array, if by then no particle travels too far and no default s_max shows."""
        checked = checks.finite_array("times", times).copy()
        longest = checks.LARGEST_COORDINATE / max(float(self.model.bare_speeds.max()), 1e-200)
        checks.require_all(
            "times", checked, np.abs(checked) <= longest, f"within ±{longest:g} at these speeds"
        )
        latest = float(np.abs(checked).max(initial=0))
        if self.model._is_endless and (needed := s_max_for(self.model, latest)) > self.model.s_max:
            raise InputError(
                f"the default s_max of {self.model.s_max} is too small for the time {latest:g}: give the "
                f"Model s_max={needed} or more"
            )
        return checked

    def _heights(self, time: float, ascending: Floats) -> Floats:
        return search.heights_and_peaks(self._at(time), ascending + self._beginning[1])[0]

    def _counts(self, time: float, ascending: Floats) -> Iterator[Floats]:
        """For each point, the particles of each level to its left, up to a constant."""
        return search.peaks_by_level(self._at(time), ascending + self._beginning[1])

    def _transfer_rows(self, time: float, ascending: Floats) -> Iterator[Floats]:
        """δm_s for one point after another, each in the same array, since all at once may not fit."""
        row = np.zeros(self.model.s_max)
        for before, after in zip(self._counts(0.0, ascending), self._counts(time, ascending), strict=True):
            np.subtract(after, before, out=row[: len(after)])
            row *= self.model.sizes
            yield row

    @cached_property
    def _height_at_origin(self) -> float:
        return float(self._heights(0.0, np.zeros(1))[0])

    def magnetisation(self, times: ArrayLike, points: ArrayLike) -> Floats:
        """The sum M(x, t) of the spins ±½ to the left of x, with its constant set by M(0, 0) = 0.

        Parameters
        ----------
        times : array_like
            In any order. No particle may travel further than 1e13.
        points : array_like
            Positions x within ±1e13, in any order. Ask for many at once, since they share most of the work.

        Returns
        -------
        ndarray of shape (time, point)

        Examples
        --------
        Here the spins are up.

        >>> sg.InfiniteGas(sg.Model(s_max=100), seed=1).magnetisation([0], [0, 0.5, 1])
        array([[0.  , 0.25, 0.5 ]])
        """
        times, points = self._times(times), checks.coordinate_array("points", points)
        order, heights = np.argsort(points), np.empty((len(times), len(points)))
        for row, time in enumerate(times.tolist()):
            heights[row, order] = self._heights(time, points[order])
        return (heights - self._height_at_origin) / 2

    def transfers(self, times: ArrayLike, points: ArrayLike) -> Floats:
        """δm_s, the net charge of each species that has crossed each point to the left since t = 0.

        Parameters
        ----------
        times, points : array_like
            As for `magnetisation`.

        Returns
        -------
        ndarray of shape (time, point, s_max)
            Multiples of s, at the index s − 1.

        Examples
        --------
        >>> sg.InfiniteGas(sg.Model(s_max=4), seed=7).transfers(times=[1000], points=[0, 1e6])
        array([[[ 12., -14.,   3.,  -4.],
                [ 14.,  -4.,   0.,   0.]]])
        """
        times, points = self._times(times), checks.coordinate_array("points", points)
        order, result = np.argsort(points), np.empty((len(times), len(points), self.model.s_max))
        for at_time, time in zip(result, times.tolist(), strict=True):
            for index, row in zip(order, self._transfer_rows(time, points[order]), strict=True):
                at_time[index] = row
        return result

    def trajectories(self, times: ArrayLike, species: ArrayLike, chirality: ArrayLike = 1) -> Trajectories:
        """Follow typical particles, which lie far from x = 0 and from each other.

        The k-th one of a species and chirality is the same in every call. Particles of one gas are
        correlated, above all at Δ > 1, so take errors from the scatter between realisations.

        Parameters
        ----------
        times : array_like
            As for `magnetisation`.
        species : array_like of int
            The size of each particle. Large ones are rare: in the paper's gas, about 20,000 of size 1000 are
            within reach in each direction, and 80 of size 5000.
        chirality : {1, -1} or array_like, default 1
            The direction of all, or of each.

        Returns
        -------
        Trajectories

        Examples
        --------
        >>> gas = sg.InfiniteGas(sg.Model(s_max=40_000), seed=7)
        >>> gas.trajectories(times=[1e9], species=[1000] * 3).displacements
        array([[1668636., 2277474., 1161738.]])
        """
        times, sizes = self._times(times), checks.species_array(species, self.model.s_max)
        signs = checks.chirality_array(
            np.full(len(sizes), chirality) if np.isscalar(chirality) else chirality
        )
        checks.require_equal_lengths(species=sizes, chirality=signs)
        followed = Followed(self.model, sizes, signs, self._at)
        positions, displacements = np.empty((2, len(times), len(sizes)))
        for row, time in enumerate(times.tolist()):
            positions[row], displacements[row] = followed.at(time)
            positions[row] -= self._beginning[1]
        return Trajectories._adopting(times=times, positions=positions, displacements=displacements)

    def _counts_to_enclosing(self, edge: float) -> Floats:
        """`_counts` at an edge at t = 0, taken past the particles beyond it that may reach back over it.

        A particle holds only smaller ones, so these are larger than all between them and the edge.
        """
        dilations = self._beginning[0].species["dilation"]
        reaches = _LONGEST_PARTICLE * self.model.sizes[: len(dilations)] * dilations
        counts, level, distance = next(self._counts(0.0, np.array([edge]))).copy(), 0, 1.0
        while (level := max(level, int(np.searchsorted(reaches, distance)))) < len(counts):
            further = next(self._counts(0.0, np.array([edge + np.sign(edge) * distance])))[level:]
            met = np.flatnonzero(further != counts[level:])
            counts[level:] = further
            level, distance = level + 1 + met.max(initial=-1), 2 * distance
        return counts

    @_wrapping
    def state(self, length: float) -> State:
        """The particles within ±length/2 at t = 0, and a few further out, which may hold them.

        Parameters
        ----------
        length : float

        Returns
        -------
        State
            It needs ``boundary="open"``. Within ±length/2, it then moves as this gas does until its edges
            are felt, and its magnetisation differs by a constant.

        Examples
        --------
        >>> len(sg.InfiniteGas(sg.Model(s_max=50), seed=1).state(length=4000).species)
        1032
        """
        if (length := require_length(length)) > _LONGEST_STATE:
            raise InputError(
                f"length must be at most {_LONGEST_STATE:g} to list its particles, got {length:g}"
            )
        first, stop = map(self._counts_to_enclosing, (-length / 2, length / 2))
        # Numbering from the centre of the state, in place of the origin, moves each level by a constant.
        expansions = np.cumsum((first + stop)[::-1])[::-1]
        offsets = np.cumsum(expansions) - (first + stop) / 2 - self._beginning[1]
        forest, modes, runs = self._beginning[0].forest, [], []
        for level in np.flatnonzero(stop > first)[::-1].tolist():
            both = np.array([first[level], stop[level]], dtype=np.int64)
            right = np.array([trees.right_movers_among(forest, level, count) for count in both])
            for mode, (start, end) in enumerate((right, both - right), 2 * level):
                trees.fill_places(forest, mode, start, places := np.empty(end - start))
                modes.append(mode)
                runs.append(places + offsets[level])
        levels, moves_left = np.divmod(np.repeat(modes, list(map(len, runs))), 2)
        is_wide = bool(levels.max(initial=0) >= MAX_SPECIES)
        return State(levels + 1, 1 - 2 * moves_left, np.concatenate([[], *runs]), length, 0, is_wide)
