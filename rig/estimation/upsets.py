"""What a fit shows that its expected course did not: a jump, a steeper growth, another cake."""

import math

import numpy as np

from rig.estimation import findings
from rig.estimation.cake_fit import CakeFit
from rig.estimation.course import SAME_CAKE
from rig.estimation.estimate import Finding
from rig.physics.resistance import Array

_SURE = 2.5  # standard errors: a cycle is judged some tens of times
# A finding must be well beyond the several per cent by which any slurry wanders.
_JUMP = math.log(1.07)
_STEEPER = math.log(1.6)  # the growth of late, over the growth before
_EXCESS = 0.1  # of the drop, that the steeper growth has added
_UNTIDY_BLOCKS = 12  # a jump among the first is the rig starting up
_TELLING_CAKE = 0.03  # of the remembered course's last: a smaller difference says little
# As shares of the throughput so far: a clog takes the last sixth or so, and may have begun sooner.
_OF_LATE = 0.85
_BEFORE = ((0.1, 0.3), (0.3, 0.7))
_WITHIN_COURSE = 1.1  # times its length: so far, its last growth is a fair guess


def is_unlike(fit: CakeFit) -> bool:
    """Whether today's cake is further from the remembered one than batches of one product are."""
    course = fit.course
    now = float(fit.points.throughputs[-1])
    if now > _WITHIN_COURSE * course.length:
        now = course.length  # beyond it there is nothing to contradict
    today = float(np.interp(now, fit.points.throughputs, fit.cakes))
    today /= float(course.tilt(now * fit.stretch, fit.compressibility[0]))
    today *= math.exp(fit.jump_since(0.0)[0])
    # Near a sharp rise, a little more throughput is a lot more resistance. Either may agree.
    expected = float(course.cake(now))
    reached = float(np.interp(today, course.cakes, course.throughputs))
    apart = min(abs(math.log(today / expected)), abs(math.log(reached / now)))
    telling = abs(today - expected) > _TELLING_CAKE * course.cake(course.length)
    return bool(telling and apart - _SURE * fit.cake_error > SAME_CAKE)


def upset_of(fit: CakeFit) -> Finding | None:
    """Against the course, so that what every cycle does is no news."""
    throughputs = fit.points.throughputs
    if len(throughputs) <= _UNTIDY_BLOCKS:
        return None
    jump, error = fit.jump_since(float(throughputs[_UNTIDY_BLOCKS]))
    # A fall must show in the resistance itself: a jump down may only go with a steeper growth.
    measured = np.maximum(fit.points.drops - fit.zero, 1e-9) / fit.points.shears
    fall = min(_deepest_fall(each[_UNTIDY_BLOCKS:]) for each in (fit.resistances, measured))
    if abs(jump) - _SURE * error > _JUMP and (jump > 0 or fall > _JUMP):
        return findings.RESISTANCE_CLIMBING if jump > 0 else findings.RESISTANCE_FALLING
    shares = throughputs / throughputs[-1]
    widths = np.diff(shares, prepend=0.0)
    late = widths * (shares > _OF_LATE)
    for began, ended in _BEFORE:
        if not (early := widths * (shares > began) * (shares <= ended)).any():
            continue
        steeper, error = fit.growth_between(late / late.sum() - early / early.sum())
        if steeper - _SURE * error > _STEEPER:
            before = np.minimum(fit.growths, np.average(fit.growths, weights=early))
            layers = np.diff(fit.course.cake(throughputs * fit.stretch), prepend=0.0)
            excess = 1 - (layers @ np.exp(before)) / (layers @ np.exp(fit.growths))
            if excess * fit.cake_drops[-1] > _EXCESS * fit.drops[-1]:
                return findings.RESISTANCE_CLIMBING
    return None


def jumped_at(fit: CakeFit) -> float:
    """The throughput before a jump that was no start of a clog, or zero."""
    throughputs = fit.points.throughputs
    settled = float(throughputs[min(_UNTIDY_BLOCKS, len(throughputs) - 1)])
    jump, error = fit.jump_since(settled)
    if abs(jump) - _SURE * error < _JUMP:
        return 0.0
    after = throughputs > min(change for change in fit.changes if change > settled)
    is_clog = np.median(fit.growths[after]) - np.median(fit.growths[~after]) > _STEEPER
    return 0.0 if jump > 0 and is_clog else float(throughputs[~after][-2])


def _deepest_fall(resistances: Array) -> float:
    return float(np.log(np.max(np.maximum.accumulate(resistances) / resistances)))
