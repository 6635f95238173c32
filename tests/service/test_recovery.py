"""A second service, and the service that comes after a crash."""

from contextlib import contextmanager

import pytest
from pytest import approx

from rig.bench.simulated_rig import PlantClock, simulated_rig
from rig.cli.run import serve
from rig.config.rig_file import load_rig
from rig.control.values import Action, Command, Phase
from rig.errors import InputError, RigError
from rig.service.assembly import open_service
from rig.storage import queries
from rig.storage.database import open_for_reading
from tests.control.desk import cell
from tests.service.running import do, filter_for, run_for
from tests.support import until


@pytest.fixture
def simulated(tmp_path):
    with simulated_rig(cell(), tmp_path / "rig.toml", "modbus-tcp") as simulated:
        yield simulated


@contextmanager
def service_of(simulated):
    with open_service(simulated.rig, PlantClock(simulated.world)) as service:
        yield service


def crash(simulated):
    """Leave a cycle open and the pump on. Gives the last step."""
    with service_of(simulated) as service:
        do(service, Action.SET_FLUX, 1.8 / 3600)
        step = filter_for(service, 8)
        service.shut_down = lambda error: None
    assert simulated.world.plant.pump_on
    return step


def runs(simulated):
    with open_for_reading(simulated.rig.database) as engine:
        return queries.list_runs(engine)


def test_a_cycle_is_resumed_with_its_volume_estimate_and_setpoints(simulated):
    before = crash(simulated)
    with service_of(simulated) as service:
        assert not simulated.world.plant.pump_on
        waiting = run_for(service, 2)
        assert waiting.interrupted and waiting.alarms[0].code == "interrupted"
        assert waiting.estimate.volume == approx(simulated.world.plant.volume, rel=0.02)
        assert "resume it or close it" in do(service, Action.START)

        assert do(service, Action.RESUME) is None
        step = until(service.tick, lambda step: step.phase is Phase.FILTERING)
        assert step.sample.time == approx(before.sample.time, abs=1.5)
        assert step.recipe == before.recipe and step.alarms == ()
        run_for(service, 5)
    (run,) = runs(simulated)
    assert run.volume == approx(simulated.world.plant.volume, rel=0.03)
    assert run.alpha == approx(1.2e12, rel=0.1)


def test_start_does_not_override_an_interrupted_cycle_but_it_can_be_closed(simulated, capsys):
    crash(simulated)
    assert serve(simulated.rig, PlantClock(simulated.world), True, 1, as_json=True) == 1
    errors = capsys.readouterr().err
    assert "--interrupted resume" in errors and "Tripped" not in errors
    with service_of(simulated) as service:
        assert do(service, Action.CLOSE) is None
        assert filter_for(service, 0.5).recipe.beta0 == approx(2 / 3600)
    assert [run.stop_reason for run in runs(simulated)] == ["operator", "operator"]


@pytest.mark.parametrize(("choice", "count"), [(Action.RESUME, 1), (Action.CLOSE, 2)])
def test_the_choice_can_be_made_on_the_command_line(tmp_path, choice, count):
    scenario = cell(rig={"cycle": {"at_optimum": "stop", "batch": "0.25 L"}})
    with simulated_rig(scenario, tmp_path / "rig.toml", "modbus-tcp") as simulated:
        crash(simulated)
        clock = PlantClock(simulated.world)
        assert serve(simulated.rig, clock, True, 1, as_json=True, interrupted=choice) == 0
    assert len(runs(simulated)) == count and runs(simulated)[-1].stop_reason == "batch-done"


@pytest.mark.parametrize("restarts", [False, True], ids=["same service", "new service"])
def test_a_cycle_resumed_after_a_trip_is_one_run_in_the_log(simulated, restarts):
    def resume(service):
        assert do(service, Action.RESUME) is None
        run_for(service, 3)

    with service_of(simulated) as service:
        filter_for(service, 3)
        do(service, Action.EMERGENCY_STOP)
        service.tick()
        assert do(service, Action.RESET) is None
        if not restarts:
            resume(service)
    if restarts:
        with service_of(simulated) as service:
            assert service.tick().alarms == ()
            resume(service)
    (run,) = runs(simulated)
    assert run.stop_reason == "operator"
    assert run.volume == approx(simulated.world.plant.volume, rel=0.03)


def test_each_new_service_shows_the_last_trip_until_it_is_acknowledged(simulated):
    with service_of(simulated) as service:
        do(service, Action.EMERGENCY_STOP)
    for answer in (Action.STOP, Action.ACKNOWLEDGE):
        with service_of(simulated) as service:
            (alarm,) = service.tick().alarms
            assert (alarm.code, alarm.priority) == ("last-trip", "high")
            assert "emergency-stop: Emergency stop" in alarm.text
            do(service, answer)
            assert bool(service.tick().alarms) == (answer is Action.STOP)
    with service_of(simulated) as service:
        assert service.tick().alarms == ()


def test_the_outputs_go_safe_even_if_the_log_is_refused(simulated):
    simulated.world.write("pump", 1.0)
    simulated.rig.database.write_bytes(b"not a database" * 100)
    with pytest.raises(InputError), service_of(simulated):
        pass
    assert not simulated.world.plant.pump_on


def test_downtime_is_measured_across_a_restart(simulated):
    for _ in range(2):
        with service_of(simulated) as service:
            filter_for(service, 0.2)
    first, second = runs(simulated)
    assert first.downtime is None and second.downtime > 0


def test_a_second_service_is_refused_and_moves_nothing(simulated):
    path = simulated.rig.path
    with service_of(simulated) as service:
        filter_for(service, 0.2)
        path.write_text('database = "other.db"\n' + path.read_text())
        for rig in (simulated.rig, load_rig(path)):
            with (
                pytest.raises(RigError, match="already running"),
                open_service(rig, PlantClock(simulated.world)),
            ):
                pass
        assert simulated.world.plant.pump_on


def test_a_tripped_cycle_of_another_product_is_not_offered_after_a_restart(simulated):
    with service_of(simulated) as service:
        filter_for(service, 0.2)
        do(service, Action.EMERGENCY_STOP)
        assert do(service, Action.SET_PRODUCT, text="stout") is None
        assert not service.tick().can_resume
    with service_of(simulated) as service:
        assert not service.tick().can_resume


def test_a_stop_during_an_exit_that_cannot_stop_the_pump_is_not_called_done(simulated, monkeypatch):
    with pytest.raises(RigError, match="by hand"), service_of(simulated) as service:
        monkeypatch.setattr("rig.service.outputs.make_safe", lambda *_: False)
        answer = service.submit(Command(Action.EMERGENCY_STOP))
    assert "stop it by hand" in str(answer.result(0))
