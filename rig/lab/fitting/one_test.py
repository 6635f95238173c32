"""Fits one test: chooses its law and its stretch, and says what the result is worth."""

from dataclasses import replace

import numpy as np

from rig.errors import InputError
from rig.lab.arrays import Mask
from rig.lab.fitting import laws
from rig.lab.fitting.constants import with_line, with_power
from rig.lab.fitting.long_log import log_points
from rig.lab.fitting.readings import (
    Points,
    Readings,
    Window,
    is_constant_pressure,
    is_constant_rate,
)
from rig.lab.fitting.results import Conditions, FittedTest, TestKind
from rig.lab.fitting.short_table import table_points
from rig.lab.fitting.stretch import find_stretch

_LONGEST_TABLE = 60
_WORST_SCATTER = 0.25
_LOOSE_COMPRESSIBILITY = 0.1
_NOTABLE_BEND = 0.015

_NO_GROWTH = (
    "The resistance does not clearly rise with the volume, so α is not known. The cake may be too"
    " thin, cracked or settling; filter for longer, or take more readings."
)


def fit_test(readings: Readings, conditions: Conditions, window: Window) -> FittedTest:
    test = _measured(readings, window)
    curve = test.curve
    if (scatter := float(np.std(curve.misfit[test.used]))) > _WORST_SCATTER:
        return test.warned(
            f"The readings scatter by {scatter:.0%} about the law, so no constants are given."
            " Check the columns, or choose a stretch with --from and --to."
        )
    cake_share = curve.gradient[:, 0] * curve.parameters[0] / curve.observed
    if cake_share[test.used][-1] < 1e-6:
        return test.warned(_NO_GROWTH)
    found = (with_line if test.kind == "constant-pressure" else with_power)(test, conditions)
    if found is None or found.alpha_c is None:
        return test.warned(_NO_GROWTH)
    return _with_doubts(
        replace(
            found,
            alpha=found.alpha_c.scaled(1 / conditions.solids) if conditions.solids else None,
            filterability=found.alpha_c.scaled(conditions.viscosity / found.cake_pressure),
        )
    )


def _measured(readings: Readings, window: Window) -> FittedTest:
    """The stretch and its curve, with no constants yet."""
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
    (time,), (volume,) = points.reached(points.ends[used][-1:])
    pressure = float(np.median(points.pressure) if steady else curve.fitted[used][-1])
    return FittedTest(
        name=readings.name,
        kind="constant-pressure" if steady else _changing_kind(points, used),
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


def _changing_kind(points: Points, used: Mask) -> TestKind:
    constant_rate = is_constant_rate(points.pressure[used], points.flow[used])
    return "constant-rate" if constant_rate else "varying-pressure"


def _with_doubts(test: FittedTest) -> FittedTest:
    slope = test.compressibility
    loose = slope is None or slope.high - slope.low > _LOOSE_COMPRESSIBILITY
    if loose and test.kind != "constant-pressure":
        test = test.warned(
            f"These readings {'fix s only loosely' if slope else 'do not fix s'}."
            " Tests at several constant pressures fix it better."
        )
    misfit = test.curve.misfit[test.used]
    first, middle, last = (part.mean() for part in np.array_split(misfit, 3))
    bend = (first + last) / 2 - middle
    in_long_runs = len(misfit) >= 9 and misfit[1:] @ misfit[:-1] > 0.4 * misfit @ misfit
    if in_long_runs and abs(bend) > _NOTABLE_BEND:
        test = test.warned(
            f"The points bend {'upward' if bend > 0 else 'downward'} from the law, so α is an"
            " average over this stretch and holds less well beyond it."
        )
    return test
