"""Raises the stop, once, and holds it."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from rig.estimation.estimate import Estimate, Interval
from rig.physics.process import Process, Recipe, StopReason

# A stop must have been foreseen by every forecast over this many samples, or this share of the
# time if that is less. One that was long expected comes on time, and a glitch raises none.
_CONFIRMING_SAMPLES = 12
_CONFIRMING_SHARE = 0.03
_PLAINLY_ABOVE = 1.1  # times the mean flow


class _Foreseen(NamedTuple):
    sample: int
    time: float
    stop_time: float


class StopSignal:
    def __init__(self, process: Process) -> None:
        self._full_volume = process.full_volume or math.inf
        self._foreseen = deque([_Foreseen(0, 0.0, math.inf)])
        self._due = math.inf
        self._raised: Estimate | None = None
        self._best_mean_flow = 0.0

    def is_due(self, time: float, volume: float, recipe: Recipe) -> bool:
        return self._raised is None and self._reason(time, volume, recipe) is not None

    def judge(
        self, estimate: Estimate, flow: float | None, sample: int, recipe: Recipe
    ) -> Estimate:
        """The estimate, with the stop if it is time. `flow` is as measured; None in a pause."""
        time = estimate.time
        if self._raised is None:
            self._note(_Foreseen(sample, time, _optimum(estimate, flow, recipe)))
            reason = self._reason(time, estimate.volume, recipe)
            if reason is None or flow is None:
                return estimate
            stop_time = estimate.stop_time or Interval(time, time, time)
            self._raised = replace(estimate, stop_time=stop_time, stop_reason=reason)
        self._best_mean_flow = max(self._best_mean_flow, estimate.mean_flow)
        return replace(
            estimate,
            stop_time=self._raised.stop_time,
            stop_cause=self._raised.stop_reason,
            stop_reason=self._raised.stop_reason,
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

    def _reason(self, time: float, volume: float, recipe: Recipe) -> StopReason | None:
        if volume >= self._full_volume:
            return StopReason.CAKE_FULL
        if volume >= (recipe.batch or math.inf):
            return StopReason.BATCH_DONE
        return StopReason.OPTIMUM if time >= self._due else None


def _optimum(estimate: Estimate, flow: float | None, recipe: Recipe) -> float:
    """When the forecast puts it. None is believed that stops while the mean flow rises."""
    if estimate.stop_time is None or estimate.stop_cause is not StopReason.OPTIMUM:
        return math.inf
    # A wash that grows with the volume does end a cycle above its mean flow.
    rising = not recipe.wash.share and (flow or 0.0) > _PLAINLY_ABOVE * estimate.mean_flow
    return (
        math.inf
        if rising and estimate.stop_time.value <= estimate.time
        else estimate.stop_time.value
    )
