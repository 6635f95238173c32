"""However a run ends, the pump ends up off, and the cycle's last line says why."""

import json
import signal

import pytest

from rig.bench.simulated_rig import PlantClock, simulated_rig
from rig.cli.run import serve
from rig.control.values import Action, Command, Phase
from rig.errors import RigError
from rig.estimation.estimator import Estimator
from rig.service.assembly import open_service
from rig.service.clock import RealClock
from rig.storage import queries
from rig.storage.database import open_for_reading
from simulators.scenarios.scenario import built_in
from tests.control.desk import cell
from tests.service.running import PATIENT, filter_for, rig_run, run_for, wait_for
from tests.support import wired

DOSED = {
    "instruments": {"signals": ["inlet_pressure", "filtrate_flow", "dosing"]},
    "body_feed": {"max_rate": "100 kg/h"},
}


@pytest.fixture
def one_cycle(tmp_path, capsys):
    """As `rig run --start --cycles 1 --json`: the exit status, the last line, standard error."""

    def run(scenario):
        with simulated_rig(scenario, tmp_path / "rig.toml", "modbus-tcp") as simulated:
            status = serve(simulated.rig, PlantClock(simulated.world), True, 1, as_json=True)
            assert not simulated.world.plant.pump_on
        printed = capsys.readouterr()
        *_, last = map(json.loads, printed.out.splitlines())
        assert last["stop_now"] is True
        return status, last["stop_reason"], printed.err

    return run


def test_a_finished_batch_is_washed_first(one_cycle):
    rig = {"cycle": {"at_optimum": "stop", "batch": "0.1 L"}, "wash": {"time": "1 s"}}
    status, reason, errors = one_cycle(cell("wash", rig=rig))
    assert (status, reason) == (0, "batch-done")
    assert errors.index("Wash") < errors.index("Cleaning")


def test_over_pressure(one_cycle):
    blocks = {"kind": "blocked-line", "at": "1 s"}
    status, reason, errors = one_cycle(cell(filter={"max_pressure": "2 bar"}, events=[blocks]))
    assert (status, reason) == (1, "trip") and "Over-pressure" in errors


@pytest.mark.parametrize("name", ["inlet_pressure", "filtrate_flow"])
def test_an_instrument_that_never_answers(one_cycle, name):
    status, reason, errors = one_cycle(cell(wire_faults=[{"kind": "device-fault", "signal": name}]))
    assert (status, reason) == (1, "trip")
    assert name in errors and "Filtering" not in errors


def test_an_exception_in_the_estimator(one_cycle, monkeypatch):
    update = Estimator.update

    def failing(self, sample, recipe):
        return update(self, sample, recipe) if sample.time < 1 else 1 / 0

    monkeypatch.setattr(Estimator, "update", failing)
    status, reason, errors = one_cycle(cell())
    assert (status, reason) == (1, "trip") and "ZeroDivisionError" in errors


def test_an_unexpected_exception(tmp_path):
    with pytest.raises(ZeroDivisionError), wired(cell(), tmp_path) as (simulated, service):
        filter_for(service, 0.5)
        raise ZeroDivisionError
    assert not simulated.world.plant.pump_on
    with open_for_reading(simulated.rig.database) as engine:
        assert queries.find_run(engine).stop_reason == "trip"


def test_the_pump_is_off_before_the_fit(tmp_path, monkeypatch):
    with wired(cell(), tmp_path, "modbus-tcp") as (simulated, service):
        filter_for(service, 0.5)
        pump_on = []
        monkeypatch.setattr(
            Estimator, "update", lambda *_: pump_on.append(simulated.world.plant.pump_on)
        )
        service.submit(Command(Action.EMERGENCY_STOP))
        service.tick()
    assert pump_on == [False]


def test_a_failing_observer_is_an_alarm_and_control_goes_on(tmp_path):
    class Plotter:
        def observe(self, step):
            raise KeyError("ink")

    with (
        simulated_rig(cell(), tmp_path / "rig.toml", "modbus-tcp") as simulated,
        open_service(simulated.rig, PlantClock(simulated.world), [Plotter()]) as service,
    ):
        (alarm,) = filter_for(service, 0.5).alarms
        assert alarm.code == "plotter-failed" and "ink" in alarm.text
    assert not simulated.world.plant.pump_on


def test_a_pump_that_cannot_be_reached_at_the_exit_is_reported(tmp_path):
    with (
        pytest.raises(RigError, match="stop it by hand"),
        wired(cell(), tmp_path, "modbus-tcp") as (simulated, service),
    ):
        filter_for(service, 0.5)
        simulated.rack.cause("link-down", "pump")
        assert run_for(service, 0).phase is Phase.FILTERING


@pytest.mark.parametrize(
    ("scenario", "output", "words"),
    [
        (cell(), "valve", "valve output"),
        (built_in("gas"), "vent", "Vent"),
        (built_in("cellar", **DOSED), "dosing", "dosing pump"),
    ],
    ids=["valve", "vent", "dosing"],
)
def test_any_output_that_is_not_confirmed_safe_fails_the_exit_and_calls_a_person(
    tmp_path, scenario, output, words
):
    class Pager(list):
        def observe(self, step):
            self.extend(event.code for event in step.events if event.needs_a_person)

        def faults(self):
            return []

    pager = Pager()
    with (
        simulated_rig(scenario, tmp_path / "rig.toml", "modbus-tcp") as simulated,
        pytest.raises(RigError, match=words),
        open_service(simulated.rig, PlantClock(simulated.world), [pager]) as service,
    ):
        service.tick()
        simulated.rack.cause("device-fault", output)
        run_for(service, 12)
    assert pager == ["instrument-lost", "left-unsafe"]


def test_a_rig_with_no_watchdog_is_told_so(tmp_path, capsys):
    for name, signals in (("bare", []), ("guarded", ["heartbeat"])):
        scenario = cell(*signals, rig={"cycle": {"at_optimum": "stop", "batch": "0.01 L"}})
        with simulated_rig(scenario, tmp_path / f"{name}.toml", "modbus-tcp") as simulated:
            serve(simulated.rig, PlantClock(simulated.world), True, 1, as_json=True)
        assert ("no watchdog" in capsys.readouterr().err) == (name == "bare")


def test_a_valve_that_missed_its_command_is_shut_before_the_exit(tmp_path, monkeypatch):
    class Mender:
        def observe(self, step):
            if step.cycle_ended:  # the pump has been stopped by now
                simulated.rack.clear()

        def faults(self):
            return []

    monkeypatch.setattr("rig.service.service._VALVES_TRY", 120.0)
    with simulated_rig(cell(rig=PATIENT), tmp_path / "rig.toml", "modbus-tcp") as simulated:
        with open_service(simulated.rig, RealClock(), [Mender()]) as service:
            service.submit(Command(Action.START))
            wait_for(lambda: service.tick().outputs.pump)
            simulated.rack.cause("device-fault", "valve")
        assert simulated.world.read("valve") == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal(tmp_path, number):
    with (
        simulated_rig(cell(rig=PATIENT), tmp_path / "rig.toml") as simulated,
        rig_run(simulated.rig.path, "--start", "--json") as process,
    ):
        wait_for(lambda: simulated.world.plant.pump_on)
        process.send_signal(number)
        output, _ = process.communicate()
        assert (simulated.world.plant.pump_on, process.returncode) == (False, 0)
    assert json.loads(output.splitlines()[-1])["stop_reason"] == "operator"
