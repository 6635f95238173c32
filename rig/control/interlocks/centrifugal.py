"""A centrifugal pump that is dry, shut in, or off its curve."""

from rig.control.interlocks.row import (
    CENTRIFUGAL,
    THROTTLED,
    Interlock,
    Situation,
    Stage,
    past_the_lag,
    trip_delays,
)
from rig.control.interlocks.supply import CHECK_THE_FEED, COLLAPSED
from rig.control.values import Priority
from rig.physics.process import Mode
from rig.sensing.gauge_check import METER_ERROR
from rig.signals import METERS

OPEN_THE_LINE = "Look for a shut valve or a blockage in the line."

# Shares of the shut-off pressure. They leave room for a pump curve that is 10 % wrong.
_UNMEASURABLE = 0.02  # a drop within the gauges' zero errors
_NO_HEAD = 0.04  # what a pump full of air gives
_LOW_HEAD = 0.15  # less than a primed pump gives anywhere on its curve
SHUT_IN = 0.85  # a weak pump's head at no flow
_CURVE_ERROR = 1.1

_SHUT = 0.01  # of the valve's travel
_CAREFUL_START = 0.7  # of the usual flow: the least that the valve passes into an empty filter
_OVER_TARGET = 1.08  # a loop that holds the flux overshoots by less, with the meter's error
_RUN_OUT = 0.92  # of the largest flow, where a parabola is down to `_LOW_HEAD`


def _head(now: Situation) -> float | None:
    values = now.plant.values
    if (head := values.get("pump_pressure")) is None:
        return None
    # A vacuum behind the filter pulls as a pump pushes.
    return max(head, now.plant.pressure or head, 0.0) - min(now.plant.back_pressure, 0.0)


def _share(now: Situation, share: float) -> float:
    return share * now.rig.process.pressure_scale


def _is_over_target(now: Situation) -> bool:
    return (now.plant.flow or 0.0) > _OVER_TARGET * now.plant.demand.usual_flow


def _drop_before(now: Situation) -> float:
    """That the flow lately had, or the setpoint if that has been lowered since."""
    before = max((moment.drop for moment in now.plant.course.flowing), default=0.0)
    if now.recipe.mode is Mode.CONSTANT_PRESSURE and now.recipe.pressure:
        return min(before, now.recipe.pressure)
    return before


def _has_collapsed(now: Situation) -> bool:
    """The drop was plain while liquid flowed, so its loss says something."""
    return COLLAPSED * _drop_before(now) > _share(now, _UNMEASURABLE)


def _passes_nothing(now: Situation) -> bool:
    """By the flow instruments and by the drop alike."""
    plant = now.plant
    if plant.is_flowing or not plant.should_flow:
        return False
    if plant.drop > max(COLLAPSED * _drop_before(now), _share(now, _UNMEASURABLE)):
        return False
    return plant.flow is not None or _has_collapsed(now)


def _is_at_shut_off(now: Situation, head: float) -> bool:
    return head > _share(now, max(SHUT_IN * now.plant.supply.most_setting**2, _LOW_HEAD))


def _is_shut_by_hand(now: Situation) -> str | None:
    plant = now.plant
    position = plant.values.get("valve_position", plant.values.get("valve", 1.0))
    is_shut = position <= _SHUT and (plant.flow or 0.0) < plant.demand.usual_flow / 2
    if now.recipe.mode is Mode.MANUAL and is_shut:
        return "The pump runs against a shut valve"
    return None


def _is_shut_in(now: Situation) -> str | None:
    plant = now.plant
    head = _head(now)
    if head is None or plant.is_flowing or not _is_at_shut_off(now, head):
        return None
    pump = now.rig.process.centrifugal
    when_filling = _CURVE_ERROR * pump.pressure(_CAREFUL_START * plant.demand.usual_flow)
    if _passes_nothing(now) if plant.should_flow else head > when_filling:
        return f"The pump runs against a shut valve, at {now.pressure(head)}"
    return None


def _owes_head(now: Situation) -> bool:
    """A slow drive, or one on a clean cloth, may give next to none."""
    plant = now.plant
    pump = now.rig.process.centrifugal
    due = pump.pressure(METER_ERROR * (plant.flow or 0.0), plant.supply.least_setting)
    return bool(now.rig.process.valve) or (due > _share(now, _LOW_HEAD) and _has_collapsed(now))


def _is_dry(now: Situation) -> str | None:
    head = _head(now)
    if head is None:
        return None
    # A vessel goes on showing the flow for a while, but a torn cloth would show more of it.
    if head < _share(now, _NO_HEAD) and _owes_head(now) and not _is_over_target(now):
        return f"The pump is dry or has stopped: it gives {now.pressure(head)}"
    if not _passes_nothing(now) or _is_at_shut_off(now, head):
        return None
    if head < _share(now, _LOW_HEAD) or _has_collapsed(now):
        return f"The pump has lost its prime: {now.pressure(head)} and no flow"
    return None


def _gives_nothing(now: Situation) -> str | None:
    if _head(now) is None and _passes_nothing(now):
        return "No flow: the pump is dry or stopped, or runs against a shut valve"
    return None


def _is_starved(now: Situation) -> str | None:
    plant = now.plant
    head = _head(now)
    pump = now.rig.process.centrifugal
    if head is None or plant.flow is None or not plant.is_flowing:
        return None
    speed = plant.supply.least_setting
    # At a low speed the whole head is within the gauge's error.
    slack = 0.0 if now.rig.process.valve else _share(now, _NO_HEAD)
    if head >= pump.pressure(METER_ERROR * plant.flow, speed) / 2 - slack:
        return None
    due = now.pressure(pump.pressure(plant.flow, speed))
    return f"The pump is starved: it gives {now.pressure(head)} where its curve has {due}"


def _past_a_drained_vessel(now: Situation) -> float:
    """One whose tap is open shows too little flow at first, for which the head seems too low."""
    is_metered = any(name in now.plant.flows.each for name in METERS)
    return past_the_lag(now) + (0.0 if is_metered else trip_delays(2)(now))


def _runs_out(now: Situation) -> str | None:
    plant = now.plant
    head = _head(now)
    if plant.flow is None or not _is_over_target(now):
        return None
    if head is not None and now.rig.process.valve:
        is_beyond = head < _share(now, _LOW_HEAD)
    else:
        is_beyond = plant.flow > _RUN_OUT * now.rig.process.supply.most_flow
    return f"The pump runs off the end of its curve: {now.flow(plant.flow)}" if is_beyond else None


ROWS = (
    Interlock(
        code="shut-valve",
        effect=Priority.TRIP,
        rigs=THROTTLED,
        stage=Stage.PRIMED,
        condition=_is_shut_by_hand,
        delay=past_the_lag,
        advice=OPEN_THE_LINE,
        failure="The valve is shut in manual mode",
        within=10,
    ),
    Interlock(
        code="shut-valve",
        effect=Priority.TRIP,
        rigs=CENTRIFUGAL,
        stage=Stage.PRIMED,
        condition=_is_shut_in,
        delay=past_the_lag,
        advice=OPEN_THE_LINE,
        failure="`pump_pressure` shows the line shut ahead of the filter",
        within=15,
    ),
    Interlock(
        code="pump-dry",
        effect=Priority.TRIP,
        rigs=CENTRIFUGAL,
        stage=Stage.PRIMED,
        condition=_is_dry,
        delay=past_the_lag,
        advice=CHECK_THE_FEED,
        failure="`pump_pressure` shows the pump dry or stopped",
        within=15,
    ),
    Interlock(
        code="no-flow",
        effect=Priority.TRIP,
        rigs=CENTRIFUGAL,
        stage=Stage.PRIMED,
        condition=_gives_nothing,
        delay=past_the_lag,
        advice="Check the feed tank, that the pump turns, and that no valve in the line is shut.",
        failure="The flow and the drop have both gone, on a rig with no `pump_pressure`",
        within=15,
    ),
    Interlock(
        code="pump-off-curve",
        effect=Priority.TRIP,
        rigs=CENTRIFUGAL,
        stage=Stage.PRIMED,
        condition=_is_starved,
        delay=_past_a_drained_vessel,
        advice="Check the feed tank and the suction line, then the flowmeter and the pump.",
        failure="The pump is starved, and gives under half its head",
        within=30,
        unseen="Without `pump_pressure`, a starved pump is not noticed until the flow stops.",
    ),
    Interlock(
        code="pump-off-curve",
        effect=Priority.TRIP,
        rigs=CENTRIFUGAL,
        stage=Stage.PRIMED,
        condition=_runs_out,
        delay=past_the_lag,
        advice="Look for a torn cloth or a leak. If there is none, run at a lower flow.",
        failure="The flow is off the end of the pump's curve, as with a torn cloth",
        within=10,
    ),
)
