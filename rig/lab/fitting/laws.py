"""Carman's law in the two forms that are fitted, each as a curve through the points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rig.lab.arrays import Array, Mask
from rig.lab.fitting.readings import FitPoints
from rig.physics.carman import REFERENCE_PRESSURE
from rig.physics.resistance import MOST_COMPRESSIBILITY, cake_drop


@dataclass(frozen=True)
class Curve:
    """A law fitted to some of the points, and evaluated at all of them."""

    parameters: Array
    observed: Array
    fitted: Array
    gradient: Array
    """The Jacobian of `fitted`, with a column for each parameter."""
    growth: Array
    """The derivative of `fitted` by the volume."""

    @property
    def scale(self) -> Array:
        return _scale(self.observed)

    @property
    def misfit(self) -> Array:
        """Relative. Above zero, the resistance is greater than the law's."""
        return (self.observed - self.fitted) / self.scale


Law = Callable[[FitPoints, Mask], Curve]


def line(points: FitPoints, used: Mask) -> Curve:
    """Δt/ΔV = Kp V + B, corrected to the median pressure. The parameters are Kp and B."""
    observed = points.pressure / np.median(points.pressure) / points.flow
    gradient = np.column_stack((points.volume, np.ones(len(points))))
    weights = 1 / _scale(observed)[used]
    slope, intercept = np.polyfit(points.volume[used], observed[used], 1, w=weights)
    parameters = np.array([slope, intercept])
    return Curve(parameters, observed, gradient @ parameters, gradient, np.full(len(points), slope))


def power(points: FitPoints, used: Mask) -> Curve:
    """Δp = cake · load^exponent + medium · q, where the exponent is 1/(1 − s).

    The load is qV as a share of the last used point's, so `cake` is the drop across the cake
    there. The parameters are cake, medium and exponent.
    """
    from scipy import optimize  # takes half a second; a constant pressure does not need it

    load = np.maximum(points.flow * points.volume, 0.0)
    load /= load[used][-1] or 1.0
    flow_unit = points.flow.max()

    def solve(compressibility: float) -> tuple[Array, float]:
        terms = (cake_shares(load[used], compressibility), points.flow[used] / flow_unit)
        return optimize.nnls(np.column_stack(terms), points.pressure[used])

    best = optimize.minimize_scalar(
        lambda s: solve(s)[1], bounds=(0, MOST_COMPRESSIBILITY), options={"xatol": 1e-5}
    )
    compressibility = float(best.x) if best.x > 1e-4 else 0.0
    cake, medium = solve(compressibility)[0] / [1, flow_unit]
    exponent = 1 / (1 - compressibility)
    share = cake_shares(load, compressibility)
    gradient = np.column_stack((share, points.flow, cake * share * np.log(load + 1e-300)))
    fitted = cake * share + medium * points.flow
    growth = exponent * cake * share / np.maximum(points.volume, 1e-30)
    return Curve(np.array([cake, medium, exponent]), points.pressure, fitted, gradient, growth)


def cake_shares(load: Array, compressibility: Array | float) -> Array:
    """The drop across the cake as a share of that at a load of 1. It does not depend on α."""
    return cake_drop(load, REFERENCE_PRESSURE, compressibility) / REFERENCE_PRESSURE


def _scale(observed: Array) -> Array:
    """Errors are partly in proportion to the reading and partly fixed."""
    return (observed + float(np.median(observed))) / 2
