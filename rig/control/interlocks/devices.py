"""Whether the devices that the supply needs answer and obey, and whether control itself runs."""

from rig.control.interlocks.filtrate import unread_tanks
from rig.control.interlocks.row import (
    ANY,
    DRIVEN,
    Interlock,
    Situation,
    Stage,
    having,
)
from rig.control.values import Priority
from rig.signals import FLOW_SIGNALS, Role, named

_RAMP_MARGIN = 1.5  # times a stated ramp
_CHECK = "Check the power and the cable."


def _outputs(now: Situation) -> tuple[str, ...]:
    return named(Role.SWITCH, Role.ACTUATOR, among=now.rig.signals)


def needed_groups(now: Situation) -> list[list[str]]:
    """The rig needs one signal of each."""
    signals = now.rig.signals
    alone = (now.plant.gauge, *_outputs(now), *unread_tanks(now))
    flow = [name for name in FLOW_SIGNALS if name in signals]
    return [flow, *([name] for name in alone if name in signals)]


def _is_needed(now: Situation, lost: list[str]) -> bool:
    return bool(lost) and any(set(group) <= set(lost) for group in needed_groups(now))


def _no_reading(now: Situation, names: list[str]) -> str:
    return f"No reading from {now.instruments.describe(names)}"


def _drive_has_a_fault(now: Situation) -> str | None:
    if now.instruments.readings["pump"].quality != "fault":
        return None
    return f"A fault of the {now.instruments.describe(['pump'])}"


def _before_it_looks_dry(now: Situation) -> float:
    """Priming a pump that its own drive has stopped would not help."""
    return min(now.rig.trip_delay / 2, now.rig.longest_silence)


def needed_signal_is_lost(now: Situation) -> str | None:
    since = now.began_at if now.armed_at is None else now.armed_at
    if _is_needed(now, now.instruments.silent(now.plant.time, since, now.rig.longest_silence)):
        return _no_reading(now, now.instruments.bad)
    return None


def _output_is_lost(now: Situation) -> str | None:
    bad = now.instruments.bad
    return needed_signal_is_lost(now) if bad and set(bad) & set(_outputs(now)) else None


def _bad(now: Situation) -> list[str]:
    return now.instruments.bad


def _lost(now: Situation) -> list[str]:
    return now.instruments.silent(now.plant.time, now.began_at, now.rig.limits.lost_after)


def _any_is_lost(now: Situation) -> str | None:
    """One alarm for all the signals that are lost, as a dead link loses many at once."""
    return _no_reading(now, lost) if (lost := _lost(now)) else None


def _pump_is_lost(now: Situation) -> str | None:
    lost = _lost(now)
    if lost and ("pump" in lost or named(Role.FEEDER, among=lost)):
        return _any_is_lost(now)
    return None


def _needed_one_is_lost(now: Situation) -> str | None:
    return _any_is_lost(now) if _is_needed(now, _lost(now)) else None


def _until_a_link_is_silent(now: Situation) -> float:
    """Its signals do not all time out at once."""
    return now.rig.limits.lost_after / 2


def _disagrees(now: Situation, switch: str) -> bool:
    value = now.plant.values.get(switch)
    return value is not None and bool(value) != bool(now.sent[switch])


def pump_is_ramping(now: Situation) -> bool:
    """Whether its drive has taken a command, and is still on its way there.

    The driver turns a ramp that lasts too long into a fault, which is a lost output.
    """
    is_stated = now.switched_for < _RAMP_MARGIN * now.rig.process.supply.ramp_time
    return now.instruments.is_ramping or (is_stated and _disagrees(now, "pump"))


def _disobedient(now: Situation) -> list[str]:
    names = [name for name in now.rig.switches if _disagrees(now, name)]
    return [name for name in names if name != "pump" or not pump_is_ramping(now)]


def _switch_disobeys(now: Situation) -> str | None:
    for name in _disobedient(now):
        state = "on" if now.plant.values[name] else "off"
        return f"The {name} output stays {state} against its command"
    return None


def _valve_is_stuck(now: Situation) -> str | None:
    valve = now.valve
    if valve is None or valve.position is None:
        return None
    if valve.stalled_for <= now.rig.trip_delay + now.rig.process.throttle.stroke_time / 4:
        return None
    return f"The valve stays at {valve.position:.0%} when told to go to {now.sent.valve:.0%}"


def _control_stood_still(now: Situation) -> str | None:
    """A watchdog may have stopped the pump meanwhile, or a start be long forgotten."""
    plant = now.plant
    was_armed = now.armed_at is not None and now.armed_at < plant.time
    is_late = plant.elapsed > now.rig.limits.lost_after + now.rig.period
    return f"Control stood still for {plant.elapsed:.0f} s" if was_armed and is_late else None


_STOP_BY_HAND = "Check the device's power and cable. If the pump still runs, stop it by hand."

CONTROL_STALLED = Interlock(
    code="control-stalled",
    effect=Priority.TRIP,
    rigs=DRIVEN,
    stage=Stage.WANTED,
    condition=_control_stood_still,
    advice="Find what held up the computer: sleep, swapping or a stopped process.",
    failure="The service wakes after hanging for longer than `lost_after`",
    within=1,
    unseen="While the service hangs, and after it is killed, only the watchdog can stop a pump.",
)
ROWS = (
    Interlock(
        code="output-lost",
        effect=Priority.TRIP,
        rigs=DRIVEN,
        stage=Stage.WANTED,
        condition=_drive_has_a_fault,
        delay=_before_it_looks_dry,
        advice="Read the fault on the drive's display, and mend its cause.",
        about=lambda now: ("pump",),
        failure="The pump's drive reports a fault",
        within=5,
    ),
    Interlock(
        code="output-lost",
        effect=Priority.TRIP,
        rigs=DRIVEN,
        stage=Stage.ARMED,
        condition=_output_is_lost,
        advice=_STOP_BY_HAND,
        about=_bad,
        failure="A switch, a drive or a valve does not answer",
        within=5,
    ),
    Interlock(
        code="lost-reading",
        effect=Priority.TRIP,
        rigs=DRIVEN,
        stage=Stage.ARMED,
        condition=needed_signal_is_lost,
        advice="Check the instrument's power and cable.",
        about=_bad,
        failure="The gauge is silent, or every flow instrument is",
        within=5,
    ),
    Interlock(
        code="output-lost",
        effect=Priority.TRIP,
        rigs=DRIVEN,
        stage=Stage.ARMED,
        condition=_switch_disobeys,
        delay=lambda now: now.rig.longest_silence + now.rig.watch_interval,
        advice="Look for a stuck relay or a hand switch. If the pump still runs, stop it by hand.",
        about=_disobedient,
        failure="A switch reads back the opposite of its command",
        within=5,
    ),
    Interlock(
        code="valve-stuck",
        effect=Priority.TRIP,
        rigs=having("valve_position"),
        stage=Stage.WANTED,
        condition=_valve_is_stuck,
        advice="Check the actuator, its supply and its hand lever.",
        failure="The valve sticks or acts backwards (add a quarter of its stroke time)",
        within=12,
        unseen="Without `valve_position`, a stuck valve shows only as `off-setpoint` or no flow.",
    ),
    Interlock(
        code="instrument-lost",
        effect=Priority.HIGH,
        rigs=DRIVEN,
        stage=Stage.ALWAYS,
        condition=_pump_is_lost,
        delay=_until_a_link_is_silent,
        advice=f"If that pump runs, stop it by hand. {_CHECK}",
        about=_lost,
        failure="The pump's switch or the dosing pump is silent",
        within=10,
    ),
    Interlock(
        code="instrument-lost",
        effect=Priority.HIGH,
        rigs=ANY,
        stage=Stage.ALWAYS,
        condition=_needed_one_is_lost,
        delay=_until_a_link_is_silent,
        advice=f"No cycle can be run or followed without it. {_CHECK}",
        about=_lost,
        failure="A signal that the rig needs is silent",
        within=10,
    ),
    Interlock(
        code="instrument-lost",
        effect=Priority.LOW,
        rigs=ANY,
        stage=Stage.ALWAYS,
        condition=_any_is_lost,
        delay=_until_a_link_is_silent,
        advice=f"The rig can carry on. {_CHECK}",
        about=_lost,
        failure="A signal that the rig can do without is silent",
        within=10,
    ),
)
