"""The vector kernels against the portable ones, bit for bit.

A process has one width. The last test repeats the others at each width that this processor can run.
"""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import llvmlite.binding
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import solitongas as sg
from solitongas.dynamics.compiling.jit import bare_kernel
from solitongas.dynamics.compiling.processor import LANES, lanes_for
from solitongas.dynamics.compiling.vectors import load, store
from solitongas.dynamics.solver.level_merge import solve
from solitongas.dynamics.solver.levels import arrange
from solitongas.dynamics.solver.merging import STRANDS, merge_and_expand
from solitongas.dynamics.solver.pooling import pool_violators
from solitongas.dynamics.solver.vector_merging import merge_vectors
from solitongas.dynamics.solver.vector_pooling import pool_vectors
from solitongas.dynamics.solver.workspace import Workspace

in_vectors = pytest.mark.skipif(LANES == 1, reason="numba compiles for a processor without AVX2")
quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
seeds, lengths = st.integers(0, 2**32), st.integers(0, 20) | st.integers(0, 400)
# From all equal to hardly any ties.
spreads = st.sampled_from([0, 1, 4, 100, 1e13])
MODEL, GUARD = sg.Model(s_max=30), 16


def tied_numbers(random, count, spread):
    """Half-integers, zeros of both signs, their nearest neighbours, and others."""
    numbers = random.uniform(-spread, spread, count)
    lattice = np.round(2 * numbers) / 2 * random.choice([-1, 1], count)
    return np.choose(random.choice([0, 0, 0, 1, 2], count), [lattice, np.nextafter(lattice, 0.3), numbers])


class Guarded:
    """Hands out arrays that are full of junk, between guards that must stay as they are."""

    def __init__(self, junk):
        self.junk, self.blocks = junk, []

    def __call__(self, size, dtype=float, start=()):
        block = np.full(size + 2 * GUARD, self.junk if dtype is float else 2**32 - 1, dtype)
        self.blocks.append((block, block[:GUARD].tobytes()))
        block[GUARD : GUARD + len(start)] = start
        return block[GUARD:-GUARD]

    def are_intact(self):
        return all(block[:GUARD].tobytes() == was == block[-GUARD:].tobytes() for block, was in self.blocks)


guards = st.sampled_from([np.nan, -1e300, 1e300]).map(Guarded)


@in_vectors
@quick
@given(seeds, lengths, lengths, spreads, st.sampled_from([-1.0, 2.0, 6.0]), guards)
@example(0, 0, 0, 0, 2.0, Guarded(np.nan))
@example(0, 0, 300, 1, 2.0, Guarded(np.nan))
@example(0, 300, 0, 1, 2.0, Guarded(np.nan))
def test_merges_agree(seed, split, members, spread, rod, guarded):
    random, total = np.random.default_rng(seed), split + members
    larger, own, keys, slopes = (
        tied_numbers(random, n, spread) for n in (split, members, members, split + 1)
    )
    larger, keys, ids = np.sort(larger), np.sort(keys), random.integers(2**32, size=total)

    def merged(merge, gap):
        size, junk = total + 2 * gap, np.zeros(gap)
        values = guarded(size, float, np.r_[larger, junk, own])
        all_keys = guarded(size, float, np.r_[np.zeros(split), junk, keys])
        all_ids = guarded(size, np.uint32, np.r_[ids[:split], junk, ids[split:]])
        out, out_ids, out_slopes = guarded(size), guarded(size, np.uint32), guarded(size)
        scratch = guarded(size, np.uint32) if gap > 1 else np.empty(STRANDS, np.int64)
        paths = guarded(size, float, slopes), out_slopes
        merge(values, all_keys, all_ids, split, total, rod, out, out_ids, scratch, *paths, seed % 2 == 0)
        return out[:total].tobytes(), out_ids[:total].tobytes(), out_slopes[: total + 1].tobytes()

    assert merged(merge_vectors, LANES) == merged(merge_and_expand, 1)
    assert guarded.are_intact()


@in_vectors
@quick
@given(seeds, lengths, spreads, st.sampled_from([-1, 0, 0.25, 0.5, 1, 3]), guards)
@example(0, 0, 0, 0, Guarded(np.nan))
@example(0, 2, 0, -1, Guarded(np.nan))
@example(0, 5000, 1, 0.5, Guarded(np.nan))
def test_pooling_agrees(seed, count, spread, slope, guarded):
    values = tied_numbers(np.random.default_rng(seed), count, spread)
    values += slope * np.arange(count) if slope else -0.0
    expected = np.empty(count + 1)
    pool_violators(np.r_[values, 0], count, expected, *np.empty((2, count + 1), np.uint32))
    size = count + 2 * LANES
    keys, scratch = guarded(size), (guarded(size, np.uint32), guarded(size, np.uint32), guarded(size))
    pool_vectors(guarded(size, float, values), count, keys, *scratch)
    assert keys[:count].tobytes() == expected[:count].tobytes()
    assert guarded.are_intact()


@quick
@given(seeds, lengths, lengths, spreads, guards)
@example(0, 400, 400, 4, Guarded(np.nan))
@example(0, 2000, 400, 1, Guarded(np.nan))
def test_ascending_points_get_the_bits_of_points_in_any_order(seed, particles, count, spread, guarded):
    random = np.random.default_rng(seed)
    peaks, heights, points = (tied_numbers(random, n, spread) for n in (particles, particles, count))
    field = sg.SpinField(guarded(particles, float, np.sort(peaks)), guarded(particles, float, heights), 7)
    order = np.argsort(points)
    ascending = field.magnetisation(guarded(count, float, points[order]))
    assert ascending.tobytes() == field.magnetisation(points)[order].tobytes()
    assert guarded.are_intact()


def test_a_snapshot_does_not_depend_on_what_its_workspace_held():
    state = sg.sample(MODEL, 3000, seed=1)
    motion, count = sg.Motion(MODEL, state, "open"), len(state.species)
    levels, along, _ = arrange(state.species, state.chirality, state.auxiliary)
    speeds, boxes = MODEL.bare_speeds[levels.sizes - 1], np.full(len(levels.sizes), np.inf)
    for junk in (np.nan, -1e300, 1e300):
        guarded, work = Guarded(junk), Workspace.for_levels(levels)
        rows = [guarded(len(row), np.uint32 if row.dtype == np.uint32 else float) for row in work[:6]]
        flight, positions = (guarded(count, float, along), levels, speeds, boxes, 70.0), guarded(count)
        solve(*flight, Workspace(*rows, *work[6:]), positions, None)
        assert positions.tobytes() == motion.at(70.0)[0].tobytes()
        assert guarded.are_intact()


@pytest.mark.parametrize(
    ("features", "lanes"),
    [
        ("", 1),
        ("+sse2,+avx,-avx2,-avx512f", 1),
        ("+avx,+avx2,-avx512f,-avx512vl", 4),
        ("+avx2,+avx512f", 4),
        ("+avx2,+avx512f,+avx512vl", 8),
        ("+avx2,+avx512f,+avx512vl,-fma", 4),
        ("+avx2,+avx512f,+avx512vl,-avx512f", 4),
        ("+avx2,+avx512f,+avx512vl,-avx", 1),
    ],
)
def test_the_width_follows_the_features(features, lanes):
    assert lanes_for(features) == lanes


def digest_of_many_snapshots():
    """Thermal states, and clumps full of ties with every count of particles up to several vectors."""
    random, digest = np.random.default_rng(1), hashlib.sha256()
    states = [sg.sample(MODEL, length, seed=1) for length in (10, 600, 20_000)]
    for count in [*range(40), 127, 128, 129, 500]:
        species, chirality = random.geometric(random.uniform(0.4, 1), count), random.choice([1, -1], count)
        states.append(sg.State(species, chirality, tied_numbers(random, count, count / 2), 12 * count + 1))
    for state in states:
        points = np.arange(-2 * len(state.species), 2 * len(state.species), 1.5)
        for boundary in ["walls", "open"] + ["ring"] * bool(2 * state.species.sum() < state.length):
            motion = sg.Motion(MODEL, state, boundary)
            for t in (0, 0.5, -30, 4321.1):
                digest.update(np.array(motion.at(t)).tobytes())
                *arrays, field = motion.with_spins(t)
                digest.update(
                    np.r_[*arrays, field.peaks, field.heights, field.magnetisation(points)].tobytes()
                )
    return digest.hexdigest()


@bare_kernel
def copy_vector(array, source, target):
    store(array, target, load(array, source))


def report():
    """Runs in a process of its own, where every index is checked."""
    if LANES > 1:
        test_merges_agree()
        test_pooling_agrees()
        test_ascending_points_get_the_bits_of_points_in_any_order()
        copy_vector(np.zeros(LANES + 1), 0, 1)
        for places in [(2, 0), (0, 2), (-1, 0), (0, -1)]:
            with pytest.raises(IndexError, match="a vector leaves its array"):
                copy_vector(np.zeros(LANES + 1), *places)
    print(json.dumps([LANES, digest_of_many_snapshots()]))


@pytest.mark.slow
@pytest.mark.parametrize(("features", "lanes"), [("", 1), ("+avx2", 4), ("+avx2,+avx512f,+avx512vl", 8)])
def test_every_width_gives_the_same_bits_and_stays_inside_its_arrays(features, lanes):
    if lanes > lanes_for(llvmlite.binding.get_host_cpu_features().flatten()):
        pytest.skip("this processor lacks the instructions")
    target = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features, "NUMBA_DISABLE_JIT": "0"}
    done = subprocess.run(
        [sys.executable, "-c", "import test_vector_paths; test_vector_paths.report()"],
        cwd=Path(__file__).parent,
        env=os.environ | target | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [lanes, digest_of_many_snapshots()]
