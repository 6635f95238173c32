"""α, Rm and s from a fit, each only once the data support it."""

import math
from dataclasses import replace

from rig.estimation.cake_fit import CakeFit
from rig.estimation.estimate import Z90, Estimate, Interval
from rig.estimation.forecast import Present
from rig.estimation.pump_fit import GAUGE_GAIN_ERROR
from rig.physics.process import Process

# The widest half-intervals that are shown: a wider one would size no filter.
_ALPHA_SHARE = 0.3
_MEDIUM_SHARE = 0.5
_NEGLIGIBLE_MEDIUM = 0.02  # of the whole resistance: then "next to nothing" is known, at least
_COMPRESSIBILITY = 0.15
_PRESSURE_RANGE = 1.3  # s shows only when the pressure varies


def with_constants(estimate: Estimate, fit: CakeFit, now: Present, process: Process) -> Estimate:
    points = fit.points
    gain_error = now.gain_error
    solids = process.solids
    value = float(fit.cake_drops[-1] / fit.shears[-1] / points.throughputs[-1])
    # Cake from filtrate that was not counted passes for medium.
    unseen_cake = value * now.start_error / process.area
    fitted = max(float(fit.drops[-1] - fit.zero), 0.0) / float(fit.shears[-1])
    estimate = replace(
        estimate,
        cake_drop=float(fit.cake_drops[-1]),
        fitted_resistance=fitted,
        measured_resistance=max(float(points.drops[-1] - fit.zero), 0.0) / float(points.shears[-1]),
        medium_resistance=_medium_resistance(fit, fitted, gain_error, unseen_cake),
        compressibility=_compressibility(fit),
    )
    margin = Z90 * math.hypot(fit.cake_error, GAUGE_GAIN_ERROR, 2 * gain_error)
    if not margin <= _ALPHA_SHARE:
        return estimate
    alpha_c = Interval(value, value * (1 - margin), value * (1 + margin))
    return replace(estimate, alpha_c=alpha_c, alpha=alpha_c.scaled(1 / solids) if solids else None)


def _medium_resistance(
    fit: CakeFit, whole: float, gain_error: float, unseen_cake: float
) -> Interval | None:
    medium, error = fit.medium
    margin = Z90 * math.hypot(error, medium * GAUGE_GAIN_ERROR, medium * gain_error, unseen_cake)
    if margin > max(_MEDIUM_SHARE * medium, _NEGLIGIBLE_MEDIUM * whole):
        return None
    return Interval(medium, max(medium - margin, 0.0), medium + margin)


def _compressibility(fit: CakeFit) -> Interval | None:
    s, error = fit.compressibility
    # The first block holds the pump's start
    drops = fit.points.drops[1:]
    margin = Z90 * error
    if margin > _COMPRESSIBILITY or drops.max() < _PRESSURE_RANGE * drops.min():
        return None
    return Interval(s, max(s - margin, 0.0), s + margin)
