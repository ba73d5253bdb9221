"""The measured quantities. Register a new one in `OBSERVABLES`."""

from solitongas.observables.base import Observable
from solitongas.observables.census import Census
from solitongas.observables.displacement_histograms import DisplacementHistograms
from solitongas.observables.displacement_moments import DisplacementMoments
from solitongas.observables.structure_factor import StructureFactor
from solitongas.observables.trajectories import KeptTrajectories
from solitongas.observables.transfers import Transfers

OBSERVABLES: tuple[type[Observable], ...] = (
    Census,
    DisplacementMoments,
    DisplacementHistograms,
    Transfers,
    StructureFactor,
    KeptTrajectories,
)
