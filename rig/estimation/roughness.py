"""The ways in which readings may depart from a smooth cake, and how large each is likely to be."""

from dataclasses import replace
from typing import NamedTuple

from rig.estimation.least_squares import Scatter

OTHER_FEED = 0.6  # as a logarithm: a cake of about half the usual resistance, or twice it


class Roughness(NamedTuple):
    """The size of each source of misfit."""

    noise: float
    """As a multiple of what the instruments show from one reading to the next."""
    flow_drift: float
    """As a share of the flow."""
    gauge_drift: float
    """As a share of the pressure scale."""
    wander: float
    """This and the next two are of the logarithm of growth."""
    start: float
    bend: float
    novelty: float = 0.0
    """How far today's feed is from the remembered one, as a logarithm, beyond the usual scatter."""


# For each field of `Roughness`: the sizes that are tried, and their odds before any reading.
SCATTERS = (
    Scatter((1.0, 1.5, 2.5, 6.0), (8, 3, 1, 0.3)),
    Scatter((0.0, 0.002, 0.006, 0.02), (4, 2, 1, 0.3)),
    Scatter((0.0, 0.0007, 0.002, 0.006), (4, 2, 1, 0.3)),
    Scatter((0.0, 0.025, 0.07, 0.2, 0.7), (3, 3, 2, 0.3, 0.02)),
    Scatter((0.0, 0.2, 0.7, 2.0), (3, 2, 2, 0.5)),
    Scatter((0.0, 0.06, 0.2, 0.6, 1.8), (2, 2, 3, 2, 0.1)),
)
# A remembered course already has the usual start and bend.
REMEMBERED_SCATTERS = (
    *SCATTERS[:-2],
    replace(SCATTERS[-2], odds=(3, 2, 0.3, 0.03)),
    replace(SCATTERS[-1], odds=(3, 4, 1, 0.05, 0.005)),
    Scatter((0.0, OTHER_FEED / 4, OTHER_FEED), (20, 2, 1)),
)
