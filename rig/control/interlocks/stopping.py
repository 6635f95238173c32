"""Whether a supply that is commanded off has really stopped, whatever its switch reports."""

from rig.control.causes import NOT_STOPPED, PRESSURE_STAYS
from rig.control.interlocks.row import (
    DRIVEN,
    PUMPED,
    Interlock,
    Rigs,
    Situation,
    Stage,
    having,
)
from rig.control.values import Priority

_STROKE = 0.04  # of the working pressure: about half of what one stroke adds to a full press
_FACTORY_RAMP = 15.0  # s: a drive's usual 10 s, and half as much again
_DELAYS_UNVENTED = 12  # in which even a large vessel is vented
_DELAYS_DRAINING = 30  # in which trapped gas that pushes filtrate loses pressure
_ISOLATE = "Its contactor or valve may have stuck. Isolate the supply, and then acknowledge."
_DO_NOT_OPEN = "Do not open the filter. Vent it by hand. Look for a shut vent or a leaking valve."

_UNVENTED_GAS = Rigs(
    "gas or vacuum with no vent",
    lambda rig: rig.process.supply.is_gas and "vent" not in rig.signals,
)


def _but(now: Situation, sign: str) -> str:
    position = now.position
    last_on = position.step.kind if position.is_venting and position.index else "supply"
    return f"The {last_on} is commanded off, but {sign}"


def _is_said_to_run(now: Situation) -> str | None:
    is_at_rest = now.plant.supply.is_at_rest and not now.instruments.is_ramping
    is_on = is_at_rest and now.plant.values.get("running")
    return _but(now, "the running input is on") if is_on else None


def _pumps_on(now: Situation) -> str | None:
    process = now.rig.process
    delay = now.rig.trip_delay
    run_down = now.plant.run_down
    head = run_down.head
    flow = run_down.flow
    drop = run_down.drop
    # A damper drains through the cake, and a noisy scale may not show that flow falling.
    is_draining = drop.high_for and drop.held_for < delay / 2
    if flow.held_for > delay + now.plant.flows.lag and not is_draining:
        return _but(now, f"{now.flow(flow.value or 0.0)} flows")
    if head.value is None or head.held_for <= delay:
        return None
    # A displacement pump's valves trap the pressure behind a tight cake.
    has_stroked = head.value > head.lowest + _STROKE * process.working_pressure
    if has_stroked or not process.supply.displaces:
        return _but(now, f"it gives {now.pressure(head.value)}")
    return None


def _gas_flows_on(now: Situation) -> str | None:
    held_for = now.plant.run_down.head.held_for
    if held_for > _DELAYS_DRAINING * now.rig.trip_delay and now.plant.is_flowing:
        return _but(now, "filtrate flows and the pressure does not fall")
    return None


def _holds(now: Situation) -> str:
    pressure = now.pressure(now.plant.run_down.head.value or 0.0)
    return f"The supply is off, and the filter still holds {pressure}"


def _is_not_vented(now: Situation) -> str | None:
    head = now.plant.run_down.head
    delay = now.rig.trip_delay
    has_failed = head.held_for > delay or head.high_for > _DELAYS_UNVENTED * delay
    return _holds(now) if has_failed else None


def _is_trapped(now: Situation) -> str | None:
    head = now.plant.run_down.head
    lasted = head.high_for if now.rig.process.supply.is_gas else head.held_for
    if lasted <= now.rig.trip_delay or "vent" in now.rig.signals:
        return None
    runs_on = _gas_flows_on if now.rig.process.supply.is_gas else _pumps_on
    return None if runs_on(now) else _holds(now)


ROWS = (
    Interlock(
        code=NOT_STOPPED,
        effect=Priority.HIGH,
        rigs=having("running"),
        stage=Stage.ALWAYS,
        condition=_is_said_to_run,
        delay=lambda now: _FACTORY_RAMP,
        advice=_ISOLATE,
        failure="The supply runs on after a stop",
        within=25,
    ),
    Interlock(
        code=NOT_STOPPED,
        effect=Priority.HIGH,
        rigs=PUMPED,
        stage=Stage.ALWAYS,
        condition=_pumps_on,
        advice=_ISOLATE,
        failure="The contactor welds, so the head or the flow stays after a stop",
        within=25,
        unseen=(
            "A welded contactor is missed on a drive at zero speed, and behind a shut valve if"
            " there is no `pump_pressure`."
        ),
    ),
    Interlock(
        code=NOT_STOPPED,
        effect=Priority.HIGH,
        rigs=_UNVENTED_GAS,
        stage=Stage.ALWAYS,
        condition=_gas_flows_on,
        advice=_ISOLATE,
        failure="The shut-off valve stays open",
        within=315,
    ),
    Interlock(
        code=PRESSURE_STAYS,
        effect=Priority.HIGH,
        rigs=having("vent"),
        stage=Stage.ALWAYS,
        condition=_is_not_vented,
        advice=_DO_NOT_OPEN,
        failure="The vent stays shut, or the gas valve leaks",
        within=25,
        unseen="Trapped pressure is missed if it is under 5 % of the working pressure.",
    ),
    Interlock(
        code=PRESSURE_STAYS,
        effect=Priority.LOW,
        rigs=DRIVEN,
        stage=Stage.ALWAYS,
        condition=_is_trapped,
        advice=_DO_NOT_OPEN,
        failure="Pressure is trapped, and there is no vent",
        within=25,
    ),
)
