"""The resistance law: the drop that drives a flux through a filter, after a given throughput.

Throughput v is filtrate for each unit of area, and flux J is its rate. Δp = μ J R(v) holds
whatever the history of pressure. Every function takes numbers or arrays that broadcast.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rig.physics.carman import REFERENCE_PRESSURE, Cake

Array: TypeAlias = NDArray[np.float64]
Values: TypeAlias = Array | float

MOST_COMPRESSIBILITY = 0.95  # at 1, more pressure gives no more flow and the law has no solution
_LEAST_OPEN = 1e-9  # share of the pores: a plugged filter stays finite, so a solver can back out
_NEWTON_STEPS = 8  # from above, on a convex function; two or three are usual


def cake_drop(shear: Values, cake: Values, compressibility: Values) -> Array:
    """Across a cake whose resistance would be `cake` at 1 bar. `shear` is viscosity times flux."""
    load = np.maximum(shear * cake / REFERENCE_PRESSURE, 1e-300)
    exponent = np.minimum(np.log(load) / (1 - compressibility), 50.0)
    return np.asarray(REFERENCE_PRESSURE * np.exp(exponent))


def cake_resistance(shear: Values, drop: Values, compressibility: Values) -> Array:
    """The inverse of `cake_drop`: the resistance at 1 bar of a cake that takes this drop."""
    bars = np.maximum(drop, 0.0) / REFERENCE_PRESSURE
    return np.asarray(REFERENCE_PRESSURE * bars ** (1 - compressibility) / shear)


def driven_shear(drop: Values, cake: Values, medium: Values, compressibility: Values) -> Array:
    """Viscosity times the flux that this drop drives through cake and medium together."""
    drop = np.maximum(drop, 1e-100)
    by_cake = np.maximum(cake, 1e-100) / cake_resistance(1.0, drop, compressibility)
    shear = 1 / np.maximum(medium / drop, by_cake)
    for _ in range(_NEWTON_STEPS):
        across_cake = cake_drop(shear, cake, compressibility)
        across_medium = shear * medium
        total = across_cake + across_medium
        slope = (across_cake / (1 - compressibility) + across_medium) / total
        shear = shear * (drop / total) ** (1 / slope)
        if np.all(total < 1.001 * drop):
            break  # and that last step squared the error
    return np.asarray(shear)


@dataclass(frozen=True, kw_only=True)
class Resistance:
    """A cake on a medium that may block. A constant left at zero takes its mechanism out.

    One mechanism alone gives a law of Hermia's, and two give one of Bolton, LaCasse and
    Kuriyel's: blocking shrinks the open area, and the rest acts on what the open part has passed.
    """

    medium_resistance: Values
    """Of the clean medium, in 1/m."""
    alpha_c: Values = 0.0
    """The cake's growth at 1 bar, in 1/m²."""
    compressibility: Values = 0.0
    complete_blocking: Values = 0.0
    """Each particle seals a pore. In 1/m: the filter plugs at a throughput of 1 over this."""
    intermediate_blocking: Values = 0.0
    """Particles seal pores or land on each other. In 1/m."""
    standard_blocking: Values = 0.0
    """The pores narrow. In 1/m: the filter plugs at a throughput of 2 over this."""

    @classmethod
    def of(cls, cake: Cake) -> "Resistance":
        return cls(
            medium_resistance=cake.medium_resistance,
            alpha_c=cake.alpha_c,
            compressibility=cake.compressibility,
        )

    def parts(self, throughput: Values) -> tuple[Array, Array]:
        """The resistances of the cake, at 1 bar, and of the medium."""
        sealed = np.minimum(self.complete_blocking * throughput, 1 - _LEAST_OPEN)
        by_complete = -np.log1p(-sealed)
        passed = throughput * _ratio(by_complete, sealed)
        by_intermediate = np.minimum(self.intermediate_blocking * passed, -np.log(_LEAST_OPEN))
        passed = passed * _ratio(np.expm1(by_intermediate), by_intermediate)
        crowding = np.exp(by_complete + by_intermediate)
        bore = np.maximum(1 - self.standard_blocking * passed / 2, _LEAST_OPEN)
        return self.alpha_c * passed * crowding, self.medium_resistance * crowding / bore**2

    def at(self, throughput: Values) -> Array:
        """R(v), with the cake as it is at 1 bar."""
        cake, medium = self.parts(throughput)
        return cake + medium

    def drop(self, flux: Values, throughput: Values, viscosity: Values) -> Array:
        cake, medium = self.parts(throughput)
        shear = viscosity * flux
        return cake_drop(shear, cake, self.compressibility) + shear * medium

    def flux(self, drop: Values, throughput: Values, viscosity: Values) -> Array:
        return driven_shear(drop, *self.parts(throughput), self.compressibility) / viscosity


def _ratio(top: Values, bottom: Values) -> Array:
    """Of two values that tend to zero together."""
    vanishing = np.abs(bottom) < 1e-12
    return np.where(vanishing, 1.0, top / np.where(vanishing, 1.0, bottom))
