"""The answer to the operator's two questions: is the rig all right, and when do I stop?"""

from dataclasses import dataclass, replace
from typing import Literal

from rig.dashboard.formats import roughly, stopwatch, time_of_day
from rig.dashboard.view import View
from rig.service.messages import Estimate, Live, Overrun

Level = Literal["calm", "resting", "soon", "stop", "trip", "lost"]

_SECONDS_MATTER_WITHIN = 600
_FAR_OFF = 1000 * 3600
# As it is foretold, and once it has come.
_REASONS = {
    "optimum": (", when the mean flow peaks", "The mean flow peaked"),
    "cake-full": (", when the cake space is full", "The cake space filled"),
    "batch-done": (", when the batch is done", "The batch was done"),
}
_UNNAMED = ("", "The stop was due")
_UNCONFIRMED = "The pump's switch does not confirm a stop. If it runs, stop it by hand."
_PHASES = {
    "idle": ("IDLE", "The pump is off.", "Press s to start a cycle."),
    "starting": ("STARTING", "The valve is moving into position. Then the pump starts.", ""),
    "precoat": ("PRECOAT", "Laying the precoat. Filtration follows.", ""),
    "paused": ("PAUSED", "No filtrate is being made.", "Press s to go on, or x to end the cycle."),
    "wash": ("WASH", "Washing the cake.", ""),
    "holding": ("HOLDING", "", "The pump holds the cake in place. Press x to stop it and clean."),
    "cleaning": ("CLEAN", "", "Clean the filter, then press s for the next cycle."),
}


@dataclass(frozen=True)
class Verdict:
    level: Level
    big: str
    first: str
    second: str = ""
    lead: str = ""
    """Stands before a countdown."""


def verdict(view: View) -> Verdict:
    live = view.live
    if live is None:
        waiting = "This screen attaches by itself once the service runs."
        return Verdict("resting", "WAITING", waiting)
    if view.stale:
        return _out_of_touch(view, live)
    said = _of_phase(view, live)
    if live.outputs.pump or live.readings.get("pump") is not None:
        return said
    if said.level == "trip":
        return replace(said, first=_UNCONFIRMED, second=said.first)  # a long cause would hide it
    return Verdict("soon", said.big, _UNCONFIRMED)


def _of_phase(view: View, live: Live) -> Verdict:
    if live.phase == "tripped":
        cause = next((alarm.text for alarm in live.alarms if alarm.priority == "trip"), "")
        return Verdict("trip", "TRIPPED", cause, "Put the cause right, then press r to reset.")
    if live.interrupted:
        first = "A cycle was cut short when the service last stopped."
        return Verdict("soon", "RESUME?", first, "Press s to resume it, or c to close it.")
    if live.phase == "filtering":
        if live.estimate and live.overrun:
            return _stop_now(live, live.estimate, live.overrun)
        return _countdown(view, live)
    big, first, second = _PHASES[live.phase]
    if not first and live.estimate:
        first = _summary(live, live.estimate)
    return Verdict("resting", big, first, second)


def _out_of_touch(view: View, live: Live) -> Verdict:
    since = view.values_date_from()
    cause = "The service does not answer" if view.lost else "The control loop has stopped"
    was_off = not live.outputs.pump and live.readings.get("pump") == 0
    pump = "was off" if was_off else "may still be running"
    return Verdict(
        "lost",
        "NO LINK" if view.lost else "STALLED",
        f"{cause}. The pump {pump}.",
        f"Values are from {time_of_day(since, view.now)}, "
        f"{roughly((view.now - since).total_seconds())} ago. Trying again by itself.",
    )


def _countdown(view: View, live: Live) -> Verdict:
    estimate, left = live.estimate, live.time_to_stop
    if estimate is None or estimate.stop_time is None or left is None or left > _FAR_OFF:
        why = f": {estimate.withheld.rstrip('.')}" if estimate and estimate.withheld else ""
        return Verdict("resting", "--:--", f"The time to stop is not known yet{why}.")
    stop = estimate.stop_time
    early, late = (min(left + end - stop.value, _FAR_OFF) for end in (stop.low, stop.high))
    exact = left / (view.speed or 1.0) < _SECONDS_MATTER_WITHIN
    clock = time_of_day(view.clock_after(max(left, 0)), view.now, seconds=exact)
    cause = _REASONS.get(estimate.stop_cause or "", _UNNAMED)[0]
    return Verdict(
        "soon" if live.stop_soon else "calm",
        stopwatch(left),
        f"Stop at {clock}{cause}",
        f"90 % sure: between {stopwatch(early)} and {stopwatch(late)} from now",
        lead="STOP SOON" if live.stop_soon else "Stop in",
    )


def _stop_now(live: Live, estimate: Estimate, overrun: Overrun) -> Verdict:
    units = live.rig.units
    reason = _REASONS.get(estimate.stop_reason or "", _UNNAMED)[1]
    first = f"{reason} {stopwatch(overrun.time)} ago. Press x to stop."
    if estimate.stop_reason == "cake-full" and estimate.cake_thickness and live.rig.max_cake:
        excess = max(estimate.cake_thickness - live.rig.max_cake, 0.0)
        cost = f"Running on has put the cake {units.thickness.text(excess)} over its limit."
    elif estimate.stop_reason == "batch-done" and live.recipe.batch:
        excess = max(estimate.volume - live.recipe.batch, 0.0)
        cost = f"Running on has made {units.volume.text(excess)} more than the batch."
    else:
        peak = overrun.peak_mean_flow
        loss = 1 - estimate.mean_flow / peak if estimate.mean_flow > 0 else 0.0
        forgone = units.volume.shown(estimate.volume * loss / (1 - loss))
        cost = (
            f"Running on has cost {100 * loss:z.2f} % of the mean flow, "
            f"or {forgone:z.{units.volume.decimals + 1}f} {units.volume.label} of filtrate."
        )
    return Verdict("stop", "STOP NOW", first, cost)


def _summary(live: Live, estimate: Estimate) -> str:
    units = live.rig.units
    return (
        f"The cycle made {units.volume.text(estimate.volume)} in {stopwatch(estimate.time)}, "
        f"a mean flow of {units.flow.text(estimate.mean_flow)}."
    )
