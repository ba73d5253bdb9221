"""Euler's solution for a run that starts out of equilibrium, to stand beside what is measured in bins."""

from contextlib import suppress

import numpy as np

from solitongas.arrays import Floats
from solitongas.errors import InputError
from solitongas.observables.base import Aggregate
from solitongas.observables.charge.binning import in_bulk
from solitongas.theory.flow import MOMENTS, Flow, NoFlowError
from solitongas.theory.profiles import Profile

# To either side of a ring. More would take minutes to solve.
_MOST_COPIES = 30


def _repeated(profile: Profile, period: float) -> Profile:
    return lambda x: profile((x + period / 2) % period - period / 2)


def _flow(aggregate: Aggregate) -> Flow | None:
    """A ring is solved as the middle of a row of copies, whose ends are out of the signals' reach."""
    setup, source = aggregate.setup, aggregate.setup.source
    if not (source.start.is_users and (profile := setup.sampler.profile)):
        return None
    half = source.length / 2
    if source.period < np.inf:
        profile = _repeated(profile, source.period)
        half += source.period - source.like_line(source.t_max)
    with suppress(InputError):  # A profile that could be drawn may still vary too much for theory.
        return Flow(setup.model, profile, -half, half) if half < _MOST_COPIES * source.length else None
    return None


def predicted_means(aggregate: Aggregate, time: float, edges: Floats) -> Floats:
    """`Flow.means`, or NaN for one species if there is no solution. It is NaN outside the bulk."""
    if flow := aggregate.derived(_flow):
        with suppress(NoFlowError):
            return np.where(in_bulk(aggregate.setup.source, edges, time), flow.means(time, edges), np.nan)
    return np.full((len(MOMENTS), 1, len(edges) - 1), np.nan)


def predicted_charge(aggregate: Aggregate, time: float, edges: Floats) -> Floats:
    """Per length in each bin, for a profile or a domain wall."""
    if time and (steps := aggregate.setup.source.start.predicted_steps(aggregate.setup.model)):
        return steps.mean_charge(edges / time)
    densities = predicted_means(aggregate, time, edges)[0]
    return np.arange(1, len(densities) + 1) @ densities
