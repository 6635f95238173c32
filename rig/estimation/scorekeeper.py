"""Keeps one cycle's forecasts, shows the weighed one, and scores them when the stop is known."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from rig.estimation.estimate import Estimate, Interval
from rig.estimation.forecast import Fitted, is_useful
from rig.estimation.scores import STAGES, TIMER_CYCLES, Made, Score, checksum
from rig.estimation.weighing import Weighing
from rig.physics.process import Recipe, StopReason

_UNSURE = "this cycle has outlasted the usual, and its end is not clear yet"
_KEPT_APART = 1.02  # the ratio of the times of two forecasts that are both kept
_MOST_KEPT = 200  # they reach back to a fiftieth of the cycle
_STILL_IN_FORCE = 0.85  # of a stage's time: an earlier forecast was not that stage's


class Scorekeeper:
    def __init__(self) -> None:
        self._made: deque[tuple[float, Made]] = deque(maxlen=_MOST_KEPT)
        self.remember(())

    def remember(self, scores: Sequence[Score]) -> None:
        self._scores = scores
        self._recipe: Recipe | None = None
        self._weighing: Weighing | None = None

    def weighed(self, estimate: Estimate, fitted: Fitted, recipe: Recipe) -> Estimate:
        """`estimate` has the fit's forecast, which is `fitted`, unless that is too wide to show."""
        time = estimate.time
        made = self._weigh(fitted, time, recipe)
        if not self._made or time > _KEPT_APART * self._made[-1][0]:
            self._made.append((time, made))
        if (shown := made.shown) is None:
            return estimate if estimate.stop_time is None else estimate.without_forecast(_UNSURE)
        if estimate.stop_time is None:
            rests_on = estimate.cycles_remembered or min(len(self._scores), TIMER_CYCLES)
            estimate = replace(estimate, cycles_remembered=rests_on)
            cause = fitted.cause or self._scores[-1].cause
            return replace(estimate, stop_time=shown, stop_cause=cause, withheld=None)
        return _moved(estimate, estimate.stop_time.value, shown)

    def score(
        self,
        stop_time: float,
        cause: StopReason,
        recipe: Recipe,
        fitted_at: Callable[[float], Fitted] | None,
    ) -> Score:
        """`fitted_at` makes the fit's forecast for a time at which none was made, as in a recorded
        cycle. Without it only the stop time is noted."""
        made = []
        for time in (stage * stop_time for stage in STAGES if fitted_at):
            kept = [each for at, each in self._made if _STILL_IN_FORCE * time <= at <= time]
            if kept:
                made.append(kept[-1])
            elif fitted_at:
                made.append(self._weigh(fitted_at(time), time, recipe))
        return Score(settings=checksum(recipe), stop_time=stop_time, cause=cause, made=tuple(made))

    def _weigh(self, fitted: Fitted, time: float, recipe: Recipe) -> Made:
        weighing = self._weighing_for(recipe)
        stop = fitted.stop_time
        if weighing and fitted.cause is not StopReason.TIME_LIMIT:  # which nothing knows better
            stop = weighing.weighed(stop, time)
        is_before_usual = weighing is not None and time < weighing.usual
        if stop is None or not (is_before_usual or is_useful(stop, time)):
            return Made(fitted=fitted.stop_time)
        latest = max(recipe.end_time or math.inf, time)
        times = stop.value, min(stop.low, fitted.full_from), stop.high
        shown = Interval(*(min(max(each, time), latest) for each in times))
        return Made(fitted=fitted.stop_time, shown=shown)

    def _weighing_for(self, recipe: Recipe) -> Weighing | None:
        """None if no cycle was scored under this recipe."""
        if recipe != self._recipe:
            self._recipe = recipe
            settings = checksum(recipe)
            alike = [score for score in self._scores if score.settings == settings]
            self._weighing = Weighing(alike) if alike else None
        return self._weighing


def _moved(estimate: Estimate, before: float, shown: Interval) -> Estimate:
    """With its window and its curve moved to the stop that is shown."""
    time = estimate.time
    window = estimate.window
    if before <= time:
        return replace(estimate, stop_time=shown)
    ratio = shown.value / before
    pace = (shown.value - time) / (before - time)
    return replace(
        estimate,
        stop_time=shown,
        window=(window[0] * ratio, window[1] * ratio) if window else None,
        forecast=tuple((time + pace * (at - time), flow) for at, flow in estimate.forecast),
    )
