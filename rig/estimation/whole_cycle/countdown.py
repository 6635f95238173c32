"""Keeps the cake and the end of the running step up to date, no more often than is needed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from rig.estimation.estimate import Z90, Interval
from rig.estimation.whole_cycle.balance import stated_full_volume
from rig.estimation.whole_cycle.best_end import BestEnd, WithheldError
from rig.estimation.whole_cycle.calibration import cake_of
from rig.estimation.whole_cycle.cycle_model import CycleModel
from rig.estimation.whole_cycle.evening import with_usual_cake
from rig.estimation.whole_cycle.experience import (
    FEWEST_ROWS,
    Experience,
)
from rig.estimation.whole_cycle.progress import Moment, Progress
from rig.estimation.whole_cycle.record import CycleRecord
from rig.estimation.whole_cycle.unmetered import with_textbook_steps
from rig.physics.process import Process, Recipe
from rig.physics.steps import FilterKind, StepKind

# The cake is worked out again when the step is this much older, and its end when this share of the
# time that was left has passed.
_PACE = 0.03
_FORECAST_PACE = 0.2
# The error of the time that is left, as a factor, with an earlier cycle to go by and without.
_SPREAD = 1.55
_SPREAD_UNAIDED = 2.0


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
        wait = max(_PACE * now.elapsed, (FEWEST_ROWS - 0.5) * now.span)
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
        record = with_textbook_steps(record, experience.calibration.laws)
        model = self._with_full_volume(experience.model_of(record, correction))
        model = model if now.index else experience.with_todays_feed(model, record)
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
            if now.elapsed < FEWEST_ROWS * now.span and not self._experience.recorded:
                raise WithheldError("too few readings so far")
            best_end = BestEnd(self._process, self._experience)
            left = best_end.time(now, model, recipe, progress.moisture) - now.elapsed
        except WithheldError as why:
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
