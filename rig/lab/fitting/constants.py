"""A fitted curve's parameters as the constants of cake and medium, with their intervals."""

import math
from dataclasses import replace

import numpy as np

from rig.estimation.estimate import Interval
from rig.lab.arrays import Array
from rig.lab.fitting.comparison import USUAL_COMPRESSIBILITY
from rig.lab.fitting.courses import Courses, Lines, at_constant_pressure, fed_as_at_the_end
from rig.lab.fitting.customary import customary_line
from rig.lab.fitting.few_points import MOST_POINTS, tried_parameters
from rig.lab.fitting.laws import power
from rig.lab.fitting.results import FittedTest
from rig.lab.fitting.uncertainty import interval, plausible_parameters
from rig.physics.carman import REFERENCE_PRESSURE, Cake, ConstantPressure
from rig.physics.resistance import MOST_COMPRESSIBILITY, cake_resistance

_UNKNOWN_COMPRESSIBILITY = 0.7
"""An interval this wide says nothing."""
_FINEST_COMPRESSIBILITY = 0.01
"""Rounding and a gauge's own curve move s by this much, so no test shows it to be nearer zero."""
_CLEARLY_NEGATIVE = -0.05  # an s nearer to zero may be a rigid cake's, with a gauge's error
_LOOSE_COMPRESSIBILITY = 0.1  # across this interval of s, α at twice the pressure differs by 7 %
_LEVELS_OFF = (
    "The pressure rises more slowly than any cake would make it, so s is not known and α is an"
    " average. The cake may be cracking or settling, or the flow may have fallen."
)
_BETTER = "Tests at several constant pressures fix it better."


def with_line(test: FittedTest, slope_error: float) -> FittedTest | None:
    """None if the cake's resistance may be zero."""
    conditions = test.conditions
    curve = test.curve
    laws = _plausible_lines(test, slope_error)
    kp = interval(laws[:, 0])
    b = interval(laws[:, 1])
    if kp.low <= 0 or kp.value <= 0:
        return None
    per_unit = ConstantPressure(1.0, 1.0).cake(
        area=conditions.area, viscosity=conditions.viscosity, pressure=test.pressure
    )
    _, (first_volume,) = test.points.reached(np.array(test.stretch[:1]))
    start = float(kp.value * first_volume + b.value) * per_unit.medium_resistance
    test = replace(
        test,
        alpha_c=kp.scaled(per_unit.alpha_c),
        start_resistance=start if start > 0 else None,
        curve=replace(
            curve,
            parameters=laws[0],
            fitted=curve.fitted + curve.gradient @ (laws[0] - curve.parameters),
        ),
    )
    kps = np.maximum(laws[:, 0], 1e-3 * kp.value)

    def courses() -> Courses:
        if not (slope := curve.compressibility):
            return Lines(kps, laws[:, 1])
        at_one_bar = kps * per_unit.alpha_c * (REFERENCE_PRESSURE / test.pressure) ** slope
        mediums = np.maximum(laws[:, 1] * per_unit.medium_resistance, 1.0)
        cakes = [Cake(*row, slope) for row in zip(at_one_bar, mediums, strict=True)]
        return at_constant_pressure(cakes, test.pressure, conditions)

    return _with_medium(replace(test, courses=courses), b.scaled(per_unit.medium_resistance))


def _plausible_lines(test: FittedTest, slope_error: float) -> Array:
    """A row of Kp and B for the best fit, and then one for each draw."""
    if len(test.points) == 2:
        return test.curve.parameters[None]
    best, draws = plausible_parameters(test.points, test.curve, test.used, slope_error)
    if test.curve.compressibility:
        return np.vstack((best, draws))
    usual = customary_line(test.points, test.used, best, draws)
    draws = draws + _compression_errors(test, len(draws))
    if test.points.chords:
        return np.vstack((usual, draws + _flattening(test), draws + usual - best))
    if (np.abs((draws < usual).mean(axis=0) - 0.5) > 0.4).any():
        # The two estimates differ and either may be the better, so the intervals span both.
        return np.vstack((usual, draws, draws + usual - best))
    return np.vstack((usual, draws))


def _flattening(test: FittedTest) -> Array:
    """What Kp and B lose because an error in V moves a point of t/V along both axes."""
    volume = test.points.volume[test.used]
    curve = test.curve
    errors = (curve.observed - curve.fitted)[test.used]
    per_volume = curve.fitted[test.used] / volume + curve.parameters[0]
    slope = np.sum(errors**2 / per_volume) / (len(volume) - 2) / np.var(volume)
    return np.array([slope, -slope * volume.mean()])


def _compression_errors(test: FittedTest, count: int) -> Array:
    """Draws of the error in Kp and B from taking α as constant while the pressure drifts."""
    points = test.points
    used = test.used
    curve = test.curve
    drift = np.polyval(
        np.polyfit(points.volume[used], np.log(points.pressure[used]), 2), points.volume
    )
    per_slope = curve.parameters[0] * points.volume * (drift - np.log(test.pressure))
    shift = np.polyfit(points.volume[used], per_slope[used], 1, w=1 / curve.scale[used])
    return np.asarray(
        -np.random.default_rng(1).uniform(0, USUAL_COMPRESSIBILITY, (count, 1)) * shift
    )


def with_power(test: FittedTest) -> FittedTest | None:
    """None if the cake's resistance may be zero."""
    conditions = test.conditions
    points = test.points
    used = test.used
    area = conditions.area
    viscosity = conditions.viscosity
    _, draws = plausible_parameters(points, test.curve, used)
    is_levelling = np.percentile(_slopes(draws[:, 2]), 95) < _CLEARLY_NEGATIVE
    if used.sum() <= MOST_POINTS:
        draws = tried_parameters(points, used)
    elif points.rival_flow is not None:
        # Either inferred flow may be the more accurate, and the truth may lie beyond both.
        rival = power(replace(points, flow=points.rival_flow), used)
        shift = rival.parameters - test.curve.parameters
        draws = draws + np.random.default_rng(1).normal(0.5, 1, (len(draws), 1)) * shift
    # The least-squares curve stays the best estimate, since it keeps Rm and s within bounds.
    drops, mediums, exponents = np.vstack((test.curve.parameters, draws)).T
    if interval(drops).low <= 0:
        return None
    drops = np.maximum(drops, 1e-3 * drops[0])
    mediums = mediums * area / viscosity
    shear = viscosity * points.flow[used][-1] / area
    throughput = points.volume[used][-1] / area
    slopes = _slopes(exponents)
    test = replace(
        test.warned(_LEVELS_OFF) if is_levelling else _with_slope(test, slopes),
        cake_pressure=float(drops[0]),
        alpha_c=interval(cake_resistance(shear, drops, 0.0) / throughput),
        start_resistance=float((test.curve.fitted / points.flow)[used][0] * area / viscosity),
    )

    def courses() -> Courses:
        bounded = slopes.clip(0.0, MOST_COMPRESSIBILITY)
        at_one_bar = cake_resistance(shear, drops, bounded) / throughput
        # A path needs an Rm above zero that does not take the whole of the pressure.
        rows = np.column_stack(
            (at_one_bar, mediums.clip(1.0, 0.99 * test.pressure / shear), bounded)
        )
        return fed_as_at_the_end([Cake(*row) for row in rows.tolist()], points, used, conditions)

    return _with_medium(replace(test, courses=courses), interval(mediums))


def not_below_zero(value: float, low: float, high: float) -> Interval | None:
    """s, given the interval that it would have if it could be negative. None if it clearly is."""
    if high < _CLEARLY_NEGATIVE:
        return None
    if low < _FINEST_COMPRESSIBILITY:
        # Cutting the interval off at zero must not make it look narrow.
        high = max(high, (high - low) / 2, _FINEST_COMPRESSIBILITY)
    value = value if value > 1e-6 else 0.0
    return Interval(value, min(max(low, 0.0), value), max(high, value))


def _slopes(exponents: Array) -> Array:
    return 1 - 1 / np.maximum(exponents, 0.5)


def _with_slope(test: FittedTest, slopes: Array) -> FittedTest:
    low, high = map(float, np.percentile(slopes[1:], [5, 95]))
    slope = not_below_zero(float(slopes[0]), low, high)
    if slope is None:
        return test.warned(_LEVELS_OFF)
    if slopes[0] > MOST_COMPRESSIBILITY - _FINEST_COMPRESSIBILITY:
        return test.warned(
            "The pressure rises more steeply than any cake would make it, so s is not known."
        )
    slope = Interval(slope.value, slope.low, min(slope.high, MOST_COMPRESSIBILITY))
    if slope.high - slope.low >= _UNKNOWN_COMPRESSIBILITY:
        return test.warned(f"These readings do not fix s. {_BETTER}")
    test = replace(test, compressibility=slope)
    is_loose = slope.high - slope.low > _LOOSE_COMPRESSIBILITY
    return test.warned(f"These readings fix s only loosely. {_BETTER}") if is_loose else test


def _with_medium(test: FittedTest, found: Interval) -> FittedTest:
    if found.high <= 0 or (math.isnan(found.high) and found.value <= 0):
        return test.warned(
            "The fit would need a medium resistance below zero, so Rm is not known. It is small"
            " beside the cake's, and the start was timed late or the cake is not uniform."
        )
    bounded = Interval(max(found.value, 0.0), max(found.low, 0.0), found.high)
    test = replace(test, medium_resistance=bounded)
    return test.warned("Rm is too small to tell from zero.") if found.low <= 0 else test
