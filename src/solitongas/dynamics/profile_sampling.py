"""Random states of a profile, drawn in one sweep from left to right.

Mapping Poisson points through the mean densities would make the whole profile wander by √N, and so correlate
distant places. Here the particles drawn so far say where x lies in X: at X_s = x − Σ_j a_sj.
"""

import math

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel
from solitongas.dynamics.solver.levels import scattering_sums, with_chiralities
from solitongas.dynamics.state import State
from solitongas.model import Model
from solitongas.theory import profiles, rapidities
from solitongas.theory.equilibrium import free_lengths

# The gas is taken as uniform in a cell within which it varies so little, or that is so short.
_TOLERANCE, _FINEST = 2e-4, 0.25


class ProfileSampler:
    """Draws states of the box from −length/2 to length/2. The profile is evaluated once for all of them."""

    def __init__(self, profile: profiles.Profile, model: Model, length: float) -> None:
        self._model, self._length, self._up = model, length, None
        if profiles.first_look(profile).is_spins:
            self._up = profiles.local_gas(profile, np.arange(int(length)) + 0.5 - length / 2).densities[0]
            return
        gas = profiles.on_mesh(profile, -length / 2, length / 2, _TOLERANCE, _FINEST)
        # A rod is drawn only if none is within its length to the left. With the free length of that stretch,
        # the density of rods is exact however steep it is.
        free = free_lengths(gas.densities)
        for s, (local, total) in enumerate(zip(free, profiles.integral(free, gas.x), strict=True), 1):
            earlier = np.maximum(gas.x[1:] - (2 * s - 1), gas.x[0])
            local[1:] = (total[1:] - np.interp(earlier, gas.x, total)) / (gas.x[1:] - earlier)
        rates = gas.densities / free
        variation = gas.variation + gas._replace(densities=rates).variation
        nodes = profiles.thinned(len(gas.x), lambda a, b: variation[b] - variation[a] > 2 * _TOLERANCE)
        self._edges = gas.x[nodes]

        def by_cell(values: Floats) -> Floats:
            return np.diff(profiles.integral(values, gas.x)[..., nodes]) / np.diff(self._edges)

        self._rates = np.ascontiguousarray(by_cell(rates).T)
        is_plain = (gas.spread == 1).all() and not gas.drift.any()
        self._rapidity_laws = None if is_plain else (by_cell(gas.drift), by_cell(gas.spread))
        mean = profiles.integral(gas.densities.sum(axis=0), gas.x)[-1]
        self._usual_count = int(mean + 4 * math.sqrt(mean)) + len(rates) + 1

    def __call__(self, random: np.random.Generator) -> State:
        """One state. That of spins has no directions yet."""
        if self._up is not None:
            return State.from_spins(random.random(len(self._up)) < self._up)
        species, auxiliary, cells = self._swept(random)
        counts = np.bincount(species)[::-1]
        sizes = np.arange(len(counts))[::-1]
        if np.count_nonzero(counts) > 1:
            order = np.argsort(-species.astype(np.int16), kind="stable")
            species, auxiliary, cells = species[order], auxiliary[order], cells[order]
        # The sweep has counted only the particles to the left of each, where the contraction map takes half
        # of all others.
        auxiliary += np.repeat((scattering_sums(sizes, counts) - (2 * sizes - 1)) / 2, counts)
        if self._model.rapidities is None:
            drawn = np.where(random.random(len(cells)) < self._model.right_movers, 1.0, -1.0)
        else:
            drawn = rapidities.draw(self._model, len(cells), random)
        if self._rapidity_laws:
            drawn = self._rapidity_laws[0][cells] + self._rapidity_laws[1][cells] * drawn
        chirality, arranged = with_chiralities(counts, auxiliary, moves_right := drawn >= 0)
        has_moduli = self._rapidity_laws or self._model.rapidities
        moduli = with_chiralities(counts, np.abs(drawn), moves_right)[1] if has_moduli else None
        return State._adopting(
            species=species,
            chirality=chirality,
            auxiliary=arranged,
            length=self._length,
            redraws=0,
            moduli=moduli,
        )

    def _swept(self, random: np.random.Generator) -> tuple[Integers, Floats, Integers]:
        """The size, X and cell of each particle, in the order of the sweep."""
        waits = random.standard_exponential(self._usual_count)
        while True:
            species, cells = np.empty(len(waits), np.int64), np.empty(len(waits), np.int32)
            auxiliary, work = np.empty(len(waits)), np.empty((4, self._rates.shape[1]))
            if (count := _sweep(self._edges, self._rates, waits, work, species, auxiliary, cells)) >= 0:
                return species[:count], auxiliary[:count], cells[:count]
            waits = np.r_[waits, random.standard_exponential(len(waits))]


@bare_kernel
def _sweep(
    edges: Floats,
    rates: Floats,
    waits: Floats,
    work: Floats,
    species: Integers,
    auxiliary: Floats,
    cells: Integers,
) -> int:
    """Run the Poisson process of each species, and return the number of points, or −1 if `waits` run out.

    By species, `resumes` is the x up to which its process is known, and `wait` what is left of the
    exponential to its next point. A new particle adds its scattering length to `resumes`, to `shift` = x − X,
    and to `last`, the x at which the species' latest X now lies.
    """
    kinds, count = rates.shape[1], 0
    resumes, wait, shift, last = work[0], work[1], work[2], work[3]
    for k in range(kinds):
        resumes[k], wait[k], shift[k], last[k] = edges[0], waits[k], 0.0, -np.inf
    for cell in range(len(rates)):
        rate = rates[cell]
        while True:
            x, drawn = edges[cell + 1], -1
            for k in range(kinds):
                if wait[k] < rate[k] * (x - resumes[k]):
                    x, drawn = resumes[k] + wait[k] / rate[k], k
            for k in range(kinds):
                wait[k] = max(0.0, wait[k] - rate[k] * max(0.0, x - resumes[k]))
                resumes[k] = max(resumes[k], x)
            if drawn < 0:
                break
            if count + kinds == len(waits):
                return -1
            species[count], auxiliary[count], cells[count] = drawn + 1, x - shift[drawn], cell
            wait[drawn] = waits[count + kinds]
            for k in range(kinds):
                length = 2 * min(k, drawn) + 2 - (k == drawn)
                resumes[k] += length
                shift[k] += length
                last[k] = x if k == drawn else last[k] + length
                if last[k] >= edges[-1]:  # It would push an earlier particle out of the box.
                    return count
            count += 1
    return count
