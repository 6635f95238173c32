"""Counts the running step down to its best end.

The open cycle is completed with what an earlier one did, and the times that remain are then chosen
as `rig advise` chooses them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rig.estimation.estimate import Z90, Interval
from rig.estimation.whole_cycle.balance import stated_full_volume
from rig.estimation.whole_cycle.best_times import Aim, Cycles, Range
from rig.estimation.whole_cycle.calibration import cake_of
from rig.estimation.whole_cycle.continuation import RECENT, feed_continued, step_continued
from rig.estimation.whole_cycle.curve import REACH
from rig.estimation.whole_cycle.cycle_model import CycleModel, LaterStep
from rig.estimation.whole_cycle.evening import with_usual_cake
from rig.estimation.whole_cycle.experience import (
    FEED_STRIDE,
    Experience,
    later_range,
    within_limits,
)
from rig.estimation.whole_cycle.progress import Progress
from rig.estimation.whole_cycle.record import CycleRecord
from rig.estimation.whole_cycle.unmetered import usual_moisture, with_textbook_steps
from rig.estimation.whole_cycle.washing import Washings
from rig.physics.process import Process, Recipe
from rig.physics.steps import FilterKind, StepKind

# The cake is worked out again when the step is this much older, and its end when this share of the
# time that was left has passed.
_PACE = 0.03
_FORECAST_PACE = 0.2
_FEWEST_ROWS = 3
_SEEN_FULL = 1.08  # times the time at which the chambers filled: it takes that long to be sure
_UNDER_WAY = 0.2  # of a wash's volume: until then its own flow is still settling
_SURE_OF_FILL = 1.3  # standard deviations of the feed's solids
# The error of the time that is left, as a factor, with an earlier cycle to go by and without.
_SPREAD = 1.55
_SPREAD_UNAIDED = 2.0


@dataclass(slots=True, kw_only=True)
class Moment:
    index: int
    time: float
    elapsed: float
    """In this step."""
    span: float
    """From one sample to the next."""
    is_running: bool
    is_full: bool
    washings: Washings | None

    @property
    def state(self) -> tuple[object, ...]:
        is_clean = self.washings is not None and self.washings.clean_at is not None
        return self.index, self.is_running, self.is_full, is_clean


class _WithheldError(Exception):
    """Says why a step's end cannot be told."""


class Countdown:
    def __init__(self, process: Process, past: Sequence[CycleRecord]) -> None:
        self._process = process
        self._past = past
        self._progress: Progress | None = None
        self._basis: object = None
        self._due = self._forecast_due = 0.0

    @cached_property
    def _experience(self) -> Experience:
        return Experience(self._process, self._past)

    def is_due(self, now: Moment, recipe: Recipe) -> bool:
        return now.time >= self._due or (now.state, recipe) != self._basis

    def progress(
        self, now: Moment, record_so_far: Callable[[], CycleRecord | None], recipe: Recipe
    ) -> Progress:
        last = self._progress
        basis = (now.state, recipe)
        if last and not self.is_due(now, recipe):
            return last
        stands = basis == self._basis and now.time < self._forecast_due
        is_kept = last is not None and last.index == now.index and (last.end_now or stands)
        progress = Progress(
            index=now.index,
            kind=self._process.steps[now.index].kind,
            began=now.time - now.elapsed,
            is_running=now.is_running,
        )
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
                progress, model = self._with_cake(progress, now, record_so_far())
                if model and now.is_running and not is_kept:
                    progress = self._with_end(progress, now, model, recipe)
                    # A wash's flow may be a trickle at first, and its end is quickly found.
                    is_slow_to_find = progress.kind is not StepKind.WASH
                    left = (
                        progress.end.value - now.time if progress.end and is_slow_to_find else 0.0
                    )
                    self._forecast_due = now.time + min(_FORECAST_PACE * left, now.elapsed)
        except (ArithmeticError, np.linalg.LinAlgError):
            # Readings that no cake can give must cost the countdown, and not trip the rig.
            progress = replace(progress, withheld="the readings are not those of a filter")
        if last and is_kept:
            progress = replace(progress, end=last.end, end_now=last.end_now, withheld=last.withheld)
        self._progress = progress
        self._basis = basis
        wait = max(_PACE * now.elapsed, (_FEWEST_ROWS - 0.5) * now.span)
        self._due = now.time + wait if now.is_running else math.inf
        if progress.end and not progress.end_now:
            self._due = min(self._due, progress.end.value - now.span / 2)
            self._forecast_due = min(self._forecast_due, progress.end.value - now.span / 2)
        return progress

    def afresh(self) -> "Countdown":
        """With the same experience, and nothing that it has shown so far."""
        countdown = Countdown(self._process, self._past)
        countdown._experience = self._experience
        return countdown

    def _with_cake(
        self, progress: Progress, now: Moment, record: CycleRecord | None
    ) -> tuple[Progress, CycleModel | None]:
        experience = self._experience
        needs_sample = bool(self._process.densities) and not experience.calibration.samples
        progress = replace(progress, needs_sample=needs_sample)
        if record is None:
            why = "too little filtrate has been measured"
            if not (now.is_running or now.elapsed):
                why = "the step signal has a value that no step of the rig file lists"
            return replace(progress, withheld=why), None
        record = with_usual_cake(record, experience.recorded)
        correction = experience.calibration.correction_of(record)
        record = replace(record, steps=record.steps[: now.index + 1])
        record = with_textbook_steps([record], usual_moisture(experience.recorded))[0]
        model = self._with_full_volume(experience.model_of(record, correction.balance.value))
        cake = cake_of(record, correction)
        fill = None
        if model.full_volume:
            fill = 1.0 if now.is_full else min(model.feed.volume / model.full_volume, 0.99)
        progress = replace(progress, fill=fill, dry_solids=cake.dry_solids, moisture=cake.moisture)
        if progress.kind is StepKind.WASH and (liquid := model.liquid_left()):
            progress = replace(progress, wash_ratio=record.steps[-1].volume / liquid or None)
        return progress, model

    def _with_end(
        self, progress: Progress, now: Moment, model: CycleModel, recipe: Recipe
    ) -> Progress:
        try:
            if now.elapsed < _FEWEST_ROWS * now.span and not self._experience.recorded:
                raise _WithheldError("too few readings so far")
            left = self._best_time(now, model, recipe, progress.moisture) - now.elapsed
        except _WithheldError as why:
            return replace(progress, withheld=str(why))
        if left <= now.span / 2:
            return replace(progress, end=Interval(now.time, now.time, now.time), end_now=True)
        return replace(progress, end=self._interval(now, left))

    def _with_full_volume(self, model: CycleModel) -> CycleModel:
        """A Nutsche's comes from its earlier cycles or its charge, and not from the cake."""
        process = self._process
        if model.full_volume or process.kind is not FilterKind.NUTSCHE:
            return model
        earlier = [each.full_volume for each in self._experience.recorded[-3:] if each.full_volume]
        densities = process.densities
        stated = stated_full_volume(
            process, process.cake_density or (densities.particles / 2 if densities else None)
        )
        return replace(model, full_volume=float(np.median(earlier)) if earlier else stated)

    def _interval(self, now: Moment, left: float) -> Interval:
        spread = math.log(_SPREAD if self._experience.recorded else _SPREAD_UNAIDED) * left
        if now.index == 0 and not now.is_full and self._process.kind.is_press:
            by_feed = Z90 * self._experience.calibration.scatter * (now.elapsed + left)
            spread = math.hypot(spread, 2 * by_feed)  # the time goes with the volume's square
        end = now.time + left
        return Interval(end, now.time + left * math.exp(-spread / left), end + spread + now.span)

    def _best_time(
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
            if not model.later[-1].curve or not model.liquid_left():
                raise _WithheldError(self._why_no_moisture())
            if moisture is None and not experience.calibration.samples:
                raise _WithheldError("the moisture is not known until there is an oven sample")
            if aim.max_moisture is None and not (process.prices and process.prices.per_wet_tonne):
                raise _WithheldError("the rig file gives no cycle.max_moisture")
            shortest = max(now.elapsed, _FEWEST_ROWS * now.span)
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
                raise _WithheldError(f"no earlier cycle shows what the {stated.kind} will do")
            aim = replace(aim, max_moisture=None)
        best = Cycles([model], experience.scaling).best(ranges, aim, passes=3)
        if now.index and best.times[now.index] > 0.99 * longest:
            raise _WithheldError("the moisture limit is not in sight yet")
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
        shortest = max(now.elapsed, _FEWEST_ROWS * now.span)
        if kind is FilterKind.NUTSCHE and now.is_full:
            return now.elapsed, now.elapsed
        if kind is not FilterKind.OTHER and not now.is_full:
            if not model.full_volume:
                sign = "liquid to run out" if kind is FilterKind.NUTSCHE else "press to fill"
                raise _WithheldError(f"waiting for the {sign}, with no earlier cycle to go by")
            full = max(
                _SEEN_FULL * float(feed.time_at(model.full_volume)), now.elapsed * _SEEN_FULL
            )
            doubt = math.exp(_SURE_OF_FILL * self._experience.calibration.scatter)
            enough = float(feed.time_at(process.min_fill * model.full_volume * doubt))
            must_be_seen = process.min_fill * doubt >= 1
            shortest = max(shortest, max(full, now.elapsed + now.span) if must_be_seen else enough)
            if not like and shortest >= longest:
                raise _WithheldError("too few readings so far")
            if kind is FilterKind.NUTSCHE or not (like and like.was_full):
                longest = shortest if must_be_seen else max(shortest, full)
        elif kind is FilterKind.OTHER and not recipe.downtime:
            raise _WithheldError("the rig file gives no downtime, so there is no best time")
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
            raise _WithheldError("no washings have been measured yet")
        if step.min_ratio and not liquid:
            raise _WithheldError(
                "the liquid in the cake is not known, so neither is the wash ratio"
            )
        as_before = None
        if earlier and earlier.curve:
            scale = liquid / earlier.liquid if liquid else model.solids / earlier.solids
            as_before = (earlier.wash_volume or earlier.curve.volume) * scale
        needed = (step.min_ratio or 0.0) * (liquid or 0.0) or as_before
        if now.washings and liquid and needed:
            clean = now.washings.clean_volume()
            clean = clean or as_before or (now.washings.usual_ratio() or 0.0) * liquid
            if now.washings.clean_at is None:  # only a reading ends it
                soon = wash.curve.volume * (1 + max(_PACE, now.span / now.elapsed))
                clean = max(clean, soon)
            needed = max(needed, clean)
        if not needed:
            raise _WithheldError("the rig file gives this wash no min_ratio")
        if earlier and earlier.curve and wash.curve.volume < _UNDER_WAY * needed:
            return max(earlier.duration * needed / earlier.curve.volume, 2 * now.elapsed)
        since = RECENT * now.elapsed
        flow = (wash.curve.volume - float(wash.curve.volume_at(since))) / (now.elapsed - since)
        if flow <= 0:
            raise _WithheldError("no washings are flowing")
        return now.elapsed + (needed - wash.curve.volume) / flow

    def _why_no_moisture(self) -> str:
        if not self._process.densities:
            return "the rig file gives no slurry.feed_solids, so the moisture is not known"
        return "no filtrate is measured in this step, and no oven sample stands in for it"
