"""A finished cycle's right stop, and the forecasts that its readings gave on the way there."""

import math
from dataclasses import replace

from rig.estimation.forecast import Fitted, Forecast, Present
from rig.estimation.history import Blocks
from rig.estimation.outlook import Outlook
from rig.estimation.scores import STAGES, Made, Score, checksum
from rig.estimation.whole_cycle.tracker import StepTracker
from rig.physics.paths import Goal
from rig.physics.process import Recipe, StopReason

_AT_THE_LIMIT = 0.98  # of the drop's: a PLC acts between two rows, and on a gauge of its own


def right_stop(
    ahead: Forecast | None, goal: Goal, end: Present, drop: float | None, called: StopReason | None
) -> tuple[float, StopReason] | None:
    """From the last forecast, drop and call to stop. None if the cycle ended too soon."""
    stops = [(best.time, best.reason)] if ahead and (best := ahead.path.end(goal)) else []
    if called and called is not StopReason.OPTIMUM:
        stops.append((end.time, called))
    elif (drop or 0.0) > _AT_THE_LIMIT * (goal.end_pressure or math.inf):
        stops.append((end.time, StopReason.PRESSURE_LIMIT))
    return min(stops) if stops and _was_shown(min(stops)[0], end.time) else None


def feed_score(steps: StepTracker, recipe: Recipe) -> Score | None:
    """For a press, or a filter with steps after its feed. Their countdown is not weighed."""
    end = steps.right_feed_end(recipe)
    if end is None or not _was_shown(end, steps.feed_time):
        return None
    made = tuple(Made(shown=steps.feed_end_at(stage * end, recipe)) for stage in STAGES)
    return Score(settings=checksum(recipe), stop_time=end, cause=StopReason.OPTIMUM, made=made)


def fitted_at(
    time: float, *, outlook: Outlook, blocks: Blocks, end: Present, recipe: Recipe, goal: Goal
) -> Fitted:
    """`outlook` has seen nothing later than `time`. `blocks` are those of the whole cycle."""
    seen = blocks[blocks.time + blocks.duration / 2 <= time]
    if not len(seen):
        return Fitted()
    now = replace(
        end,
        time=time,
        volume=float(seen.volume[-1] + seen.flow[-1] * (time - seen.time[-1])),
        viscosity=float(seen.viscosity[-1]),
    )
    outlook.update(seen, now, recipe, 0.0, goal, fresh=True)
    return outlook.fitted


def _was_shown(stop_time: float, lasted: float) -> bool:
    return 0 < STAGES[-1] * stop_time <= lasted
