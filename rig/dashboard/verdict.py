"""The answer to the operator's two questions: is the rig all right, and when do I stop?"""

from dataclasses import dataclass
from typing import Literal

from rig.dashboard.formats import roughly, stopwatch
from rig.dashboard.view import View
from rig.service.messages import Live, Overrun, ShownEstimate, ShownInterval, ShownProgress
from rig.text.durations import FAR_OFF, SECONDS_MATTER_WITHIN, time_of_day
from rig.text.words import (
    STOP_WORDS,
    basis_text,
    capital,
    dry_mass_text,
    moisture_text,
    supply_name,
    window_text,
)

Level = Literal["calm", "resting", "soon", "stop", "trip", "lost"]

_UNCONFIRMED = "The {supply}'s switch does not confirm a stop. If it runs, stop it by hand."
_PHASES = {
    "idle": ("IDLE", "The {supply} is off.", "Press s to start a cycle."),
    "starting": ("STARTING", "Making ready. Then the {supply} starts.", ""),
    "precoat": ("PRECOAT", "Laying the precoat. Filtration follows.", ""),
    "filling": ("FILLING", "Waiting for the first filtrate. The time counts toward the cycle.", ""),
    "paused": ("PAUSED", "No filtrate is being made.", "Press s to go on, or x to end the cycle."),
    "wash": ("WASH", "Washing the cake.", ""),
    "squeeze": ("SQUEEZE", "Squeezing the cake.", ""),
    "blow": ("BLOW", "Blowing the cake.", ""),
    "venting": ("VENTING", "Waiting for the pressure to fall.", "Do not open the filter yet."),
    "holding": (
        "HOLDING",
        "",
        "The pump holds the cake in place. Press x to stop it and clean.",
    ),
    "cleaning": ("ENDED", "", "Clean the filter, then press s for the next cycle."),
}
_STILL_LIVE = {
    "not-stopped": "Isolate it by hand. Do not open the filter.",
    "above-limit": "Keep clear. Do not open the filter.",
    "pressure-stays": "Do not open the filter.",
    "not-vented": "Do not open the filter.",
}
"""Alarms that contradict "the pump is off" and "clean the filter", the gravest first."""
_NEXT_BY_ITSELF = "A cycle begins when filtrate flows, or when you mark its start with s."
_OBSERVED_PHASES = _PHASES | {
    "idle": ("IDLE", "No filtrate is flowing.", _NEXT_BY_ITSELF),
    "paused": ("PAUSED", "The flow has stopped.", "Press x if that is the end of the cycle."),
    "cleaning": ("ENDED", "", _NEXT_BY_ITSELF),
}


@dataclass(frozen=True)
class Verdict:
    level: Level
    big: str
    first: str
    second: str = ""
    window: str = ""
    lead: str = ""
    """The words that come before a countdown."""


def verdict(view: View) -> Verdict:
    live = view.live
    if live is None:
        waiting = "This screen attaches by itself once the service runs."
        return Verdict("resting", "WAITING", waiting)
    if view.stale:
        return _out_of_touch(view, live)
    situation = _of_phase(view, live)
    if (danger := _danger(live)) is None:
        return situation
    if situation.level == "trip":
        return Verdict("trip", situation.big, *danger)
    return Verdict("soon", "NOT SAFE", *danger)


def _danger(live: Live) -> tuple[str, str] | None:
    """Why a rig that is told to be off may not be, and what to do."""
    if live.told_to_run:
        return None
    present = {alarm.code: alarm.text for alarm in live.alarms if alarm.active}
    for code, advice in _STILL_LIVE.items():
        if code in present and (live.time is None or code != "pressure-stays"):
            return present[code], advice
    if live.readings.get("pump", 0.0) is None:
        return _UNCONFIRMED.format(supply=supply_name(live.rig.supply)), ""
    return None


def _of_phase(view: View, live: Live) -> Verdict:
    if live.phase == "tripped":
        cause = next((alarm.text for alarm in live.alarms if alarm.priority == "trip"), "")
        return Verdict("trip", "TRIPPED", cause, "Put the cause right, then press r to reset.")
    if live.interrupted:
        first = "A cycle was cut short when the service last stopped."
        return Verdict("soon", "RESUME?", first, "Press s to resume it, or c to close it.")
    progress = live.progress
    is_at_a_limit = live.estimate and live.estimate.stop_cause not in (None, "optimum")
    is_feeding = live.phase == "filtering" and not is_at_a_limit
    is_in_step = live.later_step and live.phase not in ("paused", "venting")
    if progress and (is_in_step or is_feeding):
        return _of_step(view, live, progress)
    if live.phase == "filtering":
        if live.estimate and live.overrun:
            return _stop_now(view, live, live.estimate, live.overrun)
        return _countdown(view, live)
    words = (_OBSERVED_PHASES if live.rig.observed else _PHASES)[live.phase]
    big, first, second = (text.format(supply=supply_name(live.rig.supply)) for text in words)
    if live.can_resume and live.phase == "idle":
        second = "Press s to resume the last cycle, or to begin a new one."
    if not first and live.estimate:
        first = _summary(live, live.estimate)
    return Verdict("resting", big, first, second)


def _out_of_touch(view: View, live: Live) -> Verdict:
    since = view.values_date_from()
    cause = "The service does not answer" if view.lost else "The control loop has stopped"
    was_off = not live.told_to_run and live.readings.get("pump") == 0
    state = f"The {supply_name(live.rig.supply)} {'was off' if was_off else 'may still be running'}"
    return Verdict(
        "lost",
        "NO LINK" if view.lost else "STALLED",
        f"{cause}. {'Nothing is being followed' if live.rig.observed else state}.",
        f"Values are from {time_of_day(since, view.now)}, "
        f"{roughly((view.now - since).total_seconds())} ago. Trying again by itself.",
    )


def _countdown(view: View, live: Live) -> Verdict:
    estimate = live.estimate
    left = live.time_to_stop
    if estimate is None or estimate.stop_time is None or left is None or left > FAR_OFF:
        why = f": {estimate.withheld.rstrip('.')}" if estimate and estimate.withheld else ""
        return Verdict("resting", "--:--", f"The time to stop is not known yet{why}.")
    cause = STOP_WORDS.get(estimate.stop_cause or "")
    act = "End the feed" if live.progress else "Stop"
    return Verdict(
        "soon" if live.stop_soon else "calm",
        stopwatch(left),
        f"{act} at {_clock(view, left)}" + (f", when {cause.foretold}" if cause else ""),
        f"{_interval(left, estimate.stop_time)}. Rests on {basis_text(estimate.cycles_remembered)}",
        _window(view, live, estimate),
        lead="STOP SOON" if live.stop_soon else f"{act} in",
    )


def _of_step(view: View, live: Live, progress: ShownProgress) -> Verdict:
    kind = progress.kind
    left = live.time_to_step_end
    cake = _cake(progress)
    if not progress.is_running:
        return Verdict("resting", "WAITING", f"The {kind} is not running.", cake)
    timer = live.rig.step_timers.get(progress.index)
    if timer and live.time and not (progress.end and live.rig.stops_at_optimum):
        by_timer = progress.began + timer - live.time
        if left is None or by_timer < left:
            first = f"Its timer ends the {kind} after {stopwatch(timer)}."
            if left is not None and left <= FAR_OFF:
                first += f" The best time would be {stopwatch(left - by_timer)} later."
            return Verdict("calm", stopwatch(by_timer), first, cake, lead=f"The {kind} ends in")
    if progress.end is None or left is None or left > FAR_OFF:
        first = f"No countdown for the {kind}: {progress.withheld or 'its end is not in sight'}."
        return Verdict("resting", kind.upper() if progress.index else "FEEDING", first, cake)
    if progress.end_now:
        act = "" if live.rig.observed else " Press x to end it."
        first = f"The best time to end the {kind} was {stopwatch(-left)} ago.{act}"
        return Verdict("stop", "END NOW", first, cake)
    return Verdict(
        "soon" if live.stop_soon and not progress.index else "calm",
        stopwatch(left),
        f"End the {kind} at {_clock(view, left)}. {_interval(left, progress.end)}",
        cake,
        lead=f"End the {kind} in",
    )


def _interval(left: float, end: ShownInterval) -> str:
    early = min(left + end.low - end.value, FAR_OFF)
    late = min(left + end.high - end.value, FAR_OFF)
    return f"90 % sure: {stopwatch(early)} to {stopwatch(late)} from now"


def _clock(view: View, wait: float, *, as_exact_as: float | None = None) -> str:
    """The time of day after so many of the plant's seconds."""
    is_near = (as_exact_as or wait) / (view.speed or 1.0) < SECONDS_MATTER_WITHIN
    moment = view.clock_after(min(max(wait, 0.0), FAR_OFF))
    return time_of_day(moment, view.now, seconds=is_near)


def _cake(progress: ShownProgress) -> str:
    solids = progress.dry_solids
    moisture = progress.moisture
    if solids is None:
        return ""
    text = f"{dry_mass_text(solids.value)} of dry solids"
    if progress.is_running and not progress.index and (progress.fill or 0.0) < 1:
        return f"{text} so far."  # the moisture would be that of the slurry around the cake
    if moisture:
        text += f" at {moisture_text(moisture.value, moisture.low, moisture.high)}"
    return text + (". Needs an oven sample." if progress.needs_sample else ".")


def _window(view: View, live: Live, estimate: ShownEstimate) -> str:
    if estimate.window is None or live.time is None or estimate.window[1] <= live.time:
        return ""
    opens, closes = (end - live.time for end in estimate.window)
    first = _clock(view, opens, as_exact_as=closes) if opens > 0 else None
    return window_text(first, _clock(view, closes))


def _stop_now(view: View, live: Live, estimate: ShownEstimate, overrun: Overrun) -> Verdict:
    reason = STOP_WORDS.get(estimate.stop_reason or "")
    happened = capital(reason.happened) if reason else "The stop was due"
    act = "Stop the rig." if live.rig.observed else "Press x to stop."
    if live.progress:
        act = "End the feed." if live.rig.observed else "Press x to end the feed."
    first = f"{happened} {stopwatch(overrun.time)} ago. {act}"
    window = _window(view, live, estimate) if estimate.stop_reason == "optimum" else ""
    return Verdict("stop", "STOP NOW", first, _cost(live, estimate, overrun), window)


def _cost(live: Live, estimate: ShownEstimate, overrun: Overrun) -> str:
    """What running on past the stop has cost."""
    units = live.rig.units
    recipe = live.recipe
    match estimate.stop_reason:
        case "cake-full" if estimate.cake_thickness and live.rig.max_cake:
            excess = max(estimate.cake_thickness - live.rig.max_cake, 0.0)
            return f"Running on has put the cake {units.thickness.text(excess)} over its limit."
        case "batch-done" if recipe.batch:
            excess = max(estimate.volume - recipe.batch, 0.0)
            return f"Running on has made {units.volume.text(excess)} more than the batch."
        case "pressure-limit" if recipe.end_pressure and live.drop is not None:
            now, limit = map(units.pressure.text, (live.drop, recipe.end_pressure))
            return f"The pressure drop is {now}, against a limit of {limit}."
        case "low-flow" if recipe.end_flow and live.flow is not None:
            now, limit = map(units.flow.text, (live.flow, recipe.end_flow))
            return f"The flow is {now}, against a limit of {limit}."
        case "optimum":
            loss = (
                1 - estimate.mean_flow / overrun.peak_mean_flow if estimate.mean_flow > 0 else 0.0
            )
            forgone = units.volume.shown(estimate.volume * loss / (1 - loss))
            return (
                f"Running on has cost {100 * loss:z.2f} % of the mean flow, "
                f"or {forgone:z.{units.volume.decimals + 1}f} {units.volume.label} of filtrate."
            )
    return ""


def _summary(live: Live, estimate: ShownEstimate) -> str:
    units = live.rig.units
    if estimate.progress and (cake := _cake(estimate.progress)):
        return f"The cycle made {cake}"
    return (
        f"The cycle made {units.volume.text(estimate.volume)} in {stopwatch(estimate.time)}, "
        f"a mean flow of {units.flow.text(estimate.mean_flow)}."
    )
