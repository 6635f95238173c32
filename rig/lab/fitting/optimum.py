"""When a filter that is fed as in the test should stop.

The measured course is used as far as it goes, including stretches left out of the fit. A law is
used beyond it, and within it only to place the stop between readings that the law agrees with.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rig.estimation.estimate import Interval
from rig.estimation.student import student
from rig.lab.arrays import Array
from rig.lab.fitting.courses import Courses, Lines, Reached, fed_as_at_the_end
from rig.lab.fitting.readings import Conditions
from rig.lab.fitting.results import FittedTest, Optimum
from rig.lab.fitting.uncertainty import DRAWS, interval

_AS_GOOD = 5e-4
"""Readings whose mean flow is within this share of the best cannot be told from it."""
_NEAR_THE_PEAK = 3e-3  # of the mean flow: a cubic holds this far
_FEWEST_TO_SMOOTH = 12  # three readings for each constant of a cubic
_ON_COURSE = 0.02  # of the time: about what a straight line between a table's readings is off
_LEVELLED = 1 / 3  # of the earlier growth; a cake whose growth only eases keeps more than half
_PLATEAU = (
    "The resistance has levelled off and the mean flow is still rising, so no optimum is in sight."
    " Filter for longer to see whether the resistance rises again."
)
_MEASURED = "on the measured course of the test"


@dataclass(frozen=True)
class _Peak:
    optimum: Optimum
    at_the_end: bool


def with_optimum(test: FittedTest) -> FittedTest:
    downtime = test.conditions.downtime
    if not downtime:
        return test
    if _has_levelled_off(test):
        time, volume = test.points.course
        peak = _measured_peak(time, volume, downtime)
        if peak.at_the_end or np.median(test.points.flow[-3:]) > peak.optimum.mean_flow.value:
            return test.warned(_PLATEAU)
    best = _best_stop(test, downtime)
    if best and (error := test.points.start_error):
        time_ = Interval(best.time.value, max(best.time.low - error, 0.0), best.time.high + error)
        best = replace(best, time=time_)
    return replace(test, optimum=best)


def _has_levelled_off(test: FittedTest) -> bool:
    """Whether the resistance grows much more slowly in the last third than it did before."""
    points = test.points
    count = max(len(points) // 3, 3)
    if len(points) < 2 * count or points.chords:
        return False
    volume = points.volume
    resistance = points.pressure / points.flow
    (late, _), covariance = np.polyfit(volume[-count:], resistance[-count:], 1, cov=True)
    earlier = np.polyfit(volume[:-count], resistance[:-count], 1)[0]
    margin = student(count - 2, 0.95) * math.sqrt(covariance[0, 0])
    return bool(late < _LEVELLED * earlier and late + margin < earlier)


def _best_stop(test: FittedTest, downtime: float) -> Optimum | None:
    conditions = test.conditions
    cake = test.courses() if test.courses else None
    whole = bool(test.used.all()) and not test.is_bent and test.points.from_the_start
    has_medium = test.medium_resistance is not None and test.medium_resistance.value > 0
    if cake and whole and has_medium and test.kind == "constant-pressure":
        return _by_law(cake, downtime, None)
    time, volume = test.points.course
    peak = _measured_peak(time, volume, downtime)
    end = Reached(time[-1], volume[-1])
    measured = peak.optimum
    # The law that describes the readings, if any does, and the last point at which it does so.
    law = None if test.is_bent else cake
    last = Reached(test.time, test.volume)
    holds_to_the_end = bool(test.used[-1])
    if blocking := _blocking(test, conditions):
        law = blocking
        last = end
        holds_to_the_end = True
    ahead: Courses | None
    if law and holds_to_the_end:
        ahead = law
        last_known = last
    else:
        ahead = _last_trend(test, conditions)
        last_known = end
    if ahead:
        beyond = _by_law(ahead, downtime, last_known)
        is_better = peak.at_the_end or beyond.mean_flow.value > measured.mean_flow.value
        if beyond.volume.value >= last_known.volume and is_better:
            return beyond
    if law:
        within = _by_law(law, downtime, last)
        (first,) = test.points.reached(np.array(test.stretch[:1]))[1]
        agreed = max(first, measured.volume.low), min(last.volume, measured.volume.high)
        on_course = np.interp(within.volume.value, volume, time)
        is_on_it = math.isclose(within.time.value, on_course, rel_tol=_ON_COURSE)
        if agreed[0] <= within.volume.value <= agreed[1] and is_on_it:
            return replace(within, basis=_MEASURED)
    return measured if ahead or not peak.at_the_end else None


def _by_law(courses: Courses, downtime: float, through: Reached | None) -> Optimum:
    courses = courses.through(through) if through else courses
    times, volumes = courses.stops(downtime)
    times = np.maximum(times, 0.0)  # a draw that is far off may peak before the test began
    first = through.volume if through and through.volume < volumes[0] else 0.0
    along = np.linspace(first, 1.15 * volumes[0] - 0.15 * first, 80)
    path = np.array([courses.best_time_at(volume) for volume in along]), along
    mean_flows = volumes / (times + downtime)
    return Optimum(interval(times), interval(volumes), interval(mean_flows), courses.basis, path)


def _measured_peak(time: Array, volume: Array, downtime: float) -> _Peak:
    means = np.where(time > 0, volume / (time + downtime), 0.0)
    best = int(np.argmax(means))
    near = np.flatnonzero(means >= (1 - _NEAR_THE_PEAK) * means[best])
    around = slice(near[0], near[-1] + 1)
    stop = float(time[best])
    noise = 0.0
    if len(near) >= _FEWEST_TO_SMOOTH:
        curve = np.polynomial.Polynomial.fit(time[around], means[around], 3)
        smooth = curve(time[around])
        noise = float(np.median(np.abs(np.diff(means[around] - smooth))))
        if smooth.max() >= (1 - _AS_GOOD) * means[best] - 3 * noise:  # else the peak is a corner
            stop = float(time[around][np.argmax(smooth)])
    as_good = np.flatnonzero(means >= (1 - _AS_GOOD) * means[best] - 3 * noise)
    # The peak may lie anywhere up to the next reading on either side.
    ends = [max(as_good[0] - 1, 0), min(as_good[-1] + 1, len(time) - 1)]
    passed = float(np.interp(stop, time, volume))
    mean_flow = passed / (stop + downtime)
    margin = _AS_GOOD * mean_flow + 2 * noise
    optimum = Optimum(
        _spanning(stop, time[ends]),
        _spanning(passed, volume[ends]),
        Interval(mean_flow, mean_flow - margin, mean_flow + margin),
        _MEASURED,
        None,
    )
    return _Peak(optimum, bool(as_good[-1] == len(time) - 1))


def _spanning(value: float, ends: Array) -> Interval:
    return Interval(value, min(float(ends[0]), value), max(float(ends[1]), value))


def _blocking(test: FittedTest, conditions: Conditions) -> Courses | None:
    law = test.law
    if law is None or law.name == "cake" or not law.fits:
        return None
    everywhere = np.ones_like(test.used)
    courses = fed_as_at_the_end([law.resistance, *law.draws], test.points, everywhere, conditions)
    return replace(courses, basis=f"by {law.title}, {courses.basis}")


def _last_trend(test: FittedTest, conditions: Conditions) -> Courses | None:
    """Where no law holds to the end, the resistance is taken to go on as in the last points."""
    points = test.points
    last = slice(-max(len(points) // 6, 3), None)
    pressure = float(np.median(points.pressure[last][-3:]))
    volume = points.volume[last]
    slowness = (points.pressure / points.flow)[last] / pressure
    slope, intercept = np.polyfit(volume, slowness, 1)
    now = slope * volume[-1] + intercept
    per_alpha_c = conditions.viscosity / (conditions.area**2 * pressure)
    by_cake = test.alpha_c.value * per_alpha_c if test.alpha_c else slope
    if slope * np.ptp(volume) < max(2 * np.std(slowness - slope * volume), 1e-6 * now):
        if not test.alpha_c:
            return None
        slope = by_cake
        now = slowness[-2:].mean()
    # The more that the slope has changed, the more it may change again.
    standard_error = np.clip(abs(math.log(slope / by_cake)) / 2, 0.15, 0.7)
    slopes = slope * np.exp(np.append(0, np.random.default_rng(0).normal(0, standard_error, DRAWS)))
    basis = "at the last pressure, if the resistance goes on rising as at the end of the test"
    return Lines(slopes, now - slopes * volume[-1], basis)
