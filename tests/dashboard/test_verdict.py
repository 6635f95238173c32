from datetime import timedelta

import pytest

from rig.control.values import Phase
from rig.dashboard.bell import Bell
from rig.dashboard.drawing.big_text import big_text
from rig.dashboard.verdict import verdict
from rig.dashboard.view import View
from rig.physics.process import StopReason
from tests.dashboard.canned import ESTIMATE, FILTERING, NOW, TRIP, WARNING, changed, overdue


def test_the_countdown_has_its_clock_time_and_interval():
    said = verdict(View(NOW, live=FILTERING))
    assert (said.level, said.big) == ("calm", "42:30")
    assert said.first == "Stop at 10:12, when the mean flow peaks"
    assert said.second == "90 % sure: 40:30 to 45:00 from now. Rests on this and 3 earlier cycles"
    assert said.window == "Stop between 09:58 and 10:31 and lose under 1 %"


def test_a_window_that_is_open_has_only_its_end_and_one_that_has_closed_is_not_shown():
    def window_at(time):
        return verdict(View(NOW, live=changed(overdue(), time=time))).window

    assert window_at(4560) == "Stop by 09:45 and lose under 1 %"
    assert window_at(5500) == ""


@pytest.mark.parametrize("reason", StopReason)
def test_every_reason_to_stop_has_its_words(reason):
    coming = changed(FILTERING, estimate=changed(ESTIMATE, stop_cause=reason))
    assert ", when " in verdict(View(NOW, live=coming)).first
    assert "was due" not in verdict(View(NOW, live=overdue(reason))).first


def test_the_clock_time_allows_for_the_demos_speed():
    said = verdict(View(NOW, live=FILTERING, speed=75))
    assert (said.big, said.first[:16]) == ("42:30", "Stop at 09:30:34")


def test_a_stop_on_another_day_has_its_date():
    assert "Stop at 15 May 00:12" in verdict(View(NOW.replace(hour=23), live=FILTERING)).first


def test_a_withheld_forecast_says_why():
    estimate = changed(ESTIMATE, stop_time=None, withheld="the fit is poor")
    said = verdict(View(NOW, live=changed(FILTERING, estimate=estimate)))
    assert (said.big, said.first) == (
        "--:--",
        "The time to stop is not known yet: the fit is poor.",
    )


@pytest.mark.parametrize(
    ("live", "cost"),
    [
        # At the peak's 0.01 m³/s, the 3600 s of this cycle would have made 36 m³, not 32.4.
        (overdue(), "cost 10.00 % of the mean flow, or 3.60 m³ of filtrate"),
        (overdue("cake-full", cake_thickness=0.0215), "the cake 1.5 mm over its limit"),
        (
            changed(overdue("batch-done"), recipe=changed(FILTERING.recipe, batch=30)),
            "2.4 m³ more than the batch",
        ),
        (
            changed(overdue("pressure-limit"), recipe=changed(FILTERING.recipe, end_pressure=3e5)),
            "drop is 4.00 bar, against a limit of 3.00 bar",
        ),
    ],
)
def test_stop_now_shows_what_running_on_costs(live, cost):
    said = verdict(View(NOW, live=live))
    assert said.big == "STOP NOW"
    assert "4:10 ago" in said.first
    assert cost in said.second


def test_a_service_that_answers_while_its_loop_hangs_is_not_believed():
    said = verdict(View(NOW, live=changed(FILTERING, age=200), heard_at=NOW))
    assert said.big == "STALLED"
    assert "may still be running" in said.first
    assert "from 09:26:40" in said.second


@pytest.mark.parametrize("phase", Phase)
def test_every_phase_is_large_in_the_smallest_terminal(phase):
    said = verdict(View(NOW, live=changed(FILTERING, phase=phase)))
    assert len(big_text(said.big, 78, 5)) == 5
    assert "CLEAN" not in said.big


@pytest.mark.parametrize("phase", ["idle", "cleaning", "tripped"])
@pytest.mark.parametrize("code", ["not-stopped", "pressure-stays", "not-vented", "above-limit"])
def test_nobody_is_sent_to_clean_a_filter_that_is_under_pressure(phase, code):
    alarm = changed(WARNING, code=code, acknowledged=True)
    live = changed(FILTERING, phase=phase, time=None, outputs={}, alarms=[TRIP, alarm])
    said = verdict(View(NOW, live=live))
    assert said.big == ("TRIPPED" if phase == "tripped" else "NOT SAFE")
    assert said.first == alarm.text and "Do not open" in said.second


def test_the_bell_repeats_until_a_key_is_pressed():
    bell = Bell()

    def rings(seconds, live):
        return bell.is_due(View(NOW + timedelta(seconds=seconds), live=live))

    assert not rings(0, FILTERING)
    assert [rings(second, overdue()) for second in (1, 2, 11, 12)] == [True, False, True, False]
    bell.hush()
    assert not rings(60, overdue())
    assert rings(61, changed(FILTERING, phase="tripped"))


@pytest.mark.parametrize(("reason", "rings"), [("optimum", True), ("operator", False)])
def test_the_bell_rings_for_a_rig_that_stops_itself(reason, rings):
    bell = Bell()
    bell.is_due(View(NOW, live=FILTERING))
    estimate = changed(ESTIMATE, stop_reason=reason)
    ended = changed(FILTERING, phase="cleaning", time=None, estimate=estimate)
    assert bell.is_due(View(NOW, live=ended)) is rings
    assert not Bell().is_due(View(NOW, live=ended))


def test_the_bell_rings_for_each_new_high_alarm_and_not_for_a_low_one():
    bell = Bell()
    high = changed(WARNING, code="not-stopped", priority="high")
    seen = changed(high, acknowledged=True)
    lists = [[WARNING], [high], [high], [seen], [seen, changed(high, code="another")]]
    rung = [bell.is_due(View(NOW, live=changed(FILTERING, alarms=one))) for one in lists]
    assert rung == [False, True, False, False, True]


@pytest.mark.parametrize("phase", ["idle", "paused", "cleaning", "tripped"])
def test_a_pump_that_does_not_answer_is_not_taken_to_be_off(phase):
    live = changed(FILTERING, phase=phase, outputs={}, readings={"pump": None})
    said = verdict(View(NOW, live=live))
    assert "stop it by hand" in said.first and said.level != "resting"
    assert "may still be running" in verdict(View(NOW, live=live, lost="gone")).first
