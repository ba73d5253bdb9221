"""Euler's solution for a run that starts from a profile, to stand beside what is measured in bins."""

from contextlib import suppress

import numpy as np

from solitongas.arrays import Floats
from solitongas.observables.base import Aggregate
from solitongas.theory.flow import MOMENTS, Flow, NoFlowError


def _flow(aggregate: Aggregate) -> Flow | None:
    setup = aggregate.setup
    if setup.source.start.is_users and (profile := setup.sampler.profile):
        with suppress(NoFlowError):
            return Flow(setup.model, profile, -setup.source.length / 2, setup.source.length / 2)
    return None


def predicted_means(aggregate: Aggregate, time: float, edges: Floats) -> Floats:
    """`Flow.means`, or NaN for one species if there is no solution. It holds only in the bulk."""
    if flow := aggregate.derived(_flow):
        with suppress(NoFlowError):
            return flow.means(time, edges)
    return np.full((len(MOMENTS), 1, len(edges) - 1), np.nan)
