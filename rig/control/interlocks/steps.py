"""The limits and permits of a driven rig's steps."""

import math

from rig.control.causes import NOT_VENTED
from rig.control.interlocks.row import Interlock, Rigs, Situation, Stage, trip_delays
from rig.control.settings import Settings
from rig.control.step_position import VENTED
from rig.control.values import Priority
from rig.physics.steps import StepKind

_LONGEST_WAIT = 60.0  # s: several times the stroke of a large valve
_LONGEST_TO_INFLATE = 300.0  # s: a water squeeze is raised over a few minutes
_LONGEST_TO_VENT = 300.0  # s: membranes are emptied about as slowly
_CHECK_THE_SQUEEZE = "Check the squeeze's supply, valve and gauge, and look for a torn membrane."


def _has_steps(rig: Settings) -> bool:
    feed, *later = rig.process.steps
    is_guarded = bool(later or feed.needs or feed.max_pressure) or "closed" in rig.signals
    return is_guarded and not rig.is_observed


def _squeezes(rig: Settings) -> bool:
    return _has_steps(rig) and any(step.kind is StepKind.SQUEEZE for step in rig.process.steps)


_STEPS = Rigs("with steps", _has_steps)
_SQUEEZE = Rigs("with a squeeze", _squeezes)


def _is_driving(now: Situation) -> bool:
    return now.position.is_waiting or now.position.is_running or bool(now.sent["squeeze"])


def _membranes(now: Situation) -> float:
    return now.plant.values.get("squeeze_pressure", 0.0)


def _above(now: Situation, gauge: str, limit: float | None) -> str | None:
    reading = now.plant.values.get(gauge, 0.0)
    if limit is None or reading <= limit:
        return None
    return f"Over-pressure: {gauge} reads {now.pressure(reading)} (limit {now.pressure(limit)})"


def _membranes_are_over(now: Situation) -> str | None:
    squeeze = now.position.squeeze
    return _above(now, "squeeze_pressure", squeeze.max_pressure if squeeze else None)


def _inlet_is_over(now: Situation) -> str | None:
    position = now.position
    # The inlet may still hold the last step's pressure, which is no reason to trip this one.
    is_settled = position.index == 0 or position.lasted > now.rig.trip_delay
    if position.step.kind is StepKind.SQUEEZE or not is_settled:
        return None
    return _above(now, "inlet_pressure", position.step.max_pressure)


def _needs(now: Situation) -> list[str]:
    return now.position.needs(of_this_step=now.position.is_running) if _is_driving(now) else []


def _permit_is_lost(now: Situation) -> str | None:
    off = (name for name in _needs(now) if now.plant.values.get(name) == 0)
    return next((f'The "{name}" input has gone off' for name in off), None)


def _unread(now: Situation) -> list[str]:
    squeezes = _is_driving(now) and "squeeze" in now.position.step.outputs
    wanted = [*_needs(now), "squeeze_pressure"] if squeezes else _needs(now)
    return [name for name in wanted if name not in now.plant.values]


def _is_unread(now: Situation) -> str | None:
    unread = _unread(now)
    return f"No reading from {now.instruments.describe(unread)}" if unread else None


def _is_blocked(now: Situation) -> str | None:
    position = now.position
    hindrance = position.hindrance(now.plant.values) if position.is_waiting else None
    return f"The {position.step.kind} cannot begin: {hindrance}" if hindrance else None


def _patience(now: Situation) -> float:
    wait = _LONGEST_TO_INFLATE if now.position.holds_squeeze else _LONGEST_WAIT
    return wait + now.rig.process.supply.ramp_time


def _is_squeezing(now: Situation) -> bool:
    return now.position.is_running and now.position.step.kind is StepKind.SQUEEZE


def _is_fed_in_a_squeeze(now: Situation) -> str | None:
    is_fed = _is_squeezing(now) and now.position.is_fed(now.plant.values)
    return "The feed flows during the squeeze" if is_fed else None


def _is_inflated_in_the_feed(now: Situation) -> str | None:
    """A membrane that is inflated into an empty chamber tears."""
    position = now.position
    # Membranes that are shut in may take on the feed's own pressure, but no more.
    explained = max(now.plant.values.get("inlet_pressure", math.inf), 0.0) + VENTED
    is_feeding = position.is_running and position.index == 0 and not now.sent["squeeze"]
    if is_feeding and _membranes(now) > max(explained, position.inflated):
        return f"The membranes hold {now.pressure(_membranes(now))} during the feed"
    return None


def _is_slack(now: Situation) -> str | None:
    is_slack = _is_squeezing(now) and _membranes(now) < now.position.inflated
    return f"The membranes hold only {now.pressure(_membranes(now))}" if is_slack else None


def _is_pushed_back(now: Situation) -> str | None:
    position = now.position
    is_held = position.is_running and position.holds_squeeze
    if is_held and _membranes(now) < now.plant.values.get("inlet_pressure", 0.0):
        return f"The membranes hold less pressure than the {position.step.kind}"
    return None


def _is_not_vented(now: Situation) -> str | None:
    left = None if _is_driving(now) else now.position.pressure_left(now.plant.values)
    return f"Everything is off, but {left}" if left else None


ROWS = (
    Interlock(
        code="over-pressure",
        effect=Priority.TRIP,
        rigs=_SQUEEZE,
        stage=Stage.ALWAYS,
        condition=_membranes_are_over,
        advice="Release the membranes, and check the squeeze's regulator.",
        failure="The membranes pass the squeeze's `max_pressure`",
        within=1,
    ),
    Interlock(
        code="over-pressure",
        effect=Priority.TRIP,
        rigs=_STEPS,
        stage=Stage.WANTED,
        condition=_inlet_is_over,
        advice="Release the pressure, and check the step's regulator.",
        failure="The inlet passes the step's `max_pressure`",
        within=1,
        unseen="A later step's own `max_pressure` is not watched in its first 10 s.",
    ),
    Interlock(
        code="permit-lost",
        effect=Priority.TRIP,
        rigs=_STEPS,
        stage=Stage.ALWAYS,
        condition=_permit_is_lost,
        advice="The filter may have opened, or a contact failed. Find out before anything runs.",
        failure="An input that the step needs goes off, such as `closed`",
        within=1,
        unseen="A contact such as `closed` that sticks on is missed.",
    ),
    Interlock(
        code="lost-reading",
        effect=Priority.TRIP,
        rigs=_STEPS,
        stage=Stage.ALWAYS,
        condition=_is_unread,
        delay=lambda now: now.rig.longest_silence,
        advice="Check the instrument's power and cable.",
        about=_unread,
        failure="The membranes' gauge is silent, or an input that the step needs",
        within=5,
    ),
    Interlock(
        code="step-blocked",
        effect=Priority.TRIP,
        rigs=_STEPS,
        stage=Stage.ALWAYS,
        condition=_is_blocked,
        delay=_patience,
        advice="A valve, a contactor or a contact may be stuck. Check the one that is named.",
        failure="A step cannot begin",
        within=65,
    ),
    Interlock(
        code="output-lost",
        effect=Priority.TRIP,
        rigs=_SQUEEZE,
        stage=Stage.ALWAYS,
        condition=_is_fed_in_a_squeeze,
        delay=trip_delays(1),
        advice="Isolate the feed, and check its contactor or valve.",
        failure="The feed flows during a squeeze",
        within=11,
        unseen="A feed that runs on in a squeeze is missed without `feed_flow`.",
    ),
    Interlock(
        code="output-lost",
        effect=Priority.TRIP,
        rigs=_SQUEEZE,
        stage=Stage.ALWAYS,
        condition=_is_inflated_in_the_feed,
        delay=trip_delays(1),
        advice="The squeeze's valve may be stuck open. Isolate it, and release the membranes.",
        failure="The membranes inflate during the feed",
        within=11,
        unseen="A wash or blow valve that sticks, open or shut, may show in no reading.",
    ),
    Interlock(
        code="no-squeeze",
        effect=Priority.TRIP,
        rigs=_SQUEEZE,
        stage=Stage.ALWAYS,
        condition=_is_slack,
        delay=lambda now: _LONGEST_TO_INFLATE,
        advice=_CHECK_THE_SQUEEZE,
        failure="The membranes stay under half their pressure",
        within=301,
    ),
    Interlock(
        code="no-squeeze",
        effect=Priority.TRIP,
        rigs=_SQUEEZE,
        stage=Stage.ALWAYS,
        condition=_is_pushed_back,
        delay=trip_delays(1),
        advice=_CHECK_THE_SQUEEZE,
        failure="A wash or a blow pushes the membranes back",
        within=11,
    ),
    Interlock(
        code=NOT_VENTED,
        effect=Priority.HIGH,
        rigs=_STEPS,
        stage=Stage.ALWAYS,
        condition=_is_not_vented,
        delay=lambda now: _LONGEST_TO_VENT,
        advice="Do not open the filter. Vent it by hand. A valve may be stuck, or a gauge dead.",
        failure="Pressure stays after the steps",
        within=301,
        unseen="A press counts as vented under 0.3 bar, also if its gauge dies as it is let go.",
    ),
)
