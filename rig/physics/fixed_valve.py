"""The closed form for a rigid cake behind a pump and a valve that stays put.

After Friso, Bortolini and Cerruto. The medium is neglected, g = V/V₀ and τ = t/t₀.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FixedValve:
    area: float
    shutoff_pressure: float
    beta0: float
    viscosity: float
    alpha_c: float

    @property
    def time_scale(self) -> float:
        return 2 * self.shutoff_pressure / (self.viscosity * self.alpha_c * self.beta0**2)

    @property
    def volume_scale(self) -> float:
        return self.beta0 * self.area * self.time_scale

    def time(self, volume: float) -> float:
        return self.time_scale * _tau(volume / self.volume_scale)

    def volume(self, time: float) -> float:
        return self.volume_scale * _solve(_tau, time / self.time_scale)

    def best_volume(self, downtime: float) -> float:
        """The volume at which stopping gives the highest mean flow."""
        return self.volume_scale * _solve(_tangent_reach, downtime / self.time_scale)


def _tau(g: float) -> float:
    return (g * (g + math.hypot(1, g)) + math.asinh(g)) / 2


def _tangent_reach(g: float) -> float:
    return g * (g + math.hypot(1, g)) - _tau(g)


def _solve(rising: Callable[[float], float], target: float) -> float:
    from scipy.optimize import brentq  # slow to import

    # Both functions exceed g²/2, which brackets the root.
    return float(brentq(lambda g: rising(g) - target, 0.0, math.sqrt(2 * target) + 1))
