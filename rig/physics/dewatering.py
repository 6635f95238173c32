"""The textbook laws of squeezing, blowing and washing a cake.

They stand in where a step has not been measured. A measured step is followed by its own curve.
"""

import math

import numpy as np

from rig.physics.hydraulics import crossing
from rig.physics.resistance import Array

_CREEP_RATE = 0.1  # of the time factor
_WAKEMAN_CROSSING = 2.125  # where his two branches meet
_MOST_RATIO = 100.0  # far beyond any wash


def squeezed_share(time_factor: Array, creep: float = 0.0) -> Array:
    """Of all that a squeeze can press out of a filter cake (Terzaghi and Voigt).

    The time factor is i²Cₑt/ω², so twice the cake takes four times as long.
    """
    primary = 1 - np.exp(-(math.pi**2) * time_factor / 4)
    return np.asarray((1 - creep) * primary + creep * (1 - np.exp(-_CREEP_RATE * time_factor)))


def blown_share(time_factor: Array) -> Array:
    """Of all the liquid that gas can drive out of a cake (Wakeman)."""
    early = 1.08 * time_factor**0.88
    late = 1.46 * time_factor**0.48
    return np.asarray(1 - 1 / (1 + np.where(time_factor < _WAKEMAN_CROSSING, early, late)))


def washings_strength(wash_ratio: float, dispersion: float) -> float:
    """The concentration of the washings, as a share of the first (the dispersion model).

    `dispersion` is uL/D. It must be below 700, where exp overflows.
    """
    if wash_ratio <= 0:
        return 1.0
    root = math.sqrt(dispersion / wash_ratio) / 2
    ahead = math.erfc((1 - wash_ratio) * root)
    behind = math.exp(dispersion) * math.erfc((1 + wash_ratio) * root)
    return 1 - (ahead + behind) / 2


def wash_ratio_to(strength: float, dispersion: float) -> float:
    """The wash ratio at which the washings have fallen to this share of the first."""
    return crossing(lambda ratio: washings_strength(ratio, dispersion) - strength, 0.0, _MOST_RATIO)
