"""The best end of the running step.

The open cycle is completed with what an earlier one did, and the times that remain are then chosen
as `rig advise` chooses them.
"""

import math
from dataclasses import replace

from rig.estimation.estimate import Interval
from rig.estimation.whole_cycle.best_times import Aim, Cycles, Range
from rig.estimation.whole_cycle.continuation import RECENT, feed_continued, step_continued
from rig.estimation.whole_cycle.curve import REACH
from rig.estimation.whole_cycle.cycle_model import CycleModel, LaterStep
from rig.estimation.whole_cycle.experience import (
    FEED_STRIDE,
    FEWEST_ROWS,
    Experience,
    later_range,
    within_limits,
)
from rig.estimation.whole_cycle.progress import Moment
from rig.physics.process import Process, Recipe
from rig.physics.steps import FilterKind, StepKind

_SEEN_FULL = 1.08  # times the time at which the chambers filled: it takes that long to be sure
_UNDER_WAY = 0.2  # of a wash's volume: until then its own flow is still settling
_SURE_OF_FILL = 1.3  # standard deviations of the feed's solids: nine cycles in ten
_NEARLY_CLEAN = 0.03  # of a wash's volume: it is at least this far from an end not yet read


class WithheldError(Exception):
    """Says why a step's end cannot be told."""


class BestEnd:
    def __init__(self, process: Process, experience: Experience) -> None:
        self._process = process
        self._experience = experience

    def time(
        self, now: Moment, model: CycleModel, recipe: Recipe, moisture: Interval | None
    ) -> float:
        """Of the running step, from its start."""
        process = self._process
        experience = self._experience
        step = process.steps[now.index]
        like = next(reversed(experience.models), None)
        if step.kind is StepKind.WASH:
            needed = self._wash_time(now, model, like)
            return within_limits(step, needed, needed)[0]
        aim = self._aim(recipe, moisture)
        if now.index == 0:
            model = model if now.is_full else feed_continued(model, like)
            shortest, longest = self._feed_range(now, model, like, recipe)
        else:
            model = step_continued(model, like)
            drying = [each for each in model.later if each.kind is not StepKind.WASH]
            is_seen = model.later[-1].curve and all(each.curve for each in drying if each.duration)
            if not (is_seen and model.liquid_left()):
                raise WithheldError(self._why_no_moisture())
            if moisture is None and not experience.calibration.samples:
                raise WithheldError("the moisture is not known until there is an oven sample")
            if aim.max_moisture is None and not (process.prices and process.prices.per_wet_tonne):
                raise WithheldError("the rig file gives no cycle.max_moisture")
            shortest = max(now.elapsed, FEWEST_ROWS * now.span)
            longest = REACH * max(shortest, like.durations[now.index] / 2 if like else 0.0)
        ranges: list[Range | None] = [(time, time) for time in model.durations[: now.index]]
        low, high = within_limits(step, shortest, longest)
        ranges.append((max(low, now.elapsed), max(high, now.elapsed)))
        for index, stated in list(enumerate(process.steps[1:]))[now.index :]:
            later = like.later[index] if like else LaterStep(stated.kind, stated.time or 0.0)
            model = replace(model, later=(*model.later, later))
            ranges.append(later_range(stated, later.duration, [model], index))
            if stated.kind is StepKind.WASH or later.curve or (like and not later.duration):
                continue
            if now.index:
                raise WithheldError(f"no earlier cycle shows what the {stated.kind} will do")
            aim = replace(aim, max_moisture=None)
        best = Cycles([model], experience.scaling).best(ranges, aim, passes=3)
        if now.index and best.times[now.index] > 0.99 * longest:
            raise WithheldError("the moisture limit is not in sight yet")
        return best.times[now.index]

    def _aim(self, recipe: Recipe, moisture: Interval | None) -> Aim:
        """No squeeze or blow is cut short on a moisture that no oven has confirmed."""
        experience = self._experience
        if len(self._process.steps) == 1:
            return experience.aim(recipe)
        aim = experience.cautious_aim(recipe)
        if experience.knows_moisture or experience.calibration.samples:
            return aim
        if not (moisture and aim.max_moisture):
            return aim
        return replace(aim, max_moisture=aim.max_moisture - (moisture.high - moisture.value))

    def _feed_range(
        self, now: Moment, model: CycleModel, like: CycleModel | None, recipe: Recipe
    ) -> Range:
        process = self._process
        feed = model.feed
        kind = process.kind
        longest = float(feed.times[-1])
        shortest = max(now.elapsed, FEWEST_ROWS * now.span)
        if kind is FilterKind.NUTSCHE and now.is_full:
            return now.elapsed, now.elapsed
        if kind is not FilterKind.OTHER and not now.is_full:
            if not model.full_volume:
                sign = "liquid to run out" if kind is FilterKind.NUTSCHE else "press to fill"
                raise WithheldError(f"waiting for the {sign}, with no earlier cycle to go by")
            full = max(
                _SEEN_FULL * float(feed.time_at(model.full_volume)), now.elapsed * _SEEN_FULL
            )
            doubt = math.exp(_SURE_OF_FILL * self._experience.calibration.scatter)
            enough = float(feed.time_at(process.min_fill * model.full_volume * doubt))
            must_be_seen = process.min_fill * doubt >= 1
            shortest = max(shortest, max(full, now.elapsed + now.span) if must_be_seen else enough)
            if not like and shortest >= longest:
                raise WithheldError("too few readings so far")
            if kind is FilterKind.NUTSCHE or not (like and like.was_full):
                longest = shortest if must_be_seen else max(shortest, full)
        elif kind is FilterKind.OTHER and not recipe.downtime:
            raise WithheldError("the rig file gives no downtime, so there is no best time")
        if like and len(process.steps) > 1:  # far from what was tried, the later steps are guesses
            least, most = (like.feed.volume * FEED_STRIDE**power for power in (-0.5, 0.5))
            shortest = max(shortest, 0.0 if now.is_full else float(feed.time_at(least)))
            longest = min(longest, float(feed.time_at(most)))
        return shortest, max(shortest, longest)

    def _wash_time(self, now: Moment, model: CycleModel, like: CycleModel | None) -> float:
        step = self._process.steps[now.index]
        wash = model.later[-1]
        earlier = like.later[now.index - 1] if like else None
        liquid = model.liquid_left()
        if wash.curve is None:
            raise WithheldError("no washings have been measured yet")
        if step.min_ratio and not liquid:
            raise WithheldError("the liquid in the cake is not known, so neither is the wash ratio")
        as_before = None
        if earlier and earlier.curve:
            scale = liquid / earlier.liquid if liquid else model.solids / earlier.solids
            as_before = (earlier.wash_volume or earlier.curve.volume) * scale
        needed = (step.min_ratio or 0.0) * (liquid or 0.0) or as_before
        if now.washings and liquid and needed:
            seen = now.washings.clean_volume()
            clean = seen or as_before or (now.washings.usual_ratio() or 0.0) * liquid
            if seen is None and wash.curve.volume > max(needed, clean):
                raise WithheldError("the conductivity is not seen to fall: check its probe")
            if now.washings.clean_at is None:  # only a reading ends it
                soon = wash.curve.volume * (1 + max(_NEARLY_CLEAN, now.span / now.elapsed))
                clean = max(clean, soon)
            needed = max(needed, clean)
        if not needed:
            raise WithheldError("the rig file gives this wash no min_ratio")
        if earlier and earlier.curve and wash.curve.volume < _UNDER_WAY * needed:
            return max(earlier.duration * needed / earlier.curve.volume, 2 * now.elapsed)
        since = RECENT * now.elapsed
        flow = (wash.curve.volume - float(wash.curve.volume_at(since))) / (now.elapsed - since)
        if flow <= 0:
            raise WithheldError("no washings are flowing")
        return now.elapsed + (needed - wash.curve.volume) / flow

    def _why_no_moisture(self) -> str:
        if not self._process.densities:
            return "the rig file gives no slurry.feed_solids, so the moisture is not known"
        return "a step's filtrate is not measured, and no oven sample stands in for it"
