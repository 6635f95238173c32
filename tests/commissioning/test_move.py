"""`rig check --move` against simulated plants, judged by what the plant did."""

import os
import signal
import subprocess
from contextlib import contextmanager, suppress

import pytest

from rig.bench.simulated_rig import PlantClock, simulated_rig
from rig.cli.main import main
from rig.commissioning.moving.trials import move_outputs
from simulators.presses.scenario import PressScenario
from simulators.scenarios.events import Event
from simulators.scenarios.scenario import built_in, built_in_tables, overlay
from tests.drivers.rigs import PUMP, pressure
from tests.service.running import PATIENT, in_background, wait_for
from tests.support import RIG

WITH_FEEDBACK = {"signals": ["pump_pressure", "inlet_pressure", "filtrate_flow", "valve_position"]}
BENCH = built_in("bench-cell", rig={"cycle": {"period": "0.5 s"}})


class Person:
    """Says yes, except to questions that begin with one of `refuses`."""

    def __init__(self, world, refuses=(), leaves_when=lambda: False):
        self._world, self._refuses, self.has_left = world, refuses, leaves_when
        self.heard, self._answer = "", None
        self.pumped_during, self.presses_enter = set(), False
        self.saw_a_later_step = False
        self.saw_a_write = False
        self._write, world.write = world.write, self._note_write
        world.on_advance(self._watch)

    def _note_write(self, name, value):
        self.saw_a_write = True
        self._write(name, value)

    def _watch(self):
        self.saw_a_later_step |= any(map(self._world.truth, ("wash", "squeeze", "blow")))
        if self._world.truth("pump"):
            self.pumped_during.add(self._question.partition(":")[0])

    def say(self, text):
        self.heard += f"{text}\n"

    def ask(self, question):
        self.say(question)
        self._question, self._answer = question, "" if question.startswith(self._refuses) else "y"

    def typed(self):
        if self.presses_enter and self._world.plant.volume > 0:
            return "\n"
        answer, self._answer = self._answer, None
        return answer


@pytest.fixture
def move(tmp_path):
    def run(scenario, *events, refuses=(), leaves_when=lambda world: False, presses_enter=False):
        with simulated_rig(scenario, tmp_path / "rig.toml", "modbus-tcp") as simulated:
            world = simulated.world
            for event in events:
                world.apply(event)
            person = Person(world, refuses, lambda: leaves_when(world))
            person.presses_enter = presses_enter
            passed = move_outputs(simulated.rig, PlantClock(world), person)
            outputs = {"pump", "valve", "speed", "regulator", "wash"} & set(scenario.signals)
            assert not any(world.read(name) for name in outputs), person.heard
            assert "vent" not in scenario.signals or world.read("vent") == 1
        return passed, person, world

    return run


@pytest.mark.parametrize(
    ("name", "passes"),
    [
        ("fully-fitted", 7),
        ("precoat", 4),
        ("drive", 2),
        ("displacement", 2),
        ("on-off", 1),
        ("gas", 3),
        ("vacuum", 2),
        ("observed", 0),
    ],
)
def test_every_output_of_a_sound_rig_passes(move, name, passes):
    passed, person, _ = move(built_in(name, filter={"empty_volume": None}))
    assert (passed, person.heard.count("  passed")) == (True, passes), person.heard


def test_nothing_moves_without_a_yes(move):
    passed, person, _ = move(BENCH, refuses=("Set every",))
    assert not passed and "Nothing was moved" in person.heard and not person.saw_a_write
    passed, person, _ = move(BENCH, refuses=("pump",))
    assert passed and person.pumped_during == {"valve"} and person.saw_a_write


@pytest.mark.parametrize(
    ("scenario", "fault", "words"),
    [
        (built_in("bench-cell", instruments=WITH_FEEDBACK), ("reversed", "valve"), "wrong way"),
        (BENCH, ("reversed", "valve"), "wrong way|Stopped"),
        (BENCH, ("frozen", "valve"), "FAILED|Stopped"),
        (BENCH, ("stuck-off", "pump"), "FAILED|Stopped"),
        (BENCH, ("reversed", "filtrate_flow"), "backwards|Stopped"),
        (built_in("displacement"), ("frozen", "speed"), "FAILED|Stopped"),
        (built_in("gas"), ("reversed", "regulator"), "FAILED|Stopped"),
    ],
)
def test_an_output_that_does_not_do_its_job_fails(move, scenario, fault, words):
    passed, person, _ = move(scenario, Event.of(fault[0], signal=fault[1]))
    assert not passed and any(word in person.heard for word in words.split("|")), person.heard


def test_the_pump_is_not_started_once_the_valve_has_failed(move):
    scenario = built_in("bench-cell", instruments=WITH_FEEDBACK)
    _, person, _ = move(scenario, Event.of("seized-valve"))
    assert "pump: not tried" in person.heard or "Stopped" in person.heard
    assert person.pumped_during == set()


def test_the_interlocks_hold(move):
    scenario = built_in("on-off")
    passed, person, world = move(scenario, Event.of("blocked-line"))
    assert not passed and "Stopped:" in person.heard
    assert world.plant.pressure < 2 * scenario.filter.max_pressure


@pytest.mark.parametrize("at", ["0 s", "2 s"])
def test_a_pump_that_does_not_stop_ends_the_trials(move, at):
    welds = {"kind": "stuck-on", "signal": "pump", "at": at}
    passed, person, _ = move(built_in("bench-cell", events=[welds]))
    assert not passed and "valve: Start" not in person.heard


def test_leaving_while_the_pump_runs_stops_it(move):
    passed, person, _ = move(BENCH, leaves_when=lambda world: world.plant.volume > 0)
    assert not passed and "It was interrupted" in person.heard


def test_enter_stops_the_pump(move):
    passed, person, _ = move(BENCH, presses_enter=True)
    assert not passed and "It was interrupted" in person.heard


def test_it_refuses_without_a_terminal(wire, capsys):
    rig = wire({"inlet_pressure": pressure(), "pump": PUMP})
    assert main(["check", str(rig.rig.path), "--move"]) == 2
    assert "needs a terminal" in capsys.readouterr().err and rig.sent == []


@contextmanager
def at_a_terminal(path):
    ours, theirs = os.openpty()
    os.set_blocking(ours, False)
    shown = bytearray()

    def shows(words):
        with suppress(OSError):
            shown.extend(os.read(ours, 4096))
        return words.encode() in shown

    with subprocess.Popen([*RIG, "check", path, "--move"], stdin=theirs, stdout=theirs) as process:
        os.close(theirs)
        try:
            yield process, ours, shows
        finally:
            process.kill()
            with suppress(OSError):
                os.close(ours)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
@pytest.mark.parametrize("way_out", ["ctrl-c", "hang-up"])
def test_the_command_ends_safe_however_it_is_interrupted(tmp_path, way_out):
    scenario = built_in("bench-cell", rig=PATIENT)
    with simulated_rig(scenario, tmp_path / "rig.toml", "modbus-tcp") as simulated:
        world, clock = simulated.world, PlantClock(simulated.world, speed=1)
        with (
            in_background(lambda: clock.sleep_until(world.time + 0.05)),
            at_a_terminal(simulated.rig.path) as (process, keyboard, shows),
        ):
            for question in ("safe state, with the pump off? [y/N]", "feed open. [y/N]"):
                wait_for(lambda question=question: shows(question))
                os.write(keyboard, b"y\n")
            wait_for(lambda: world.plant.pump_on)
            if way_out == "ctrl-c":
                process.send_signal(signal.SIGINT)
            else:
                os.close(keyboard)
            assert process.wait(60) != 0
        assert not world.plant.pump_on and world.read("valve") == 0


def test_no_step_follows_a_trial_s_feed_however_soon_that_ends(move):
    tables = overlay(built_in_tables("driven-nutsche"), {"slurry": {"charge": "10 L"}})
    _, person, _ = move(PressScenario.model_validate(tables), refuses=("wash",))
    assert "pump: Start" in person.heard and not person.saw_a_later_step
