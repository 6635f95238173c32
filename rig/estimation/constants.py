"""α, Rm and s from a fit, each only once the data support it."""

import math
from dataclasses import replace

from rig.estimation.cake_fit import CAKE, COMPRESSIBILITY, MEDIUM, ZERO, CakeFit
from rig.estimation.estimate import Z90, Estimate, Interval
from rig.estimation.forecast import Present
from rig.estimation.history import Blocks
from rig.estimation.supply_fit import GAUGE_GAIN_ERROR
from rig.physics.process import Process

# The widest half-intervals that are shown.
_ALPHA_SHARE = 0.3
_MEDIUM_SHARE = 0.5
_NEGLIGIBLE_MEDIUM = 0.02  # of the whole drop: then "next to nothing" is known, at least
_COMPRESSIBILITY = 0.08
_PRESSURE_RANGE = 1.3  # s shows only when the pressure varies


def with_constants(
    estimate: Estimate,
    fit: CakeFit,
    textbook: CakeFit,
    blocks: Blocks,
    now: Present,
    process: Process,
) -> Estimate:
    """`textbook` is `fit`, or the last fit before the cake changed: only it can tell Rm and s."""
    area, reference = process.area, fit.reference
    per_drop = _resistance_per_drop(fit, now, area)
    cake, medium, zero = fit.parameters[[CAKE, MEDIUM, ZERO]].tolist()
    estimate = replace(
        estimate,
        fitted_resistance=(cake + medium) * per_drop,
        measured_resistance=max(float(blocks.drop[-1]) - zero, 0.0) * per_drop,
        medium_resistance=_medium_resistance(textbook, now, area),
        compressibility=_compressibility(textbook, blocks),
    )
    margin = Z90 * math.hypot(fit.spreads[CAKE] / cake, GAUGE_GAIN_ERROR, 2 * now.gain_error)
    if margin > _ALPHA_SHARE:
        return estimate
    value = cake * per_drop * area / (reference.volume * now.gain)
    alpha_c = Interval(value, value * (1 - margin), value * (1 + margin))
    alpha = alpha_c.scaled(1 / process.solids) if process.solids else None
    return replace(estimate, alpha_c=alpha_c, alpha=alpha)


def _resistance_per_drop(fit: CakeFit, now: Present, area: float) -> float:
    return area / (fit.reference.viscosity * fit.reference.flow * now.gain)


def _medium_resistance(fit: CakeFit, now: Present, area: float) -> Interval | None:
    cake, medium = fit.parameters[[CAKE, MEDIUM]].tolist()
    margin = Z90 * math.hypot(
        fit.spreads[MEDIUM], medium * GAUGE_GAIN_ERROR, medium * now.gain_error
    )
    if margin > max(_MEDIUM_SHARE * medium, _NEGLIGIBLE_MEDIUM * (cake + medium)):
        return None
    drop = Interval(medium, max(medium - margin, 0.0), medium + margin)
    return drop.scaled(_resistance_per_drop(fit, now, area))


def _compressibility(fit: CakeFit, blocks: Blocks) -> Interval | None:
    s, margin = float(fit.parameters[COMPRESSIBILITY]), Z90 * float(fit.spreads[COMPRESSIBILITY])
    drops = blocks.drop[1:]  # the first block holds the pump's start
    if margin > _COMPRESSIBILITY or drops.max() < _PRESSURE_RANGE * drops.min():
        return None
    return Interval(s, max(s - margin, 0.0), s + margin)
