"""Slow and plain versions of the engine, which share no code with it."""

import numpy as np
from scipy.optimize import isotonic_regression


def scattering_lengths(species):
    species = np.asarray(species, dtype=int)
    return 2 * np.minimum.outer(species, species) - np.equal.outer(species, species)


def pairwise_auxiliary(x, species):
    x = np.asarray(x, dtype=float)
    return x - 0.5 * (scattering_lengths(species) * np.sign(np.subtract.outer(x, x))).sum(axis=1)


def pairwise_boxes(species, length):
    lengths = scattering_lengths(species)
    return length - lengths.sum(axis=1) + np.diag(lengths)


def sorting_inverse(auxiliary, species):
    """The level merge with a general sort at every step."""
    sizes = sorted(set(np.asarray(species).tolist()), reverse=True)
    y, ids = np.empty(0), np.empty(0, dtype=int)
    for size, smaller in zip(sizes, [*sizes[1:], 0], strict=False):
        own = np.flatnonzero(species == size)
        own = own[np.argsort(auxiliary[own])]
        z = auxiliary[own] - (np.arange(len(own)) - (len(own) - 1) / 2)
        order = np.argsort(np.concatenate([isotonic_regression(z).x, y]), kind="stable")
        y, ids = np.concatenate([z, y])[order], np.concatenate([own, ids])[order]
        y = y + (size - smaller) * (2 * np.arange(len(y)) - (len(y) - 1))
    return y[np.argsort(ids)]


def envelope_of_tents(auxiliary, species):
    """H(x), as the highest of the background and one tent on every particle, built level by level."""

    def path(x):
        tents = heights - np.abs(np.subtract.outer(x, y))
        return np.maximum(tents.max(axis=1, initial=-np.inf), -(x + charge))

    y, heights, charge = np.empty(0), np.empty(0), 0
    for size in range(max(species, default=0), 0, -1):
        own = np.sort(auxiliary[species == size])
        z = own - (np.arange(len(own)) - (len(own) - 1) / 2)
        keys = isotonic_regression(z).x if len(z) else z
        order = np.argsort(np.concatenate([keys, y]), kind="stable")
        heights = np.concatenate([path(keys), heights])[order] + 1
        y = np.concatenate([z, y])[order] + 2 * np.arange(len(order)) - (len(order) - 1)
        charge += len(y)
    return path


def carrier_step(cells):
    """The box-ball automaton: a carrier takes every ball, and leaves one in each empty box while it can."""
    load, after = 0, []
    for ball in cells:
        after.append(not ball and load > 0)
        load += 1 if ball else -after[-1]
    return after + [True] * load


def folded_snapshot(model, state, t, boundary):
    """Positions and displacements from the folding formula, particle by particle."""
    free = state.auxiliary + state.rapidity * model.bare_speeds[state.species - 1] * t
    reflections = np.zeros(len(free))
    if boundary == "walls":
        box = pairwise_boxes(state.species, state.length)
        reflections = np.floor((free + box / 2) / box)
        free = box / 2 - np.abs(np.mod(free + box / 2, 2 * box) - box)
    x = sorting_inverse(free, state.species)
    unfolded = reflections * state.length + (-1) ** reflections * x
    return x, unfolded - sorting_inverse(state.auxiliary, state.species)


def hard_rods(x, velocities, rod, wall, duration):
    """Rods followed from collision to collision; their centres turn at ±wall. Labels go with velocities.

    Returns positions, and the distance that each label has gone along its own direction of motion.
    """
    x, velocities, gone = np.array(x), np.array(velocities), np.zeros(len(x))
    labels = np.argsort(x)
    while True:
        closing = -np.diff(velocities[labels])
        gaps = np.diff(x[labels]) - rod
        to_collision = np.divide(gaps, closing, out=np.full(len(gaps), np.inf), where=closing > 0)
        to_wall = (wall - x * np.sign(velocities)) / np.abs(velocities)
        step = min(to_collision.min(), to_wall.min(), duration)
        x, gone = x + velocities * step, gone + np.abs(velocities) * step
        if step == duration:
            return x, gone
        duration -= step
        if step == to_wall.min():
            velocities[to_wall.argmin()] *= -1
        else:
            k = to_collision.argmin()
            pair = labels[k : k + 2].copy()
            gone[pair] += np.sign(velocities[pair]) * [rod, -rod]
            x[pair], labels[k : k + 2] = x[pair[::-1]], pair[::-1]


def standard_scores(samples, expected):
    """How many standard errors the mean over independent rows lies from `expected`."""
    samples = np.asarray(samples, dtype=float)
    return (samples.mean(axis=0) - expected) / (samples.std(axis=0, ddof=1) / np.sqrt(len(samples)))


def lapped_auxiliary(x, species, length):
    """The contraction map on a ring, for positions that are not wrapped."""
    laps = 2 * np.floor(np.subtract.outer(x, x) / length) + 1
    np.fill_diagonal(laps, 0)
    return x - 0.5 * (scattering_lengths(species) * laps).sum(axis=1)


def lap_matrix(species, length):
    """Column i is what a lap of particle i adds to every X."""
    lengths = scattering_lengths(species)
    return lengths + np.diag(length - lengths.sum(axis=1))


def flipping_rods(x, velocities, length, rate, times, random, is_ring=False):
    """Rods of length 1 from event to event: collisions, flips, and walls at ±length/2 unless it is a ring.

    Returns the x of each label, not wrapped, and its velocity, by time. Labels go with velocities.
    """
    order = np.argsort(x)
    x, velocities, labels = np.array(x, float)[order], np.array(velocities, float)[order], order.copy()
    laps, now, found, count = np.zeros(len(x)), 0.0, [], len(x)
    next_flip = random.exponential(1 / (rate * count)) if rate else np.inf
    for time in times:
        while True:
            gaps = np.append(np.diff(x), x[0] + length - x[-1] if is_ring else np.inf) - 1
            closing = velocities - np.roll(velocities, -1)
            collisions = np.divide(gaps, closing, out=np.full(count, np.inf), where=closing > 0)
            walls = np.full(count, np.inf)
            if not is_ring:
                np.divide(length / 2 - x * np.sign(velocities), abs(velocities), walls, where=velocities != 0)
            steps = [time - now, collisions.min(), walls.min(), next_flip - now]
            x, now = x + velocities * min(steps), now + min(steps)
            if (event := np.argmin(steps)) == 0:
                break
            if event == 1:
                pair = [k := collisions.argmin(), (k + 1) % count]
                laps[labels[pair]] += [1, -1] if k == count - 1 else 0
                velocities[pair], labels[pair] = velocities[pair[::-1]], labels[pair[::-1]]
            elif event == 2:
                velocities[walls.argmin()] *= -1
            else:
                velocities[random.integers(count)] *= -1
                next_flip += random.exponential(1 / (rate * count))
        found.append([x[labels.argsort()] + laps * length, velocities[labels.argsort()]])
    return np.moveaxis(found, 1, 0)
