"""The constants of one test, with their intervals."""

from dataclasses import replace

import numpy as np

from rig.errors import InputError
from rig.estimation.estimate import Interval
from rig.lab.fitting import laws, optimum
from rig.lab.fitting.customary import customary_line
from rig.lab.fitting.long_log import log_points
from rig.lab.fitting.readings import (
    Array,
    Readings,
    Window,
    is_constant_pressure,
    is_constant_rate,
)
from rig.lab.fitting.results import Conditions, FittedTest
from rig.lab.fitting.short_table import table_points
from rig.lab.fitting.stretch import find_stretch
from rig.lab.fitting.uncertainty import interval, plausible_parameters
from rig.physics.carman import REFERENCE_PRESSURE, Cake, ConstantPressure

_LONGEST_TABLE = 60
_OPTIMUM_DRAWS = 400
_WORST_SCATTER = 0.25
_LOOSE_COMPRESSIBILITY, _UNKNOWN_COMPRESSIBILITY = 0.1, 0.7


def fit_test(readings: Readings, conditions: Conditions, window: Window) -> FittedTest:
    make_points = log_points if len(readings.time) > _LONGEST_TABLE else table_points
    points = make_points(readings, window) if len(readings.time) > 2 else None
    if points is None or len(points) < 3:
        asked = " between --from and --to" if window != Window() else ""
        raise InputError(
            f"has too few readings{asked} in which filtrate flows under pressure; a fit needs three"
            " intervals, with the volume counted from the start of the test"
        )
    steady = is_constant_pressure(points.pressure, points.flow)
    if not steady and len(points) < 4:
        raise InputError("has too few readings for a changing pressure; a fit needs four")
    law = laws.line if steady else laws.power
    used, trimmed = find_stretch(points, law, window)
    curve = law(points, used)
    best, draws = plausible_parameters(points, curve, used)
    (time,), (volume,) = points.reached(points.ends[used][-1:])
    pressure = float(np.median(points.pressure) if steady else curve.fitted[used][-1])
    constant_rate = is_constant_rate(points.pressure[used], points.flow[used])
    changing = "constant-rate" if constant_rate else "varying-pressure"
    test = FittedTest(
        name=readings.name,
        kind="constant-pressure" if steady else changing,  # type: ignore[arg-type]
        pressure=pressure,
        cake_pressure=pressure,
        time=float(time),
        volume=float(volume),
        left_out=sorted([*points.left_out, *trimmed]),
        warnings=points.warnings,
        points=points,
        used=used,
        curve=curve,
    )
    if (scatter := float(np.std(curve.misfit[used]))) > _WORST_SCATTER:
        return _warned(
            test,
            f"The readings scatter by {scatter:.0%} about the law, so no constants are given."
            " Check the columns, or choose a stretch with --from and --to.",
        )
    if min(curve.parameters[0], np.percentile(draws[:, 0], 5)) <= 0 or _no_growth(test):
        return _warned(
            test,
            "The resistance does not clearly rise with the volume, so α is not known. The cake may"
            " be too thin, cracked or settling; filter for longer, or take more readings.",
        )
    test = (_from_line if steady else _from_power)(test, conditions, best, draws)
    assert test.alpha_c
    return _with_doubts(
        replace(
            test,
            alpha=test.alpha_c.scaled(1 / conditions.solids) if conditions.solids else None,
            filterability=test.alpha_c.scaled(conditions.viscosity / test.cake_pressure),
        )
    )


def _no_growth(test: FittedTest) -> bool:
    """Exact readings of a steady flow leave a slope of rounding errors."""
    curve = test.curve
    return bool((curve.gradient[:, 0] * curve.parameters[0] / curve.observed).max() < 1e-6)


def _from_line(test: FittedTest, conditions: Conditions, best: Array, draws: Array) -> FittedTest:
    usual = customary_line(test.points, test.used, best, draws)
    # Either estimate may be the nearer, so the intervals span both.
    best, draws = usual, np.vstack((draws, draws + usual - best))
    per_unit = ConstantPressure(1.0, 1.0).cake(
        area=conditions.area, viscosity=conditions.viscosity, pressure=test.pressure
    )
    (_, first_volume), downtime = (
        test.points.reached(np.array(test.stretch[:1])),
        conditions.downtime,
    )
    start = (best[0] * first_volume[0] + best[1]) * per_unit.medium_resistance
    test = replace(
        test,
        alpha_c=interval(best[0], draws[:, 0]).scaled(per_unit.alpha_c),
        start_resistance=float(start) if start > 0 else None,
        optimum=optimum.at_constant_pressure(np.vstack((best, draws)), downtime)
        if downtime
        else None,
        curve=replace(test.curve, parameters=best, fitted=test.curve.gradient @ best),
    )
    return _with_medium(test, interval(best[1], draws[:, 1]).scaled(per_unit.medium_resistance))


def _from_power(test: FittedTest, conditions: Conditions, _: Array, draws: Array) -> FittedTest:
    area, viscosity, points, used = conditions.area, conditions.viscosity, test.points, test.used
    # The least-squares curve is kept, since it respects the bounds on Rm and s.
    drops, mediums, exponents = np.vstack((test.curve.parameters, draws)).T
    drops = np.maximum(drops, 1e-3 * drops[0])
    alpha_cs = drops * area**2 / (viscosity * (points.flow * points.volume)[used][-1])
    mediums = mediums * area / viscosity
    slopes = 1 - 1 / np.clip(exponents, 1, 1 / (1 - laws.MOST_COMPRESSIBLE))
    compressibility = interval(slopes[0], slopes[1:])
    known = compressibility.high - compressibility.low < _UNKNOWN_COMPRESSIBILITY
    test = replace(
        test,
        cake_pressure=float(drops[0]),
        alpha_c=interval(alpha_cs[0], alpha_cs[1:]),
        compressibility=compressibility if known else None,
        start_resistance=float((test.curve.fitted / points.flow)[used][0] * area / viscosity),
    )
    if conditions.downtime:
        at_one_bar = alpha_cs * (REFERENCE_PRESSURE / drops) ** slopes
        # The medium alone cannot take the whole of the pressure.
        ceiling = 0.99 * test.pressure * area / (viscosity * points.flow[used][-1])
        rows = np.column_stack((at_one_bar, mediums.clip(0, ceiling), slopes))[:_OPTIMUM_DRAWS]
        cakes = [Cake(*row) for row in rows.tolist()]
        best = optimum.as_fed(
            cakes, points, used, area=area, viscosity=viscosity, downtime=conditions.downtime
        )
        test = replace(test, optimum=best)
    return _with_medium(test, interval(mediums[0], mediums[1:]))


def _with_medium(test: FittedTest, found: Interval) -> FittedTest:
    if found.high <= 0:
        return _warned(
            test,
            "The fit would need a medium resistance below zero, so Rm is not known. It is small"
            " beside the cake's, and the start was timed late or the cake is not uniform.",
        )
    test = replace(
        test, medium_resistance=Interval(max(found.value, 0.0), max(found.low, 0.0), found.high)
    )
    return _warned(test, "Rm is too small to tell from zero.") if found.low <= 0 else test


def _with_doubts(test: FittedTest) -> FittedTest:
    slope = test.compressibility
    if test.kind != "constant-pressure" and (
        slope is None or slope.high - slope.low > _LOOSE_COMPRESSIBILITY
    ):
        test = _warned(
            test,
            f"These readings {'fix s only loosely' if slope else 'do not fix s'}."
            " Tests at several constant pressures fix it better.",
        )
    first, middle, last = (part.mean() for part in np.array_split(test.curve.misfit[test.used], 3))
    bend = (first + last) / 2 - middle
    if abs(bend) > 0.015 and test.used.sum() >= 9 and _in_long_runs(test.curve.misfit[test.used]):
        test = _warned(
            test,
            f"The points bend {'upward' if bend > 0 else 'downward'} from the law, so α is an"
            " average over this stretch and holds less well beyond it.",
        )
    return test


def _in_long_runs(misfit: Array) -> bool:
    return bool(misfit[1:] @ misfit[:-1] > 0.4 * misfit @ misfit)


def _warned(test: FittedTest, text: str) -> FittedTest:
    return replace(test, warnings=[*test.warnings, text])
