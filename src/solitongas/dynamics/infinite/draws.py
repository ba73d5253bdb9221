"""Random numbers that are functions of a 64-bit key, and counts that are exact at every size."""

import math

import numpy as np

from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel

Key = np.uint64

# The constants of SplitMix64.
_STEP, _FIRST, _SECOND = Key(0x9E3779B97F4A7C15), Key(0xBF58476D1CE4E5B9), Key(0x94D049BB133111EB)
_PAIRS, _NIBBLES, _BYTES = Key(0x5555555555555555), Key(0x3333333333333333), Key(0x0F0F0F0F0F0F0F0F)
_ONES = Key(0x0101010101010101)
# Up to so many tosses, counting random bits is quicker than rejection.
_MOST_BITS = 512
_HAT_SLOPE, _HAT_OFFSET = 2 * math.sqrt(2 / math.e), 3 - 2 * math.sqrt(3 / math.e)


@inlined_kernel
def child(key: Key, address: int) -> Key:
    """64 random bits for each address, which may serve as a key in turn."""
    bits = key + Key(np.int64(address)) * _STEP
    bits = (bits ^ (bits >> Key(30))) * _FIRST
    bits = (bits ^ (bits >> Key(27))) * _SECOND
    return bits ^ (bits >> Key(31))


@inlined_kernel
def uniform(key: Key, address: int) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(child(key, address) >> Key(12))) + 0.5) * 2.0**-52


@inlined_kernel
def _ones(bits: Key) -> int:
    bits -= (bits >> Key(1)) & _PAIRS
    bits = (bits & _NIBBLES) + ((bits >> Key(2)) & _NIBBLES)
    return int(np.int64((((bits + (bits >> Key(4))) & _BYTES) * _ONES) >> Key(56)))


@inlined_kernel
def hat_width(variance: float) -> float:
    """That of Stadlober's ratio of uniforms, whose hat then covers Poisson and binomial laws."""
    return _HAT_SLOPE * math.sqrt(variance + 0.5) + _HAT_OFFSET


@inlined_kernel
def _fall_bounds(mean: float, count: float) -> tuple[float, float]:
    """Of `_fall`, from x/(1 + x) ≤ log(1 + x) ≤ x."""
    mode = np.floor(mean)
    excess = (count - mode) * (0.5 * (count - mode + 1) + (mode - mean))
    other = count + 1 if count <= mode else count
    return excess / max(mean, other), excess / min(mean, other)


@bare_kernel
def _fall(mean: float, count: float) -> float:
    """log[P(mode)/P(count)] of a Poisson law. A difference of log Γ would keep no digit at 1e13."""
    mode, total = math.floor(mean), 0.0
    for factor in range(min(mode, int(count)) + 1, max(mode, int(count)) + 1):
        total += abs(math.log1p((factor - mean) / mean))
    return total


@bare_kernel
def _by_rejection(key: Key, mean: float, is_halving: bool) -> float:
    """A Poisson count, or one of two such counts given that their sum is twice the whole number `mean`."""
    width, trial = hat_width(0.5 * mean if is_halving else mean), 0
    while True:
        trial += 2
        height = uniform(key, trial)
        count = np.floor(mean + 0.5 + width * (uniform(key, trial + 1) - 0.5) / height)
        rest, allowed = 2 * mean - count, -2 * math.log(height)
        if count < 0 or (is_halving and rest < 0):
            continue
        least, most = _fall_bounds(mean, count)
        if is_halving:
            others = _fall_bounds(mean, rest)
            least, most = least + others[0], most + others[1]
        # The bounds leave it open so seldom that the long sum adds a few terms to an average draw.
        if least <= allowed < most:
            most = _fall(mean, count) + (_fall(mean, rest) if is_halving else 0.0)
        if most <= allowed:
            return float(count)


@inlined_kernel
def poisson(key: Key, mean: float) -> float:
    return _by_rejection(key, mean, False) if mean > 0 else 0.0


@inlined_kernel
def heads(key: Key, tosses: float) -> float:
    """Binomial(tosses, ½)."""
    bits, total = int(tosses), 0.0
    if bits > _MOST_BITS:
        bits, total = bits & 1, _by_rejection(key, float(bits >> 1), True)
    for word in range(bits >> 6):
        total += _ones(child(key, -1 - word))
    return total + _ones(child(key, 0) & ((Key(1) << Key(bits & 63)) - Key(1)))
