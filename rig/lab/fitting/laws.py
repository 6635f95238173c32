"""Carman's law in the forms that are fitted, each as a curve through the points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rig.lab.arrays import Array, Mask
from rig.lab.fitting.readings import NODE_WEIGHTS, FitPoints
from rig.physics.carman import REFERENCE_PRESSURE
from rig.physics.resistance import MOST_COMPRESSIBILITY, cake_drop, driven_shear

_MOST_STEPS = 40  # with room for those that are taken back
_SETTLED = 1e-5  # as a share of each parameter, which is given to three digits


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
    compressibility: float = 0.0
    """The s that a constant pressure's line was bent by. It is not one of the parameters."""
    per_compressibility: Array | float = 0.0
    """The derivative of `fitted` by that s."""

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


def compressed(compressibility: float) -> Law:
    """As `line`, but α follows the drop across the cake. Kp is for α at the whole pressure."""

    def law(points: FitPoints, used: Mask) -> Curve:
        curve = line(points, used)
        if curve.parameters[0] <= 0:
            return curve
        curve = _bent(points, curve.observed, curve.parameters, compressibility)
        damping = 1.0
        # Gauss and Newton's method, in log Kp and in B. SciPy's takes longer to import than to run.
        for _ in range(_MOST_STEPS):
            kp, b = curve.parameters
            misfit = curve.misfit[used]
            units = np.array([kp, curve.observed[used][0]])
            gradient = curve.gradient[used] * units / curve.scale[used, None]
            step = np.linalg.lstsq(gradient, misfit, rcond=None)[0]
            step *= damping / max(np.abs(step).max(), 1.0)
            if np.abs(step).max() < _SETTLED:
                break
            moved = np.array([kp * np.exp(step[0]), b + units[1] * step[1]])
            trial = _bent(points, curve.observed, moved, compressibility)
            if np.linalg.norm(trial.misfit[used]) < np.linalg.norm(misfit):
                curve = trial
                damping = 1.0
            else:
                damping /= 4
        return curve

    return law if compressibility else line


def _bent(points: FitPoints, observed: Array, parameters: Array, slope: float) -> Curve:
    kp, b = parameters
    volume = np.maximum(points.nodes, 1e-30)
    drop = (REFERENCE_PRESSURE * points.pressure / np.median(points.pressure))[:, None]
    medium = max(b, 0.0)
    slowness = drop / driven_shear(drop, kp * volume, medium, slope)
    cake = np.maximum(slowness - medium, 1e-12 * slowness)
    damping = 1 - slope * medium / slowness
    cake_share = cake / slowness * drop / REFERENCE_PRESSURE
    gradient = np.stack((cake / kp / damping, (1 - slope) / damping))
    return Curve(
        parameters,
        observed,
        # Below zero, B goes on as it ends, so that a fit can tell by how much it is below.
        slowness @ NODE_WEIGHTS + (1 - slope) * (b - medium),
        (gradient @ NODE_WEIGHTS).T,
        cake / volume / damping @ NODE_WEIGHTS,
        slope,
        cake * np.log(cake_share) / damping @ NODE_WEIGHTS,
    )


def power(points: FitPoints, used: Mask) -> Curve:
    """Δp = cake · load^exponent + medium · q, where the exponent is 1/(1 − s).

    The load is qV as a share of the last used point's, so `cake` is the drop across the cake
    there. The parameters are cake, medium and exponent.
    """
    from scipy import optimize  # slow to import, and a constant pressure does not need it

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
