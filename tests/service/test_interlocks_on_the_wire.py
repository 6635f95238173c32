"""Each interlock, from a virtual instrument's bytes to the pump's switch."""

from contextlib import contextmanager

import pytest

from rig.control.values import Action, Phase
from simulators.scenarios.events import Event
from tests.control.desk import cell
from tests.service.running import do, filter_for, run_for
from tests.support import until, wired

QUICK = {"safety": {"trip_delay": "1 s", "priming_time": "1 s"}}


@pytest.fixture
def filtering(tmp_path):
    @contextmanager
    def begin(scenario, seconds=1.5):
        with wired(scenario, tmp_path, "modbus-tcp") as (simulated, service):
            filter_for(service, seconds)
            yield simulated, service
            simulated.rack.clear()

    return begin


def tripped(simulated, service, code):
    step = until(service.tick, lambda step: step.phase is Phase.TRIPPED, limit=200)
    assert [alarm.code for alarm in step.alarms if alarm.priority == "trip"] == [code]
    assert not simulated.world.plant.pump_on
    assert step.estimate.stop_reason == "trip"
    return step


def test_over_pressure_trips_on_the_first_reading_and_latches(filtering):
    with filtering(cell(filter={"max_pressure": "2 bar"})) as (simulated, service):
        simulated.world.apply(Event.of("blocked-line"))
        step = until(service.tick, lambda step: step.readings["inlet_pressure"].value > 2e5)
        assert step.alarms[0].code == "over-pressure" and not simulated.world.plant.pump_on
        assert run_for(service, 1).phase is Phase.TRIPPED
        assert do(service, Action.START) and not do(service, Action.RESET)
        assert run_for(service, 1).phase is Phase.IDLE and not simulated.world.plant.pump_on


@pytest.mark.parametrize(("position", "code"), [(0.0, "shut-valve"), (1.0, "pump-off-curve")])
def test_the_valve_by_hand_cannot_harm_the_pump(filtering, position, code):
    scenario = cell(cake={"alpha": "1e9 m/kg"}, valve={"kvs": "0.5 m3/h"}, rig=QUICK)
    with filtering(scenario) as (simulated, service):
        do(service, Action.SET_MODE, text="manual")
        do(service, Action.SET_VALVE, position)
        tripped(simulated, service, code)


@pytest.mark.parametrize(
    ("fault", "code"), [("feed-out", "pump-dry"), ("blocked-line", "shut-valve")]
)
def test_a_pump_that_moves_nothing(filtering, fault, code):
    with filtering(cell(rig=QUICK)) as (simulated, service):
        simulated.world.apply(Event.of(fault, over="0 s"))
        tripped(simulated, service, code)


@pytest.mark.parametrize(
    ("signal", "limit"),
    [("filtrate_mass", {"max_mass": "0.1 kg"}), ("filtrate_level", {"max_level": "1.5 mm"})],
)
def test_a_full_vessel_trips_at_once_and_must_be_emptied(filtering, signal, limit):
    with filtering(cell(signal, rig={"safety": limit})) as (simulated, service):
        full = 0.1 if signal == "filtrate_mass" else 0.0015
        step = until(service.tick, lambda step: step.readings[signal].value >= full)
        assert step.alarms[0].code == "tank-full" and not simulated.world.plant.pump_on
        assert "is full" in do(service, Action.RESET)
        simulated.world.clean()
        service.tick()
        assert do(service, Action.RESET) is None


def test_an_overloaded_scale(filtering):
    with filtering(cell("filtrate_mass", rig=QUICK)) as (simulated, service):
        simulated.rack.cause("overload", "filtrate_mass")
        tripped(simulated, service, "tank-full")


@pytest.mark.parametrize("period", ["0.1 s", "1 s", "3 s", "20 s"])
def test_lost_pressure_trips_within_five_seconds_at_any_period(filtering, period):
    with filtering(cell(rig={"cycle": {"period": period}}), 0) as (simulated, service):
        lost_at = simulated.world.time
        simulated.rack.cause("device-fault", "inlet_pressure")
        step = tripped(simulated, service, "lost-reading")
        assert 2 < step.time - lost_at < 5
        assert "inlet_pressure" in do(service, Action.RESET)


def test_one_of_two_flow_instruments_is_enough_but_none_is_not(filtering):
    with filtering(cell("filtrate_mass", rig={"safety": {"lost_after": "1 s"}})) as rig:
        simulated, service = rig
        simulated.rack.cause("device-fault", "filtrate_flow")
        step = run_for(service, 6)
        assert simulated.world.plant.pump_on
        assert [(alarm.code, alarm.priority) for alarm in step.alarms] == [
            ("instrument-lost", "low")
        ]
        simulated.rack.cause("device-fault", "filtrate_mass")
        tripped(simulated, service, "lost-reading")


def test_a_valve_that_does_not_answer(filtering):
    with filtering(cell()) as (simulated, service):
        simulated.rack.cause("device-fault", "valve")
        tripped(simulated, service, "output-lost")


def test_a_valve_that_does_not_follow(filtering):
    with filtering(cell("valve_position", rig=QUICK)) as (simulated, service):
        simulated.world.apply(Event.of("seized-valve"))
        do(service, Action.SET_MODE, text="manual")
        do(service, Action.SET_VALVE, 0.95)
        tripped(simulated, service, "valve-stuck")


def test_a_dead_link_is_one_alarm_and_the_pump_stops_when_it_is_back(filtering):
    with filtering(cell(rig={"safety": {"lost_after": "1 s"}})) as (simulated, service):
        simulated.rack.cause("link-down", link="field")
        step = run_for(service, 5)
        assert step.phase is Phase.TRIPPED and len(step.alarms) == 1
        assert simulated.world.plant.pump_on
        assert "not confirmed" in do(service, Action.RESET)
        simulated.rack.clear()
        step = until(service.tick, lambda step: step.readings["pump"].value == 0)
        assert step.phase is Phase.TRIPPED and not simulated.world.plant.pump_on


def test_a_pump_that_ignores_a_stop_trips(filtering):
    with filtering(cell()) as (simulated, service):
        simulated.rack.cause("ignore-writes", "pump")
        do(service, Action.STOP)
        step = until(service.tick, lambda step: step.phase is Phase.TRIPPED, limit=100)
        assert "by hand" in step.alarms[0].advice


def test_a_short_outage_is_ridden_through(filtering):
    with filtering(cell()) as (simulated, service):
        simulated.rack.cause("link-down", link="field")
        run_for(service, 1)
        simulated.rack.clear()
        step = run_for(service, 8)
        assert step.phase is Phase.FILTERING and step.alarms == ()
