"""The timers to set next, and what they should gain."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rig.estimation.estimate import Z90, Interval
from rig.estimation.whole_cycle.best_times import Aim, Cycles, Result
from rig.estimation.whole_cycle.experience import FEED_STRIDE, LATER_STRIDE, Experience
from rig.physics.process import Recipe

_WORTH_CHANGING = 0.005  # of the output
_SHORT = 0.98  # of the time that a step needs: timers that are nearer than this differ by noise
_WASH_SHORT = 0.95  # the same for a wash, whose need scatters more
_DRIED_LONGER = 0.3  # in nepers, for each by which the feed is new: the mean error on three models

_WORTH_A_TRIAL = 0.03  # of the output: it pays for a round of overlong feeds within a few days
_TOO_WET_FOR_A_TRIAL = 0.01  # above the limit: the moisture comes first
_TRIAL_DECLINED = 18  # cycles at the least feed. After so many the timers are advised without it
_NEAR = 0.95  # of the least feed's time, which moves a little with each cycle
_LIKELY_FULL = 0.92  # of what the squeezes show the chambers to hold at most
_LONGER_THAN_TRIED = 1.2  # a tenth more cake: less would show nothing new

_EXPONENT_ERROR = 0.5  # of that with which a squeeze's time grows with the cake
_BEYOND_TRIED = 0.1  # the error of a gain, as a share of it, for going by curves and laws
_LEAST_SPREAD = 0.1  # of a gain, from one cycle to the next: one or two cycles cannot show it
# The moisture's error for going by curves: a share of its change, and for each neper of a timer's
_OF_THE_CHANGE = 0.2
_FOR_A_MOVE = 0.002


@dataclass(frozen=True, kw_only=True)
class NextTimes:
    aim: Aim
    now: Result
    best: Result
    """The same as `now`, if no change is worth making."""
    gain: Interval | None
    """In dry solids a day, or with prices in the share of the cost that is saved."""
    moisture: Interval | None = None
    """Of the mean cake at the advised times."""
    is_unfilled: bool = False
    """The feed now ends before it may, or that cannot be ruled out."""
    needs_fill: bool = False
    """The feed is held back only because the press has never been seen full."""
    is_trial: bool = False
    """These times are for one cycle, to see it full."""
    gain_if_sampled: float = 0.0
    """Further gain, if an oven sample confirms the balance."""


def next_times(experience: Experience, recipe: Recipe) -> NextTimes:
    aim = experience.cautious_aim(recipe)
    present = experience.present_times
    cycles = experience.cycles
    ranges = experience.ranges
    now = cycles.result(present, aim)
    best = safely_best(experience, aim)
    gain = _gain(cycles, now, best, aim)

    least_feed = experience.least_feed_time or present[0]
    must_feed_on = present[0] < _SHORT * (ranges[0] or (0.0,))[0]
    must_wash_on = any(
        each is None and tried < _WASH_SHORT * needed
        for each, needed, tried in zip(ranges, best.times, present, strict=True)
    )
    changes = gain.value >= _WORTH_CHANGING or must_feed_on or must_wash_on or aim.is_missed_by(now)
    is_held = experience.is_fill_only_bounded and _SHORT * best.times[0] < least_feed
    # Timers that need no more than a trim are left in peace: the advice only mentions the fill.
    if is_held and experience.has_retimed and (trial := _trial(experience, now, best, aim)):
        return trial

    best = best if changes else now
    stated = experience.aim(recipe)
    return NextTimes(
        aim=aim,
        now=now,
        best=best,
        gain=gain if changes else None,
        moisture=_moisture(experience, now, best),
        is_unfilled=must_feed_on or present[0] < _SHORT * least_feed,
        needs_fill=is_held,
        gain_if_sampled=0.0
        if aim == stated
        else safely_best(experience, stated).merit / best.merit - 1,
    )


def safely_best(experience: Experience, aim: Aim) -> Result:
    """The search favours an untried feed if the curves flatter it, so its cake is dried longer."""
    cycles = experience.cycles
    best = cycles.best(experience.ranges, aim)
    longer = math.exp(_DRIED_LONGER * cycles.feed_distance(best.times))
    times = [best.times[0]]
    for time, allowed in zip(best.times[1:], experience.ranges[1:], strict=True):
        is_chosen = allowed is not None and not math.isclose(time, allowed[0])
        times.append(min(longer * time, allowed[1]) if allowed and is_chosen else time)
    return cycles.result(times, aim)


def _trial(experience: Experience, now: Result, held: Result, aim: Aim) -> NextTimes | None:
    """A cycle that should show a membrane press full. None if this is not the time for one."""
    if not experience.calibration.samples:  # which is asked for first
        return None
    if (now.moisture or 0.0) > (aim.max_moisture or 1.0) + _TOO_WET_FOR_A_TRIAL:
        return None
    feeds = [record.feed.duration for record in experience.recorded]
    if sum(_NEAR * feed < (experience.least_feed_time or 0.0) for feed in feeds) > _TRIAL_DECLINED:
        return None
    cycles = experience.cycles
    shorter = (held.times[0] / FEED_STRIDE, held.times[0])
    freed = cycles.best([shorter, *experience.ranges[1:]], aim)
    if freed.merit < (1 + _WORTH_A_TRIAL) * held.merit:
        return None
    full = [m.feed.time_at(_LIKELY_FULL * (m.full_volume or math.inf)) for m in cycles.models]
    usual = min(now.times[0], float(np.median(feeds)))  # so that one trial is not built on another
    time = min(float(np.median(full)), LATER_STRIDE * usual, aim.process.steps[0].max_time)
    if time < _LONGER_THAN_TRIED * max(feeds):
        return None
    best = cycles.best([(time, time), *experience.ranges[1:]], aim)
    gain = _gain_if_it_fills(_gain(cycles, now, best, aim), now, best)
    return NextTimes(aim=aim, now=now, best=best, gain=gain, is_trial=True)


def _gain(cycles: Cycles, now: Result, best: Result, aim: Aim) -> Interval:
    """Cycle by cycle, so that their own luck with the feed cancels."""

    def gain_of(these: Cycles) -> float:
        before, after = (these.result(each.times, aim).merit for each in (now, best))
        return 1 - before / after if aim.process.prices else after / before - 1

    each = np.array([gain_of(Cycles([model], cycles.scaling)) for model in cycles.models])
    between = [np.asarray(max(now.times[0], best.times[0]))]
    if aim.process.prices:  # then the later steps count too, through the moisture
        between = list(np.sqrt(np.multiply(now.times, best.times)))
    shares = cycles.shares(between)
    gain = float(shares @ each)
    spread = max(math.sqrt(shares @ (each - gain) ** 2), _LEAST_SPREAD * abs(gain))
    scatter = spread * math.sqrt(shares @ shares)
    margin = Z90 * math.hypot(scatter, _error_of_law(cycles, best, aim), _BEYOND_TRIED * gain)
    return Interval(gain, gain - margin, gain + margin)


def _error_of_law(cycles: Cycles, best: Result, aim: Aim) -> float:
    """What it would cost to dry the cake as planned, if its time grew otherwise with its solids."""
    *earlier, last = best.times
    if not (earlier and last) or aim.is_missed_by(best):
        return 0.0
    exponent = cycles.scaling.exponent - _EXPONENT_ERROR
    other = replace(cycles, scaling=cycles.scaling._replace(exponent=exponent))
    ranges = [*((time, time) for time in earlier), (last / 2, last * 2)]
    return other.best(ranges, aim, passes=2).merit / cycles.result(best.times, aim).merit - 1


def _gain_if_it_fills(gain: Interval, now: Result, best: Result) -> Interval:
    """The curves go on forming cake, but the chambers may be full at any point on the way."""
    at_most = (1 + gain.value) * (1 - now.solids / best.solids)
    return Interval(gain.value - at_most / 3, gain.low - at_most, gain.high)


def _moisture(experience: Experience, now: Result, best: Result) -> Interval | None:
    if best.moisture is None or now.moisture is None or not experience.knows_moisture:
        return None
    moved = sum(abs(math.log(b / a)) for a, b in zip(now.times, best.times, strict=True) if a and b)
    by_curves = _OF_THE_CHANGE * abs(best.moisture - now.moisture) + _FOR_A_MOVE * moved
    margin = Z90 * math.hypot(experience.moisture_error, by_curves)
    return Interval(best.moisture, best.moisture - margin, best.moisture + margin)
