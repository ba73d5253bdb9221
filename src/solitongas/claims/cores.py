"""The checks on the core of a large particle's displacement, which quantiles describe."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from solitongas import reference
from solitongas.claims import windows
from solitongas.claims.rule import Comparison
from solitongas.claims.windows import EXPONENT_TOLERANCE, TooLittleData, describe
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate
from solitongas.observables.displacement.quantiles import LEVELS, CoreShape, cores

#: The observables whose data these measurements read.
OBSERVABLES = {"DisplacementQuantiles"}

# A quartile settles with far fewer samples than a fourth moment.
_FEWEST_PARTICLES = 1000
_SMALLEST_SIZE, _LATEST_SCALED_TIME, _DECADE = 20, 0.1, 10


def _window(gas: Aggregate) -> tuple[list[int], float]:
    """The two largest well-filled bands, and the last time at which both have t ≪ s³."""
    found, last = gas.derived(cores), windows.last_time(gas, "displacement")
    usable = (found.firsts >= _SMALLEST_SIZE) & (found.firsts <= windows.untruncated_species(gas))
    bands = np.flatnonzero(usable & (found.particles[windows.index_at(gas, last)] >= _FEWEST_PARTICLES))[-2:]
    if len(bands) < 2:
        raise TooLittleData(
            f"it needs {_FEWEST_PARTICLES} particles in each of two octaves of size from {_SMALLEST_SIZE} "
            "up: more realisations, a larger s_max, or in the infinite gas more tagged_species"
        )
    return bands.tolist(), min(last, _LATEST_SCALED_TIME * float(found.firsts[bands[0]]) ** 3)


def kpz_width(gas: Aggregate, back: float) -> Iterator[Comparison]:
    found, (bands, last) = gas.derived(cores), _window(gas)
    indices, ranges = windows.indices_up_to(gas, last / back, _DECADE), found.shape.interquartile_range
    rough = found.rough[indices]
    for band in bands:
        measured = jackknife.exponent(gas.setup.times[indices], ranges[:, indices, band])
        window = describe(gas, indices, found.firsts[band], found.lasts[band])
        quantity = f"exponent in t of the interquartile range from s = {found.firsts[band]}"
        yield Comparison(quantity, measured, 2 / 3, EXPONENT_TOLERANCE, window, rough=rough[:, band].any())
    measured = jackknife.exponent(found.firsts[bands], ranges[:, indices][..., bands]).mean(axis=1)
    window = describe(gas, indices, found.firsts[bands[0]], found.lasts[bands[-1]])
    quantity = "exponent in s of the interquartile range"
    yield Comparison(quantity, measured, 0, EXPONENT_TOLERANCE, window, rough=rough[:, bands].any())


def _baik_rains_core() -> CoreShape:
    x = np.linspace(-8, 12, 20_001)
    density = reference.baik_rains_pdf(x)
    return CoreShape.of(np.interp(LEVELS, (density.cumsum() - density / 2) / density.sum(), x))


def baik_rains_core(gas: Aggregate, back: float) -> Iterator[Comparison]:
    found, ((band, _), last), law = gas.derived(cores), _window(gas), _baik_rains_core()
    index = windows.index_at(gas, last / back)
    window, tails = describe(gas, index, found.firsts[band], found.lasts[band]), float(law.tail_ratio)
    measured, tolerance = found.shape.tail_ratio[:, index, band], windows.RELATIVE_TOLERANCE * tails
    compared = partial(Comparison, rough=found.rough[index, band])
    yield compared("range from 2% to 98%, in interquartile ranges", measured, tails, tolerance, window)
    measured, predicted = found.shape.quartile_skewness[:, index, band], float(law.quartile_skewness)
    yield compared("skewness of the quartiles", measured, predicted, windows.SHAPE_TOLERANCE, window)
