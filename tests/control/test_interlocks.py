"""No trip on a sound plant, and none missed, whatever its size and its instruments."""

import pytest

from rig.control.values import Action, Command, Phase, Reading
from tests.control.desk import Desk, cell
from tests.control.plants import FIT_OUTS, sound_plant
from tests.support import until


def trip_code(desk):
    return desk.reach(Phase.TRIPPED).alarms[0].code


@pytest.mark.parametrize("seed", range(12))
def test_a_sound_plant_never_trips(seed):
    desk = Desk(sound_plant(seed, periods=400))
    desk.do(Action.START)
    for _ in range(400):
        assert desk.step().phase is not Phase.TRIPPED, desk.last.alarms
    assert desk.last.outputs.pump


def test_a_trickle_near_shut_off_pressure_is_no_fault():
    desk = Desk(cell(cake={"alpha": "1e15 m/kg"})).filter_for(100)
    assert desk.world.plant.flow < 0.02 * desk.last.recipe.beta0 * 0.05


@pytest.mark.parametrize("signals", FIT_OUTS, ids="+".join)
@pytest.mark.parametrize(
    ("fault", "codes"),
    [("feed-out", {"pump-dry", "no-flow", "pump-off-curve"}), ("blocked-line", {"shut-valve"})],
)
def test_a_dry_or_shut_in_pump_trips(signals, fault, codes):
    desk = Desk(cell(instruments={"signals": ["inlet_pressure", *signals]})).filter_for(4)
    began = desk.last.time
    desk.happen(fault, over="0 s")
    assert trip_code(desk) in codes
    assert desk.last.time - began < 7


def test_a_line_shut_late_in_the_cycle_trips_in_the_end():
    desk = Desk(cell(cake={"alpha": "1e14 m/kg"})).filter_for(10)
    desk.happen("blocked-line")
    assert trip_code(desk) == "shut-valve"


def test_an_open_valve_on_a_clean_filter_trips_without_a_pump_gauge():
    signals = ["inlet_pressure", "filtrate_flow"]
    scenario = cell(
        instruments={"signals": signals}, cake={"alpha": "1e9 m/kg"}, valve={"kvs": "0.5 m3/h"}
    )
    desk = Desk(scenario).filter_for(1)
    desk.do(Action.SET_MODE, text="manual")
    desk.do(Action.SET_VALVE, 1.0)
    assert trip_code(desk) == "pump-off-curve"


def test_the_pump_gauge_stands_in_for_a_lost_inlet_gauge():
    desk = Desk(cell(filter={"max_pressure": "1 bar"})).filter_for(2)
    assert desk.last.readings["pump_pressure"].value > 1e5
    desk.happen("gap", signal="inlet_pressure")
    assert desk.run_for(1).phase is Phase.FILTERING
    desk.happen("blocked-line")
    assert desk.step().alarms[0].code == "over-pressure"


def test_a_knock_is_not_a_full_vessel():
    desk = Desk(cell("filtrate_mass", rig={"safety": {"max_mass": "1 kg"}})).filter_for(2)
    for later in (0.1, 0.2, 0.3, 0.4):
        time = desk.last.time + later
        readings = {name: Reading(r.value, time) for name, r in desk.last.readings.items()}
        readings["filtrate_mass"] = Reading(5.0, time)
        assert desk.controller.step(time, readings).phase is Phase.FILTERING


def test_the_meter_keeps_count_of_a_vessel_whose_scale_is_lost():
    desk = Desk(cell("filtrate_mass", rig={"safety": {"max_mass": "0.2 kg"}})).filter_for(2)
    desk.happen("gap", signal="filtrate_mass")
    assert trip_code(desk) == "tank-full"
    assert desk.world.plant.vessel.mass == pytest.approx(0.2, rel=0.03)


@pytest.mark.parametrize(
    "reading",
    [Reading(float("nan"), 0.0), Reading(1e5, -10.0), None],
    ids=["not a number", "stale", "missing"],
)
def test_an_unusable_reading_has_no_value(reading):
    step = Desk(cell()).controller.step(0.0, {"inlet_pressure": reading} if reading else {})
    assert step.readings["inlet_pressure"].value is None


def after_standing_still(desk, *commands):
    time = desk.last.time + 20
    readings = {name: Reading(r.value, time) for name, r in desk.last.readings.items()}
    return desk.controller.step(time, readings, commands)


@pytest.mark.parametrize("phase", [Phase.STARTING, Phase.FILTERING])
def test_the_pump_does_not_run_after_control_has_stood_still(phase):
    desk = Desk(cell())
    desk.do(Action.START)
    desk.reach(phase)
    step = after_standing_still(desk)
    assert step.alarms[0].code == "control-stalled" and not step.outputs.pump


def test_standing_still_while_idle_does_not_spoil_a_start():
    desk = Desk(cell())
    desk.step()
    assert after_standing_still(desk, Command(Action.START)).phase is Phase.STARTING


def test_the_heartbeat_feeds_the_watchdog():
    desk = Desk(cell("heartbeat", instruments={"watchdog": "1 s"})).filter_for(3)
    assert desk.world.plant.pump_on
    desk.world.advance_to(desk.world.time + 3)
    assert not desk.world.plant.pump_on


def test_the_heartbeat_stops_while_a_tripped_pump_stays_on():
    desk = Desk(cell("heartbeat", instruments={"watchdog": "1 s"})).filter_for(1)
    desk.do(Action.EMERGENCY_STOP)
    for _ in range(5):
        desk.world.write("pump", 1.0)
        desk.step()
    assert len({step.outputs.heartbeat for step in desk.steps[-5:]}) == 1


@pytest.mark.parametrize("pump", [1.0, None], ids=["stuck on", "silent"])
def test_a_new_service_feeds_the_watchdog_only_once_the_pump_is_off(pump):
    controller = Desk(cell("heartbeat")).controller

    def beats(times, pump):
        return {controller.step(t, {"pump": Reading(pump, t)}).outputs.heartbeat for t in times}

    assert beats((0.0, 0.1, 0.2), pump) == {False}
    assert beats((0.3, 0.4), 0.0) == {False, True}


def test_a_pump_that_its_drive_has_stopped_is_not_called_dry():
    desk = Desk(cell()).filter_for(4)
    last, stopped = (
        desk.last,
        dict.fromkeys(("pump_pressure", "inlet_pressure", "filtrate_flow"), 0),
    )

    def step():
        nonlocal last
        time = last.time + 0.1
        readings = {n: Reading(stopped.get(n, r.value), time) for n, r in last.readings.items()}
        readings["pump"] = Reading(None, time, "fault", "overcurrent")
        last = desk.controller.step(time, readings)
        return last

    (alarm,) = until(step, lambda step: step.phase is Phase.TRIPPED).alarms
    assert (alarm.code, alarm.text) == ("output-lost", "A fault of the pump (overcurrent)")
