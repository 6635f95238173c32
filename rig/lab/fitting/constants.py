"""A fitted curve's parameters as the constants of cake and medium, with their intervals."""

from dataclasses import replace

import numpy as np

from rig.estimation.estimate import Interval
from rig.lab.fitting import optimum
from rig.lab.fitting.customary import customary_line
from rig.lab.fitting.laws import MOST_COMPRESSIBLE, power
from rig.lab.fitting.results import Conditions, FittedTest
from rig.lab.fitting.uncertainty import interval, plausible_parameters
from rig.physics.carman import REFERENCE_PRESSURE, Cake, ConstantPressure

_OPTIMUM_DRAWS = 400
_UNKNOWN_COMPRESSIBILITY = 0.7
"""An interval this wide says nothing."""


def with_line(test: FittedTest, conditions: Conditions) -> FittedTest | None:
    """None if the cake's resistance may be zero."""
    best, draws = plausible_parameters(test.points, test.curve, test.used)
    usual = customary_line(test.points, test.used, best, draws)
    laws = np.vstack((usual, draws))
    if (np.abs((draws < usual).mean(axis=0) - 0.5) > 0.4).any():
        # The two estimates differ and either may be the nearer, so the intervals span both.
        laws = np.vstack((laws, draws + usual - best))
    kp, b = interval(laws[:, 0]), interval(laws[:, 1])
    if kp.low <= 0:
        return None
    per_unit = ConstantPressure(1.0, 1.0).cake(
        area=conditions.area, viscosity=conditions.viscosity, pressure=test.pressure
    )
    _, (first_volume,) = test.points.reached(np.array(test.stretch[:1]))
    start = float(kp.value * first_volume + b.value) * per_unit.medium_resistance
    downtime = conditions.downtime
    test = replace(
        test,
        alpha_c=kp.scaled(per_unit.alpha_c),
        start_resistance=start if start > 0 else None,
        optimum=optimum.at_constant_pressure(laws, downtime) if downtime else None,
        curve=replace(test.curve, parameters=usual, fitted=test.curve.gradient @ usual),
    )
    return _with_medium(test, b.scaled(per_unit.medium_resistance))


def with_power(test: FittedTest, conditions: Conditions) -> FittedTest | None:
    """None if the cake's resistance may be zero."""
    area, viscosity, points, used = conditions.area, conditions.viscosity, test.points, test.used
    _, draws = plausible_parameters(points, test.curve, used)
    if points.rival_flow is not None:
        # Either flow may be the nearer, and the truth may lie beyond both.
        rival = power(replace(points, flow=points.rival_flow), used)
        shift = rival.parameters - test.curve.parameters
        draws = draws + np.random.default_rng(1).normal(0.5, 1, (len(draws), 1)) * shift
    # The least-squares curve stays the best estimate, since it keeps Rm and s within bounds.
    drops, mediums, exponents = np.vstack((test.curve.parameters, draws)).T
    if interval(drops).low <= 0:
        return None
    drops = np.maximum(drops, 1e-3 * drops[0])
    alpha_cs = drops * area**2 / (viscosity * (points.flow * points.volume)[used][-1])
    mediums = mediums * area / viscosity
    slopes = 1 - 1 / np.clip(exponents, 1, 1 / (1 - MOST_COMPRESSIBLE))
    slope = interval(slopes)
    test = replace(
        test,
        cake_pressure=float(drops[0]),
        alpha_c=interval(alpha_cs),
        compressibility=slope if slope.high - slope.low < _UNKNOWN_COMPRESSIBILITY else None,
        start_resistance=float((test.curve.fitted / points.flow)[used][0] * area / viscosity),
    )
    if conditions.downtime:
        at_one_bar = alpha_cs * (REFERENCE_PRESSURE / drops) ** slopes
        # A path needs some medium, but not one that takes the whole of the pressure.
        ceiling = 0.99 * test.pressure * area / (viscosity * points.flow[used][-1])
        rows = np.column_stack((at_one_bar, mediums.clip(1.0, ceiling), slopes))[:_OPTIMUM_DRAWS]
        cakes = [Cake(*row) for row in rows.tolist()]
        test = replace(test, optimum=optimum.as_fed(cakes, test, conditions, conditions.downtime))
    return _with_medium(test, interval(mediums))


def _with_medium(test: FittedTest, found: Interval) -> FittedTest:
    if found.high <= 0:
        return test.warned(
            "The fit would need a medium resistance below zero, so Rm is not known. It is small"
            " beside the cake's, and the start was timed late or the cake is not uniform."
        )
    bounded = Interval(max(found.value, 0.0), max(found.low, 0.0), found.high)
    test = replace(test, medium_resistance=bounded)
    return test.warned("Rm is too small to tell from zero.") if found.low <= 0 else test
