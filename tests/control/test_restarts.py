"""A restart changes nothing that the rig knew, whether the service was killed or stopped."""

from dataclasses import replace

import pytest
from pytest import approx

from rig.control.values import Action, Command, Phase
from tests.control.desk import Desk, cell
from tests.control.seams import twins, verdict

FLUX = 2 / 3600


@pytest.fixture(params=[Desk.crash, Desk.restart], ids=["killed", "stopped"])
def restart(request):
    return request.param


def volume_of(desk):
    return desk.until(lambda step: step.refreshed).estimate.volume


def welded(*signals):
    desk = Desk(cell("heartbeat", *signals)).filter_for(2)
    desk.happen("stuck-on", signal="pump")
    desk.do(Action.STOP)
    desk.until(lambda _: "not-stopped" in desk.alarms)
    return desk


def test_a_welded_pump_gets_no_heartbeat_and_no_start_until_it_is_acknowledged(restart):
    desk = welded()
    desk.run_for(1)
    first = len(desk.steps) - 1
    for _ in range(2):
        restart(desk, outage=30)
        assert desk.run_for(5).outputs.beacon
    assert not any(step.outputs.heartbeat for step in desk.steps[first:])
    assert "acknowledge not-stopped" in desk.ask(Action.START)


def test_the_ready_input_starts_no_pump_that_did_not_stop():
    desk = welded("ready")
    read = desk.world.read
    for ready in (0.0, 1.0):
        desk.world.read = lambda name, ready=ready: ready if name == "ready" else read(name)
        assert desk.run_for(3).phase is Phase.CLEANING


def test_a_trip_lasts_until_it_is_reset_and_is_said_again(restart):
    desk = Desk(cell()).filter_for(2)
    desk.do(Action.EMERGENCY_STOP)
    restart(desk, outage=5)
    assert [event.code for event in desk.step().events if event.needs_a_person] == desk.alarms
    assert desk.alarms == ["emergency-stop"]
    assert "reset first" in desk.ask(Action.START)
    assert "reset first" in desk.ask(Action.RESUME)
    desk.do(Action.RESET)
    restart(desk, outage=5)
    desk.do(Action.RESUME)
    desk.reach(Phase.FILTERING)


def test_a_cycle_that_is_restarted_twice_counts_once_and_in_full(restart):
    desk = Desk(cell("filtrate_mass")).filter_for(12)
    for _ in range(2):
        restart(desk, outage=4)
        desk.run_for(1)
        desk.do(Action.RESUME)
        desk.run_for(12)
    assert volume_of(desk) == approx(desk.world.plant.volume, rel=0.02)
    (learnt,) = desk.do(Action.STOP).memory.cycles
    assert learnt.throughputs[-1] * desk.settings.process.area > 0.8 * desk.world.plant.volume


def test_filtrate_from_an_outage_counts_though_the_vessel_is_then_emptied():
    desk = Desk(cell("filtrate_mass")).filter_for(12)
    desk.crash(outage=8)
    desk.run_for(2)
    desk.happen("vessel-emptied", over="1 s")
    desk.run_for(3)
    desk.restart(outage=1)
    desk.do(Action.RESUME)
    desk.run_for(5)
    assert volume_of(desk) == approx(desk.world.plant.volume, rel=0.02)


@pytest.mark.parametrize("ended", [False, True], ids=["cut short", "ended"])
def test_a_start_on_the_cake_from_before_a_restart_is_noticed(restart, ended):
    desk = Desk(cell()).filter_for(25)
    if ended:
        desk.do(Action.STOP)
    restart(desk, outage=1)
    desk.ask(Action.CLOSE)
    desk.do(Action.START)  # a false start in between must not make it forget
    desk.reach(Phase.FILTERING)
    desk.do(Action.STOP)
    desk.step()
    desk.do(Action.START)
    desk.until(lambda _: "old-cake" in desk.alarms, limit=200)


@pytest.mark.parametrize(
    ("before", "in_file", "after", "expected"),
    [
        (0.9, None, None, 0.9),
        (0.9, 0.7, None, 0.7),
        (None, 0.7, None, 0.7),
        (0.9, None, 0.6, 0.6),
        (0.9, 0.7, 0.6, 0.6),
    ],
)
def test_the_newest_flux_holds_for_the_cycle_and_the_next(
    restart, before, in_file, after, expected
):
    desk = Desk(cell()).filter_for(1)
    if before:
        desk.do(Action.SET_FLUX, before * FLUX)
    restart(desk, outage=1, **{"beta0": in_file * FLUX} if in_file else {})
    if after:
        desk.do(Action.SET_FLUX, after * FLUX)
    assert desk.do(Action.RESUME).recipe.beta0 == approx(expected * FLUX)
    desk.reach(Phase.FILTERING)
    desk.do(Action.STOP)
    restart(desk, outage=1)
    assert desk.do(Action.START).recipe.beta0 == approx(expected * FLUX)


def test_a_setpoint_outlasts_an_edit_of_the_file_that_came_before_it():
    desk = Desk(cell())
    edited = replace(desk.settings.recipe, beta0=0.9 * FLUX)
    desk.step(Command(Action.SET_FLUX, 0.5 * FLUX, in_file=edited))
    desk.restart(outage=1, beta0=edited.beta0)
    assert desk.step().recipe.beta0 == approx(0.5 * FLUX)


def test_a_wash_that_a_restart_cuts_short_is_told(restart):
    desk = Desk(cell("wash", rig={"wash": {"time": "20 s"}})).filter_for(1)
    assert desk.do(Action.STOP).phase is Phase.WASH
    restart(desk, outage=1)
    assert desk.step().outputs.beacon and desk.alarms == ["wash-unfinished"]
    desk.do(Action.ACKNOWLEDGE)
    restart(desk, outage=1)
    assert desk.step().alarms == ()


def test_a_high_alarm_lights_the_beacon_and_calls_a_person_until_it_is_acknowledged():
    desk = welded("beacon")
    assert desk.last.outputs.beacon
    assert [event.code for event in desk.last.events if event.needs_a_person] == ["not-stopped"]
    assert not desk.do(Action.ACKNOWLEDGE).outputs.beacon


@pytest.mark.parametrize(
    ("kind", "seed", "faulty"),
    [
        pytest.param("displacement", 900074, False, id="before the flow is known"),
        pytest.param("on-off", 900291, False, id="as a feed meter's fill ends"),
        pytest.param("observed", 900053, True, id="with the scale already silent"),
    ],
)
def test_a_kill_neither_loses_nor_invents_filtrate(kind, seed, faulty):
    assert verdict(*twins(kind, seed, faulty=faulty, seam="kill")).startswith("as safe")


def test_ports_that_are_lost_as_the_first_filtrate_comes_lose_none_of_it():
    _, seamed = twins("diaphragm", 910004, faulty=True, seam="ports")
    assert seamed.count == approx(1, abs=0.03)


def test_a_slow_meter_s_mean_from_before_a_resume_does_not_end_the_cycle():
    alone, seamed = twins("vacuum", 940003, faulty=False, seam="ports")
    assert seamed.count == approx(alone.count, abs=0.05)
