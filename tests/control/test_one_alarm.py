"""One event raises one alarm, and its words lead to the cause."""

import pytest

from rig.control.values import Action, Phase
from simulators.presses.scenario import built_in_press
from simulators.scenarios.scenario import built_in
from tests.control.desk import Desk, cell
from tests.control.test_driven_steps import SENSED, in_phase, scenario


def alarms_after(kind, **keys):
    """Those that are listed in the end, and the codes of all that were announced."""
    desk = Desk(cell("filtrate_mass")).filter_for(10)
    desk.happen(kind, **keys)
    desk.run_for(100 * desk.settings.period)
    announced = {event.code for event in desk.events if event.kind in ("alarm", "trip")}
    return desk.last.alarms, announced


@pytest.mark.parametrize(
    ("kind", "first_words"),
    [("feed-out", "Check the feed tank"), ("blocked-line", "Look for a shut valve")],
)
def test_a_trip_is_the_only_alarm_and_has_the_likeliest_cause_first(kind, first_words):
    (alarm,), announced = alarms_after(kind)
    assert alarm.advice.startswith(first_words)
    assert announced == {alarm.code}


def test_a_trip_takes_over_from_the_alarm_that_warned_of_it():
    desk = Desk(built_in("on-off")).filter_for(60)
    desk.happen("frozen", signal="inlet_pressure")
    desk.until(lambda step: step.alarms)
    assert desk.alarms == ["reading-frozen"]
    desk.reach(Phase.TRIPPED)
    assert desk.alarms == ["gauge-fault"]


def test_a_dead_gauge_is_not_also_told_as_a_cracked_cake():
    (alarm,), announced = alarms_after("stuck-at-zero", signal="inlet_pressure")
    assert "inlet_pressure" in alarm.text
    assert "resistance-falling" not in announced


def test_a_frozen_gauge_is_not_also_told_as_a_missed_setpoint():
    desk = Desk(built_in_press("driven-chamber-press", rig={"cycle": {"period": "5 s"}}))
    desk.do(Action.START)
    desk.run_for(900)
    desk.happen("stuck-at-zero", signal="inlet_pressure")
    desk.run_for(700)
    assert desk.alarms == ["reading-frozen"]


def test_a_blow_valve_that_sticks_open_is_one_alarm_which_names_the_blow():
    desk = in_phase(Phase.BLOW, signals=[*SENSED, "speed"])
    desk.happen("stuck-on", signal="blow")
    desk.reach(Phase.VENTING)
    (alarm,) = desk.run_for(600).alarms
    assert alarm.text.startswith("The blow is commanded off")
    assert not any(step.outputs.heartbeat for step in desk.steps if step.alarms)


def test_membranes_that_inflate_during_the_feed_trip_the_rig():
    desk = Desk(scenario()).filter_for(10)
    desk.happen("stuck-on", signal="squeeze")
    assert "during the feed" in desk.run_for(200).alarms[0].text
    assert desk.last.phase is Phase.TRIPPED


def test_a_filtrate_meter_that_freezes_after_the_feed_is_told_and_gives_no_moisture():
    rig = {"cycle": {"period": "10 s"}, "safety": {"lost_after": "40 s"}}
    desk = Desk(built_in_press("driven-nutsche", rig=rig))
    desk.do(Action.START)
    desk.reach(Phase.WASH)
    assert desk.run_for(400).estimate.progress.moisture
    desk.happen("frozen", signal="filtrate_flow")
    last = desk.run_for(200)
    assert [alarm.code for alarm in last.alarms] == ["reading-frozen"]
    assert (last.estimate.progress.moisture, last.estimate.progress.end) == (None, None)
