"""Fits one test: chooses its law and its stretch, and says what the result is worth."""

from dataclasses import replace

import numpy as np

from rig.errors import InputError
from rig.lab.arrays import Mask, runs_of
from rig.lab.fitting import laws
from rig.lab.fitting.comparison import FEWEST_POINTS, bend, compare_laws
from rig.lab.fitting.constants import with_line, with_power
from rig.lab.fitting.courses import Courses
from rig.lab.fitting.long_log import log_points
from rig.lab.fitting.optimum import best_stop
from rig.lab.fitting.readings import (
    FitPoints,
    Readings,
    Reason,
    Window,
    is_constant_pressure,
    is_constant_rate,
)
from rig.lab.fitting.results import Conditions, FittedTest, TestKind
from rig.lab.fitting.short_table import table_points
from rig.lab.fitting.stretch import find_stretch

_LONGEST_TABLE = 60
_WORST_SCATTER = 0.25
_NOTABLE_BEND = 0.015
_CLEAR_RISE = 1.5
_FULL_PRESSURE = 0.85  # of the highest: what `is_constant_pressure` allows
_SHORT_END = 0.08
"""Of the filtrate. A left-out end with less is a start-up or a dry run-out, not another law."""

_NO_GROWTH = (
    "The resistance does not clearly rise with the volume, so α is not known. The cake may be too"
    " thin, cracked or settling; filter for longer, or take more readings."
)
_NO_LINE = "The resistance rises, but too unevenly for the cake law, so α is not known."
_TWO_READINGS = (
    "Two readings fix α and Rm exactly, so there are no intervals, and nothing shows whether the"
    " cake law holds. Take five or more."
)


def fit_test(readings: Readings, conditions: Conditions, window: Window) -> FittedTest:
    points = _points(readings, window)
    test = _on_its_stretch(readings.name, points, window)
    test = _at_full_pressure(test, window) or test
    test, cake = _with_constants(_with_laws_compared(test, conditions), conditions)
    return replace(test, optimum=best_stop(test, cake, conditions))


def _points(readings: Readings, window: Window) -> FitPoints:
    make_points = log_points if len(readings.time) > _LONGEST_TABLE else table_points
    points = make_points(readings, window) if len(readings.time) > 1 else None
    if points is None or len(points) < 2:
        asked = " between --from and --to" if window != Window() else ""
        raise InputError(
            f"has too few readings{asked} in which filtrate flows under pressure; a fit needs two"
            " intervals, with the volume counted from the start of the test"
        )
    if len(points) < 4 and not is_constant_pressure(points.pressure, points.flow):
        raise InputError("has too few readings for a changing pressure; a fit needs four")
    return replace(points, asked_until=window.end)


def _on_its_stretch(name: str, points: FitPoints, window: Window) -> FittedTest:
    """The stretch and its curve, with no constants yet."""
    steady = is_constant_pressure(points.pressure, points.flow)
    law = laws.line if steady else laws.power
    used, trimmed = find_stretch(points, law, window)
    curve = law(points, used)
    (time,), (volume,) = points.reached(points.ends[used][-1:])
    pressure = float(np.median(points.pressure) if steady else curve.fitted[used][-1])
    return FittedTest(
        name=name,
        kind="constant-pressure" if steady else _changing_kind(points, used),
        pressure=pressure,
        cake_pressure=pressure,
        time=float(time),
        volume=float(volume),
        left_out=sorted([*points.left_out, *trimmed]),
        warnings=[*points.warnings, *[_TWO_READINGS] * (len(points) == 2)],
        points=points,
        used=used,
        curve=curve,
    )


def _changing_kind(points: FitPoints, used: Mask) -> TestKind:
    constant_rate = is_constant_rate(points.pressure[used], points.flow[used])
    return "constant-rate" if constant_rate else "varying-pressure"


def _at_full_pressure(test: FittedTest, window: Window) -> FittedTest | None:
    """A press fills, and is then held at full pressure. If no law spans both, fit the hold."""
    points = test.points
    if test.kind == "constant-pressure" or np.isfinite(window.start):
        return None
    full = points.pressure >= _FULL_PRESSURE * np.sort(points.pressure)[-2]
    first = int(np.argmax(full))
    held, durations = np.arange(len(points)) >= first, points.shares[0]
    if first == 0 or held.sum() < FEWEST_POINTS or durations[full].sum() < 0.5:
        return None
    fits_the_hold = durations[test.used & held].sum() > 0.5 * durations[held].sum()
    if fits_the_hold and test.used[:first].mean() > 0.5:
        return None
    hold = points.without(~held, Reason.FILLING)
    if not is_constant_pressure(hold.pressure, hold.flow):
        return None
    return _on_its_stretch(test.name, hold, window)


def _with_laws_compared(test: FittedTest, conditions: Conditions) -> FittedTest:
    """Only if the cake law leaves out a good part of the test, or the points bend from it."""
    points, judged = test.points, test.used.copy()
    for start, end in runs_of(~test.used):
        is_long = points.shares[1][start:end].sum() > _SHORT_END
        judged[start:end] = is_long and (end - start > 2 or end == len(points))
    curved = bend(points, test.curve.misfit, test.used)
    test = replace(test, is_bent=abs(curved) > _NOTABLE_BEND)
    steady = test.kind == "constant-pressure"
    rises = test.curve.parameters[0] > 0 or not test.used.all()
    if judged.sum() < FEWEST_POINTS or not rises:
        return test
    if curved > 0 or (judged != test.used).any() or (not steady and test.curve.parameters[2] > 1.5):
        given = {"area": conditions.area, "viscosity": conditions.viscosity}
        test = replace(test, laws=compare_laws(points, judged, **given, steady=steady))
    if (law := test.law) and law.name != "cake" and law.fits:
        return test.warned(
            f"The readings follow {law.title}, and not the cake law alone: {law.meaning}."
            " α is only an average over the fitted stretch; do not scale up from it."
        )
    if test.is_bent:
        return test.warned(
            f"The points bend {'upward' if curved > 0 else 'downward'} from the law, so α is an"
            " average over this stretch and holds less well beyond it."
            + " The resistance levels off, as with cross-flow or settling."
            * (curved < 0)
        )
    return test


def _with_constants(test: FittedTest, conditions: Conditions) -> tuple[FittedTest, Courses | None]:
    curve = test.curve
    if (scatter := float(np.std(curve.misfit[test.used]))) > _WORST_SCATTER:
        text = (
            f"The readings scatter by {scatter:.0%} about the law, so no constants are given."
            " Check the columns, or choose a stretch with --from and --to."
        )
        return test.warned(text), None
    cake_share = curve.gradient[:, 0] * curve.parameters[0] / curve.observed
    with_law = with_line if test.kind == "constant-pressure" else with_power
    found = with_law(test, conditions) if cake_share[test.used][-1] >= 1e-6 else None
    if found is None or (alpha_c := found[0].alpha_c) is None:
        resistances = (test.points.pressure / test.points.flow)[test.used]
        first, last = (part.mean() for part in np.array_split(resistances, 2))
        return test.warned(_NO_LINE if last > _CLEAR_RISE * first else _NO_GROWTH), None
    test, courses = found
    alpha = alpha_c.scaled(1 / conditions.solids) if conditions.solids else None
    filterability = alpha_c.scaled(conditions.viscosity / test.cake_pressure)
    return replace(test, alpha=alpha, filterability=filterability), courses
