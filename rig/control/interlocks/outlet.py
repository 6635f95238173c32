"""Whether the line is shut behind the filter, so that there is pressure and no flow.

A thick cake and a meter that reads zero look just the same. What differs is how it came about:
a shut line makes a centrifugal pump's pressure jump as the flow stops.
"""

from rig.control.interlocks.centrifugal import OPEN_THE_LINE, SHUT_IN
from rig.control.interlocks.filtrate import counts_toward_a_limit
from rig.control.interlocks.row import (
    CENTRIFUGAL,
    DRIVEN,
    PUMPED,
    Interlock,
    Rigs,
    Situation,
    Stage,
    past_the_lag,
)
from rig.control.settings import Settings
from rig.control.values import Priority
from rig.sensing.flows import NOTHING, TRICKLE
from rig.signals import METERS

# Shares of the shut-off pressure.
_JUMP = 0.15  # more than any cake adds within a trip delay
_LINE_LOSS = 0.15  # the static head that a drive may work against
_CREEP = 0.01  # within `_CREEP_READINGS`: more than a gauge's noise
_CREEP_READINGS = 5
_DELAYS_TO_JUMP = 3  # from the last flow to the trip
_STOPPED = 0.3  # of the flow before
_NONE_AT_A_START = 0.02  # of the usual flow: a meter's zero error, or a scale's noise
_DELAYS_TO_START = 2  # in which filtrate comes again, if the line has been opened in a pause
_DELAYS_TO_ALARM = 6  # longer than it takes to swap a vessel
_DELAYS_TO_TRIP = 30  # it then no longer matters whether the line or the meter is at fault
_SLOWEST_STROKE = 300.0  # s. An air-diaphragm pump's press counts as full at one a minute


def _is_dead_headed(now: Situation) -> bool:
    """Gas, a vacuum and a pump that stalls come to no harm against a shut line."""
    plant = now.plant
    process = now.rig.process
    if plant.pressure is None or not plant.flows.each:
        return False
    if process.supply.displaces:
        return process.supply.runs_away
    share = SHUT_IN * plant.supply.most_setting**2 - (0.0 if process.valve else _LINE_LOSS)
    return plant.pressure >= max(share, _JUMP) * process.pressure_scale


def _has_jumped(now: Situation) -> str | None:
    plant = now.plant
    usual = now.plant.demand.usual_flow
    if not _is_dead_headed(now) or plant.pressure is None:
        return None
    flowing = plant.course.flowing
    if len(flowing) == flowing.maxlen:
        pressure_before = flowing[0].pressure
        none = min(_STOPPED * flowing[0].flow, TRICKLE * usual)
    else:  # a start on a tight cake makes the pressure jump too, but some filtrate comes
        pressure_before = 0.0
        none = min(_STOPPED * plant.demand.due_flow, _NONE_AT_A_START * usual)
    has_risen = plant.pressure > pressure_before + _JUMP * now.rig.process.pressure_scale
    is_still = _finest_flow(now) < max(none, NOTHING * usual)
    if has_risen and is_still and not _is_a_cake(now, pressure_before):
        return _is_shut(now)
    return None


def _is_a_cake(now: Situation, pressure_before: float) -> bool:
    """Behind a dead meter, a cake raises the pressure too: but steadily, or long afterwards."""
    plant = now.plant
    scale = now.rig.process.pressure_scale
    course = plant.course
    if course.flowing and plant.time - course.flowing[-1].time > _DELAYS_TO_JUMP * past_the_lag(
        now
    ):
        return True
    if len(course.recent) <= _CREEP_READINGS:
        return False
    earlier = course.recent[-1 - _CREEP_READINGS].pressure
    had_jumped = earlier > pressure_before + _JUMP * scale
    return had_jumped and course.recent[-1].pressure > earlier + _CREEP * scale


def _finest_flow(now: Situation) -> float:
    """A scale's noise would hide the stillness that a meter beside it shows."""
    flows = {name: abs(flow) for name, flow in now.plant.flows.each.items()}
    trickle = TRICKLE * now.plant.demand.usual_flow
    metered = [flow for name, flow in flows.items() if name in METERS or flow > trickle]
    return max(metered or flows.values())


def _has_passed_nothing_for(now: Situation, seconds: float) -> bool:
    has_started = now.plant.supply.running_for >= _DELAYS_TO_START * now.rig.trip_delay
    return has_started and now.plant.flows.nothing_for >= seconds


def _has_long_passed_nothing(now: Situation) -> str | None:
    has_lasted = _has_passed_nothing_for(now, _DELAYS_TO_TRIP * now.rig.trip_delay)
    return _is_shut(now) if has_lasted and _is_dead_headed(now) else None


def _has_lost_count(now: Situation) -> str | None:
    if not _has_passed_nothing_for(now, _DELAYS_TO_TRIP * now.rig.trip_delay):
        return None
    return "No filtrate has been measured for long, so the cake space or the vessel may be full"


def _counts_and_cannot_stall(rig: Settings) -> bool:
    return DRIVEN.include(rig) and counts_toward_a_limit(rig) and not rig.process.supply.stalls


def _is_shut(now: Situation) -> str:
    shown = now.pressure(now.plant.pressure or 0.0)
    return f"The line is shut at or behind the filter: {shown} and no flow"


def _passes_no_filtrate(now: Situation) -> str | None:
    flows = now.plant.flows
    # A vessel may be being emptied, but no slow stroke turns a meter backwards.
    is_slow = now.rig.process.supply.stalls and (flows.vessels or not flows.runs_backwards)
    patience = _SLOWEST_STROKE if is_slow else _DELAYS_TO_ALARM * now.rig.trip_delay
    if not _has_passed_nothing_for(now, patience + flows.lag):
        return None
    return "The filter is under pressure, and no filtrate is measured"


def _about(now: Situation) -> tuple[str]:
    return ("the filtrate",)


ROWS = (
    Interlock(
        code="shut-valve",
        effect=Priority.TRIP,
        rigs=CENTRIFUGAL,
        stage=Stage.RUNNING,
        condition=_has_jumped,
        delay=past_the_lag,
        advice=OPEN_THE_LINE,
        about=_about,
        failure="The line is shut behind the filter, and the pressure jumps",
        within=20,
        unseen="A line that shuts late in a cycle makes no jump, so its trip takes 5 min.",
    ),
    Interlock(
        code="no-filtrate",
        effect=Priority.HIGH,
        rigs=DRIVEN,
        stage=Stage.RUNNING,
        condition=_passes_no_filtrate,
        advice="Look for a shut valve in the line, a full press or a failed flow instrument.",
        about=_about,
        failure="There is pressure and no filtrate (5 min with an air-diaphragm pump)",
        within=65,
        unseen="A shut line, a full press and the death of the only flow instrument look alike.",
    ),
    Interlock(
        code="shut-valve",
        effect=Priority.TRIP,
        rigs=PUMPED,
        stage=Stage.RUNNING,
        condition=_has_long_passed_nothing,
        advice=f"{OPEN_THE_LINE} If there is none, check the flow instrument.",
        about=_about,
        failure="No filtrate comes from a pump at its full pressure",
        within=305,
    ),
    Interlock(
        code="lost-reading",
        effect=Priority.TRIP,
        rigs=Rigs("with a volume limit", _counts_and_cannot_stall),
        stage=Stage.RUNNING,
        condition=_has_lost_count,
        advice="Check the flow instrument, and look at the cake and the vessel.",
        about=_about,
        failure="No filtrate is measured, so a limit could pass unseen",
        within=305,
    ),
)
