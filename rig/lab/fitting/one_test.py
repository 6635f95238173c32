"""Fits one test: chooses its law and its stretch, and says what the result is worth."""

from dataclasses import replace

import numpy as np

from rig.errors import InputError
from rig.estimation.estimate import Z90, Interval
from rig.lab.arrays import Mask, runs_of
from rig.lab.fitting import laws
from rig.lab.fitting.comparison import FEWEST_POINTS, bend, compare_laws
from rig.lab.fitting.constants import with_line, with_power
from rig.lab.fitting.long_log import log_points
from rig.lab.fitting.optimum import with_optimum
from rig.lab.fitting.readings import (
    LONGEST_TABLE,
    FitPoints,
    Readings,
    Reason,
    Specimen,
    Window,
    is_constant_pressure,
    is_constant_rate,
)
from rig.lab.fitting.results import FittedTest, TestKind
from rig.lab.fitting.short_table import chord_points, table_points
from rig.lab.fitting.stretch import find_stretch
from rig.lab.fitting.uncertainty import interval

_WORST_SCATTER = 0.25  # readings this far from the law are not of a cake
_ROUGH_SCATTER = 0.08  # beyond this, Δt/ΔV is biased by the errors in ΔV itself
_LEAST_ZIGZAG = 1.3  # Durbin and Watson's ratio: 2 for noise, and about 1 or less for a bend
_NOTABLE_BEND = 0.015  # a smaller bend moves α by less than a gauge's error does
_CLEAR_RISE = 1.5  # of the resistance, from the first half of the points to the second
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
_BENT_BY_COMPRESSION = (
    "The points bend as those of a compressible cake do on a tight cloth, and s comes from that"
    " bend alone. Blocking can look much the same: test at a second pressure."
)


def first_fit(specimen: Specimen) -> FittedTest:
    """The constants by the cake law, from this test alone."""
    test = on_its_stretch(specimen, _points(specimen.readings, specimen.window))
    test = with_constants(_at_full_pressure(test) or test)
    return _from_the_start_if_rough(test) or test


def concluded(test: FittedTest, series_slope: Interval | None) -> FittedTest:
    """With the law that it follows, and its optimum. `series_slope` is s from other pressures."""
    test = _with_laws_compared(test)
    if series_slope is None:
        test = _compressed_alone(test) or test
    return with_optimum(_with_bend_explained(test))


def _points(readings: Readings, window: Window) -> FitPoints:
    make_points = log_points if len(readings.time) > LONGEST_TABLE else table_points
    points = make_points(readings, window) if len(readings.time) > 1 else None
    if points is None or len(points) < 2:
        asked = " between --from and --to" if window != Window() else ""
        raise InputError(
            f"has too few readings{asked} in which filtrate flows under pressure; a fit needs two"
            " intervals, with the volume counted from the start of the test"
        )
    if len(points) < FEWEST_POINTS and not is_constant_pressure(points.pressure, points.flow):
        raise InputError("has too few readings for a changing pressure; a fit needs four")
    return replace(points, asked_until=window.end)


def on_its_stretch(
    specimen: Specimen, points: FitPoints, compressibility: float = 0.0
) -> FittedTest:
    """The stretch and its curve, with no constants yet. s bends a constant pressure's line."""
    steady = is_constant_pressure(points.pressure, points.flow)
    law = laws.compressed(compressibility) if steady else laws.power
    used, trimmed = find_stretch(points, law, specimen.window)
    curve = law(points, used)
    (time,), (volume,) = points.reached(points.ends[used][-1:])
    pressure = float(np.median(points.pressure) if steady else curve.fitted[used][-1])
    return FittedTest(
        specimen=specimen,
        kind="constant-pressure" if steady else _changing_kind(points, used),
        pressure=pressure,
        cake_pressure=pressure,
        time=float(time),
        volume=float(volume),
        left_out=sorted([*points.left_out, *trimmed]),
        warnings=[*points.warnings, _TWO_READINGS] if len(points) == 2 else points.warnings,
        points=points,
        used=used,
        curve=curve,
    )


def _changing_kind(points: FitPoints, used: Mask) -> TestKind:
    constant_rate = is_constant_rate(points.pressure[used], points.flow[used])
    return "constant-rate" if constant_rate else "varying-pressure"


def on_its_hold(test: FittedTest) -> FittedTest | None:
    """As a test at constant pressure, if it rose to one and spent most of its time there."""
    held = _held(test)
    return None if held is None else with_constants(_from(test, held))


def _at_full_pressure(test: FittedTest) -> FittedTest | None:
    """A press fills, and is then held at full pressure. If no law spans both, fit the hold."""
    held = None if np.isfinite(test.specimen.window.start) else _held(test)
    if held is None:
        return None
    durations = test.points.shares[0]
    fits_the_hold = durations[test.used & held].sum() > 0.5 * durations[held].sum()
    return None if fits_the_hold and test.used[~held].mean() > 0.5 else _from(test, held)


def _held(test: FittedTest) -> Mask | None:
    points = test.points
    if test.kind == "constant-pressure":
        return None
    full = points.pressure >= _FULL_PRESSURE * np.sort(points.pressure)[-2]
    held = np.logical_or.accumulate(full)
    if held.all() or held.sum() < FEWEST_POINTS or points.shares[0][full].sum() < 0.5:
        return None
    return held if is_constant_pressure(points.pressure[held], points.flow[held]) else None


def _from(test: FittedTest, held: Mask) -> FittedTest:
    return on_its_stretch(test.specimen, test.points.without(~held, Reason.FILLING))


def _from_the_start_if_rough(test: FittedTest) -> FittedTest | None:
    """Where the errors swamp the steps between readings, t/V still shows the law."""
    specimen = test.specimen
    if not test.points.differenced or test.kind != "constant-pressure":
        return None
    is_smooth = _scatter(test) < _ROUGH_SCATTER
    if test.alpha_c and is_smooth and not test.left_out:
        return None
    points = chord_points(specimen.readings, specimen.window)
    if points is None or len(points) < FEWEST_POINTS:
        return None
    rough = with_constants(on_its_stretch(specimen, points))
    errors = rough.curve.misfit[rough.used]
    is_noise = np.sum(np.diff(errors) ** 2) > _LEAST_ZIGZAG * (errors @ errors)
    if not rough.alpha_c or (~rough.used).sum() > 1:
        return None
    if test.alpha_c is None:
        return rough if is_noise or not is_smooth else None
    # A few steps may lie on a line by chance. Only then does t/V keep more of the readings.
    by_chance = rough.used.all() and test.used.sum() < len(points) - 1
    return rough if is_noise and (by_chance or not is_smooth) else None


def _scatter(test: FittedTest) -> float:
    return float(np.std(test.curve.misfit[test.used]))


def _with_laws_compared(test: FittedTest) -> FittedTest:
    """Only if the cake law leaves out a good part of the test, or the points bend from it."""
    points = test.points
    judged = test.used.copy()
    for start, end in runs_of(~test.used):
        is_long = points.shares[1][start:end].sum() > _SHORT_END
        judged[start:end] = is_long and (end - start > 2 or end == len(points))
    curved = bend(points, test.curve.misfit, test.used)
    test = replace(test, bend=curved if abs(curved) > _NOTABLE_BEND else 0.0)
    steady = test.kind == "constant-pressure"
    rises = test.curve.parameters[0] > 0 or not test.used.all()
    if judged.sum() < FEWEST_POINTS or not rises:
        return test
    if curved > 0 or (judged != test.used).any() or (not steady and test.curve.parameters[2] > 1.5):
        slope = test.curve.compressibility or None
        return replace(test, laws=compare_laws(points, judged, test.conditions, steady, slope))
    return test


def _compressed_alone(test: FittedTest) -> FittedTest | None:
    """One constant pressure shows s only in the bend of its points."""
    law = test.law
    if test.kind != "constant-pressure" or not law or law.name != "cake" or not law.fits:
        return None
    slope = interval(np.array([one.compressibility for one in (law.resistance, *law.draws)]))
    if not slope.value:
        return None
    bent = on_its_stretch(test.specimen, test.points, slope.value)
    bent = with_constants(bent, (slope.high - slope.low) / 2 / Z90)
    bent = replace(bent, compressibility=slope, laws=test.laws, is_odd=test.is_odd)
    return bent.warned(_BENT_BY_COMPRESSION) if bent.alpha_c else None


def _with_bend_explained(test: FittedTest) -> FittedTest:
    if (law := test.law) and law.name != "cake" and law.fits:
        text = (
            f"The readings follow {law.title}, and not the cake law alone: {law.meaning}."
            " α is only an average over the fitted stretch; do not scale up from it."
        )
    elif test.bend:
        text = (
            f"The points bend {'upward' if test.bend > 0 else 'downward'} from the law, so α is an"
            " average over this stretch and holds less well beyond it."
        )
        if test.bend < 0:
            text += " The resistance levels off, as with cross-flow or settling."
    else:
        return test
    return test.warned(text)


def with_constants(test: FittedTest, slope_error: float = 0.0) -> FittedTest:
    """`slope_error` is the standard error of the s that bends a constant pressure's line."""
    curve = test.curve
    conditions = test.conditions
    if (scatter := _scatter(test)) > _WORST_SCATTER:
        return test.warned(
            f"The readings scatter by {scatter:.0%} about the law, so no constants are given."
            " Check the columns, or choose a stretch with --from and --to."
        )
    cake_share = curve.gradient[:, 0] * curve.parameters[0] / curve.observed
    found = None
    if cake_share[test.used][-1] >= 1e-6:
        steady = test.kind == "constant-pressure"
        found = with_line(test, slope_error) if steady else with_power(test)
    if found is None or (alpha_c := found.alpha_c) is None:
        resistances = (test.points.pressure / test.points.flow)[test.used]
        first, last = (part.mean() for part in np.array_split(resistances, 2))
        return test.warned(_NO_LINE if last > _CLEAR_RISE * first else _NO_GROWTH)
    alpha = alpha_c.scaled(1 / conditions.solids) if conditions.solids else None
    filterability = alpha_c.scaled(conditions.viscosity / found.cake_pressure)
    return replace(found, alpha=alpha, filterability=filterability)
