"""What is done to each output, and what must follow."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from drivers.ports import START_UP
from rig.commissioning.moving.attendant import Attendant
from rig.commissioning.moving.response import (
    FEW,
    MANY,
    Change,
    Levels,
    changes,
    describe,
    measure,
    midway,
)
from rig.commissioning.moving.session import Halted, TrialSession, open_session
from rig.commissioning.results import CheckResult
from rig.config.rig_file import RigFile
from rig.control.values import Action
from rig.service.clock import Clock
from rig.service.instruments import Trace

_PATIENCE = 30.0
"""Seconds, beyond the ramp, for a pump to deliver and for its flow to die away."""
_SETTLING = 3.0  # s for pressure and flow to follow an output that has moved
_TRIAL_OPENING = 0.3
"""Far from its mirror image, so that feedback that runs the wrong way shows."""
_TURNED_DOWN = 0.7  # of the setting: far enough to show, and short of a stall
_SOME_HEAD = 0.1
"""Of the rig's scale of pressure: enough at the pump's gauge for its fall to show."""
_SEEN = {
    "beacon": ("Switch the beacon on?", "Is the beacon on?"),
    "vent": ("Shut the vent?", "Is the vent shut?"),
    "recirculation": (
        "Switch the filtrate to recirculation?",
        "Does the filtrate's line now lead back to the feed tank?",
    ),
    "wash": ("Switch to wash? Wash liquid may flow.", "Is the wash line open?"),
    "dosing": ("Run the dosing pump at 30 %? Body feed will flow.", "Does it run, slowly?"),
    "heartbeat": ("Stop the heartbeat?", "Has the watchdog dropped out? Give it its time."),
}
"""Outputs that no instrument follows: what is asked before, and while, each is moved."""
_FROM_THE_MANUAL = "check its wiring, and its keys against the manual"


class Judgement(NamedTuple):
    passed: bool
    text: str


class OutputTrial(NamedTuple):
    output: str
    question: str
    run: Callable[[], Judgement]
    pumps: bool = False


def obstacle(result: CheckResult) -> str | None:
    """Why nothing may be moved."""
    if not result.passed:
        return "mend the problems above first"
    if any(signal.name == "pump" and signal.value for signal in result.signals):
        return "the pump reads on"
    return None


def move_outputs(
    rig: RigFile, clock: Clock, attendant: Attendant, trace: Trace | None = None
) -> bool:
    """True unless an output failed or the trials were cut short. The operator is told which."""
    attendant.say("Stand by the emergency stop. Enter stops a running pump, and Ctrl-C ends all.")
    attendant.ask("Set every output to its safe state, with the pump off?")
    while (answer := attendant.typed()) is None and not attendant.has_left():
        clock.sleep_until(clock.now() + 0.1)
    if (answer or "").strip().lower() not in ("y", "yes"):
        attendant.say("Nothing was moved.")
        return False
    try:
        with open_session(rig, clock, attendant, trace) as session:
            session.wait(START_UP, lambda _: session.values().keys() >= session.settings.signals)
            attendant.say("Nothing should run now. If anything does, use the emergency stop.")
            passed = _run_trials(session)
    except Halted as halt:
        attendant.say(f"\nStopped: {halt}")
        passed = False
    attendant.say("Every output has been told to take its safe state.")
    return passed


def _run_trials(session: TrialSession) -> bool:
    say = session.attendant.say
    failed: list[str] = []
    for trial in _trials(session):
        if trial.pumps and set(failed) - {"beacon"}:
            say(f"{trial.output}: not tried, since {failed[-1]} failed")
        elif session.confirm(f"{trial.output}: {trial.question}"):
            verdict = trial.run()
            say(f"  {'passed' if verdict.passed else 'FAILED'}: {verdict.text}")
            failed += [] if verdict.passed else [trial.output]
        else:
            say("  skipped")
    return not failed


def _trials(session: TrialSession) -> Iterator[OutputTrial]:
    """Those with the pump off come first, and the heartbeat last: its watchdog may latch."""
    signals = session.settings.signals
    actuator = session.settings.actuator
    seen = {
        name: OutputTrial(name, questions[0], partial(_seen_by_eye, session, name))
        for name, questions in _SEEN.items()
        if name in signals
    }
    heartbeat = seen.pop("heartbeat", None)
    yield from seen.values()
    if actuator == "valve" and "valve_position" in signals:
        question = f"Open it to {_TRIAL_OPENING * 100:.0f} %, with the pump off?"
        yield OutputTrial("valve", question, partial(_stroke, session))
    if "pump" in signals:
        question = "Start it for up to a minute? The filter must be shut, and the feed open."
        yield OutputTrial("pump", question, partial(_start_and_stop, session), pumps=True)
    if actuator and "pump" in signals:
        question = f"Start the pump again, and turn the {actuator} down and back up?"
        yield OutputTrial(actuator, question, partial(_turn_down, session, actuator), pumps=True)
    if heartbeat:
        yield heartbeat


def _seen_by_eye(session: TrialSession, name: str) -> Judgement:
    value = {"heartbeat": 0.0, "vent": 0.0, "dosing": _TRIAL_OPENING}.get(name, 1.0)
    with session.forcing(name, value):
        if not session.wait(START_UP, lambda _: session.values().get(name) == value):
            return Judgement(
                False, session.readings()[name].detail or "its device did not confirm it"
            )
        is_seen = session.confirm(f"  {_SEEN[name][1]}")
    session.tick()
    return Judgement(is_seen, "you saw it follow" if is_seen else _FROM_THE_MANUAL)


def _stroke(session: TrialSession) -> Judgement:
    valve = session.settings.process.valve
    tolerance = session.settings.limits.valve_tolerance
    assert valve is not None

    def position_at(target: float) -> float:
        def position() -> float:
            return session.values().get("valve_position", float("nan"))

        with session.forcing("valve", target):
            ends = 1.5 * valve.stroke_time + _SETTLING
            session.wait(ends, lambda _: abs(position() - target) < tolerance / 2)
        return position()

    shut, opened, back = (position_at(target) for target in (0.0, _TRIAL_OPENING, 0.0))
    text = f"valve_position went from {shut:.0%} to {opened:.0%} and to {back:.0%}"
    if max(abs(shut), abs(opened - _TRIAL_OPENING), abs(back)) < tolerance:
        return Judgement(True, text)
    if opened < shut - tolerance:
        return Judgement(False, f"{text}: the valve or its feedback runs the wrong way")
    return Judgement(False, f"{text}, not from 0 to {_TRIAL_OPENING:.0%}; {_FROM_THE_MANUAL}")


def _start_and_stop(session: TrialSession) -> Judgement:
    rest = measure(session)
    with session.pumping():
        _bring_up(session)
        running, started = _await_change(session, rest)
    if not started:
        suspects = " and ".join(filter(None, ("pump", session.settings.actuator)))
        remedy = f"check the feed, and the wiring and the keys of {suspects}"
        return Judgement(False, f"no pressure or flow rose; {remedy}")
    text = describe(started, session)
    if not all(change.rose for change in started):
        return Judgement(
            False, f"{text}: an instrument reads backwards, or the pump runs backwards"
        )
    holds_pressure = session.settings.process.supply.is_gas
    if not holds_pressure or "vent" in session.settings.signals:
        # The valve shuts too, so only pump_pressure can show a pump that runs on.
        head = running["pump_pressure"].mean if "pump_pressure" in running else 0.0
        has_head = head > _SOME_HEAD * session.settings.process.pressure_scale
        names = ["pump_pressure"] if has_head else list(running)
        _, stopped = _await_change(
            session, running, lambda one: not one.rose and one.signal in names
        )
        if not stopped:
            raise Halted("The pump was told to stop, but it still delivers. Stop it by hand.")
    unmoved = [name for name in running if name not in {change.signal for change in started}]
    return Judgement(True, text + (f". Did not follow: {', '.join(unmoved)}" if unmoved else ""))


def _turn_down(session: TrialSession, actuator: str) -> Judgement:
    """Down first, which is the safe way; and up again, so that the growing cake cancels out."""
    process = session.settings.process
    travel = process.valve.stroke_time if process.valve else process.supply.ramp_time
    rest = measure(session)
    with session.pumping():
        usual = _bring_up(session)
        _await_change(session, rest)
        for readings in (FEW, MANY):
            levels = [measure(session, readings)]
            for setting in (_TURNED_DOWN * usual, usual):
                session.order(Action(f"set-{actuator}"), setting)
                session.wait((1 - _TURNED_DOWN) * travel + _SETTLING)
                levels.append(measure(session, readings))
            found = changes(midway(levels[0], levels[2]), levels[1], session)
            # Ahead of a valve the pressure rises as it shuts.
            found = [one for one in found if (actuator, one.signal) != ("valve", "pump_pressure")]
            if found:
                break
    if not found:
        return Judgement(False, f"no pressure or flow followed; {_FROM_THE_MANUAL}")
    text = f"turned down, {describe(found, session)}"
    if any(change.rose for change in found):
        return Judgement(False, f"{text}: it runs the wrong way; reverse it in the device")
    return Judgement(True, text)


def _bring_up(session: TrialSession) -> float:
    """Waits for the pump to start, and returns the modest setting that its actuator then has."""
    settings = session.settings
    process = session.settings.process
    stroke = process.valve.stroke_time if process.valve else 0.0
    if not session.wait(_PATIENCE + 2 * stroke, lambda step: step.outputs.pump):
        raise Halted("The controller did not start the pump. Is `ready` on, and the vessel empty?")
    if settings.actuator in (None, "valve"):
        return session.tick().outputs.valve
    pressure = min(process.supply.most_pressure, process.held_pressure)
    if settings.actuator == "regulator":
        setting = min(pressure / 2, settings.recipe.pressure or pressure)
    elif process.supply.displaces:
        setting = min(settings.recipe.beta0 * process.area / process.supply.most_flow, 0.5)
    else:
        setting = (pressure / 2 / process.supply.most_pressure) ** 0.5  # half of it at shut-off
    session.order(Action(f"set-{settings.actuator}"), setting)
    return setting


def _await_change(
    session: TrialSession, before: Levels, counts: Callable[[Change], bool] = lambda _: True
) -> tuple[Levels, list[Change]]:
    ramp = session.settings.process.supply.ramp_time
    ends = session.time + ramp + max(_PATIENCE, session.settings.limits.priming_time or 0.0)
    session.wait(ramp + _SETTLING)
    while True:
        levels = measure(session)
        found = list(filter(counts, changes(before, levels, session)))
        if found or session.time > ends:
            return levels, found
