"""What ending each cycle at its best moment would have gained, for a filter with no other step."""

import math
import statistics
from collections.abc import Sequence

from rig.advice.item import Item, Verdict
from rig.estimation.estimate import Z90, Interval
from rig.estimation.student import student
from rig.lab.notation import duration_text
from rig.lab.review.cycles import Cycle
from rig.physics.process import StopReason

_FEWEST_CYCLES = 2  # for a scatter
_WORTH_CHANGING = 0.005  # of the output: less is lost in a week's own scatter
_SEEN_ERROR = 0.05  # of a gain, where the readings pass the peak
_FORETOLD_ERROR = 0.25  # the same, where the cycle ended before it


def stops_advice(cycles: Sequence[Cycle]) -> Item:
    whole = [cycle for cycle in cycles if cycle.run.stop_reason != StopReason.TRIP]
    judged = [
        cycle
        for cycle in whole
        if all(cycle.last_estimate.get(key) for key in ("mean_flow", "best_mean_flow", "stop_time"))
    ]
    if len(judged) < max(_FEWEST_CYCLES, len(whole) / 2):
        text = (
            f"The best stop is known for only {len(judged)} of {len(whole)} cycles, so the times"
            " cannot be judged. It needs cycle.downtime, and a cake that slows the flow."
        )
        return Item("stops", Verdict.UNKNOWN, text)
    lasts = [cycle.last_estimate for cycle in judged]
    gains = [max(last["best_mean_flow"] / last["mean_flow"] - 1, 0.0) for last in lasts]
    volumes = [last["volume"] for last in lasts]
    gain = statistics.fmean(gains, volumes)
    errors = [
        each * (_FORETOLD_ERROR if last["stop_time"] > last["time"] else _SEEN_ERROR)
        for each, last in zip(gains, lasts, strict=True)
    ]
    scatter = student(len(gains) - 1, 0.95) * statistics.stdev(gains) / math.sqrt(len(gains))
    margin = math.hypot(scatter, Z90 * statistics.fmean(errors, volumes))
    now, best = (
        duration_text(statistics.median(last[key] for last in lasts))
        for key in ("time", "stop_time")
    )
    runs = [cycle.run.id for cycle in judged]
    text = f"The usual cycle filtered for {now}, and the usual best stop was at {best}."
    if gain < _WORTH_CHANGING:
        return Item("stops", Verdict.KEEP, text, None, runs)
    interval = Interval(gain, max(gain - margin, 0.0), gain + margin)
    return Item("stops", Verdict.CHANGE, f"Stop each cycle when advised. {text}", interval, runs)
