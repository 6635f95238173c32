"""The cloth that a bag house needs to take the dust out of a gas."""

import math
from dataclasses import dataclass

from rig.physics.hydraulics import driven_flow

# The units in which the constants Kf and Kd are published, with cP, g/m³ and minutes.
INCH_OF_WATER = 249.0889
FOOT_PER_MINUTE = 0.3048 / 60

FABRICS = {
    "cotton": 2.5,
    "wool": 0.5,
    "nylon": 3.7,
    "glass-fibre": 2.6,
    "polyester": 0.8,
    "ptfe": 2.4,
}
"""Kf, at the high end of each fabric's range."""


@dataclass(frozen=True)
class BagHouse:
    velocity: float
    area: float
    bags: int | None


def size_bag_house(
    *,
    flow: float,
    viscosity: float,
    dust: float,
    time: float,
    pressure: float,
    kf: float,
    kd: float,
    bag_area: float | None = None,
) -> BagHouse:
    """Solves Δp = Kf μ v + ½ Kd μ c t v² for the face velocity v.

    `flow` and `dust` are those at the filter, and `pressure` is the drop after `time` without
    cleaning. All is SI but `kf` and `kd`, which are taken as they are published.
    """
    centipoise = viscosity * 1e3
    grams = dust * 1e3
    minutes = time / 60
    velocity = FOOT_PER_MINUTE * driven_flow(
        pressure / INCH_OF_WATER, kd * centipoise * grams * minutes / 2, kf * centipoise
    )
    area = flow / velocity
    return BagHouse(velocity, area, math.ceil(area / bag_area) if bag_area else None)
