"""Raises the stop, once, and holds it."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from rig.estimation.estimate import Estimate, Interval
from rig.estimation.steady_drop import SteadyDrop
from rig.physics.paths import Goal
from rig.physics.process import StopReason

# A stop must have been foreseen by every forecast over this many samples, or this share of the
# time if that is less. One that was long expected comes on time, and a glitch raises none.
_CONFIRMING_SAMPLES = 12
_CONFIRMING_SHARE = 0.03
_PLAINLY_ABOVE = 1.1  # times the mean flow
_ABOVE_LIMIT = 1.03  # times `end_flow`: a block's flow lags the present by about this
# The flow alone must stay low for this share of the time: with no forecast, and against one.
_LOW_ALONE = 0.04
_LOW_AGAINST_FORECAST = 0.12


class _Foreseen(NamedTuple):
    sample: int
    time: float
    stop_time: float


class StopSignal:
    def __init__(self) -> None:
        self._foreseen = deque([_Foreseen(0, 0.0, math.inf)])
        self._due, self._due_for = math.inf, StopReason.OPTIMUM
        self._low_since: tuple[int, float] | None = None
        self._drop = SteadyDrop()
        self._raised: Estimate | None = None
        self._best_mean_flow = 0.0

    def watch(self, drop: float | None) -> None:
        """Each reading of the drop across the filter."""
        if drop is not None:
            self._drop.add(drop)

    def is_due(self, time: float, volume: float, goal: Goal) -> bool:
        return self._raised is None and self._reason(time, volume, goal) is not None

    def judge(
        self, estimate: Estimate, flow: float | None, sample: int, goal: Goal, *, may_rise: bool
    ) -> Estimate:
        """The estimate, with the stop if it is time. `flow` is as measured; None in a pause.

        With `may_rise` a low flow says nothing: the cycle has hardly begun, or more pressure
        is to come.
        """
        time = estimate.time
        if self._raised is None:
            self._note(_Foreseen(sample, time, _foreseen_by_flow(estimate, flow, goal)))
            self._due_for = estimate.stop_cause or self._due_for
            low = self._stayed_low(estimate, None if may_rise else flow, sample, goal)
            reason = self._reason(time, estimate.volume, goal) or low
            if reason is None or flow is None:
                return estimate
            foreseen = estimate.stop_time
            if not foreseen or foreseen.value > (1 + _CONFIRMING_SHARE) * time:
                foreseen = Interval(time, time, time)
            self._raised = replace(estimate, stop_time=foreseen, stop_reason=reason)
        self._best_mean_flow = max(self._best_mean_flow, estimate.mean_flow)
        return replace(
            estimate,
            stop_time=self._raised.stop_time,
            stop_cause=self._raised.stop_reason,
            stop_reason=self._raised.stop_reason,
            window=estimate.window or self._raised.window,
            best_mean_flow=self._best_mean_flow,
            withheld=None,
        )

    def _note(self, latest: _Foreseen) -> None:
        foreseen = self._foreseen
        foreseen.append(latest)
        while len(foreseen) > 1 and (
            foreseen[1].sample <= latest.sample - _CONFIRMING_SAMPLES
            or foreseen[1].time <= latest.time * (1 - _CONFIRMING_SHARE)
        ):
            foreseen.popleft()
        self._due = max(each.stop_time for each in foreseen)

    def _stayed_low(
        self, estimate: Estimate, flow: float | None, sample: int, goal: Goal
    ) -> StopReason | None:
        """The stop that needs no model."""
        mean = estimate.mean_flow if goal.downtime is not None else 0.0
        if flow is None or not 0 < flow < max(mean, goal.end_flow or 0.0):
            self._low_since = None
            return None
        first, began = self._low_since = self._low_since or (sample, estimate.time)
        share = _LOW_AGAINST_FORECAST if estimate.stop_time else _LOW_ALONE
        if sample - first < _CONFIRMING_SAMPLES or estimate.time < began * (1 + share):
            return None
        return StopReason.OPTIMUM if mean > (goal.end_flow or 0.0) else StopReason.LOW_FLOW

    def _reason(self, time: float, volume: float, goal: Goal) -> StopReason | None:
        if volume >= (goal.full_volume or math.inf):
            return StopReason.CAKE_FULL
        if volume >= (goal.batch or math.inf):
            return StopReason.BATCH_DONE
        if self._drop.has_reached(goal.end_pressure or math.inf):
            return StopReason.PRESSURE_LIMIT
        if time >= (goal.end_time or math.inf):
            return StopReason.TIME_LIMIT
        return self._due_for if time >= self._due else None


def _foreseen_by_flow(estimate: Estimate, flow: float | None, goal: Goal) -> float:
    """When the forecast has the flow fall to the mean, or to its limit.

    A forecast stop is ignored while the measured flow is still plainly above that.
    """
    stop, cause = estimate.stop_time, estimate.stop_cause
    if stop is None or cause not in (StopReason.OPTIMUM, StopReason.LOW_FLOW):
        return math.inf
    if cause is StopReason.LOW_FLOW:
        most = _ABOVE_LIMIT * (goal.end_flow or 0.0)
    else:  # a wash that grows with the volume does end a cycle above its mean flow
        most = math.inf if goal.wash.share else _PLAINLY_ABOVE * estimate.mean_flow
    return math.inf if (flow or 0.0) > most and stop.value <= estimate.time else stop.value
