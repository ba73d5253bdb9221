"""The terms in which a source says what can be measured in its gas."""

from enum import Flag, auto


class Offer(Flag):
    """What a source can give. An observable is measured wherever all that it requires is on offer."""

    NOTHING = 0
    #: All positions, species and displacements.
    PARTICLES = auto()
    #: M(x, t) at any points.
    MAGNETISATION = auto()
    #: The displacements of typical particles.
    TAGGED_PARTICLES = auto()
    #: δm_s across points.
    TRANSFERS = auto()
    #: A gas without ends, whose cuts lie further apart as correlations spread.
    WHOLE_LINE = auto()
    #: A stationary gas, with its theory.
    EQUILIBRIUM = auto()
    #: A state that changes, so that profiles and the transfer across x = 0 are of interest.
    RELAXATION = auto()
    #: A particle's charge may be put at one point, which a spin wall's giant particle forbids.
    POINT_CHARGES = auto()
