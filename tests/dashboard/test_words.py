"""What an operator reads at a bad moment, in the smallest terminal."""

import pytest

from rig.control.causes import with_reset
from rig.control.interlocks.interlocks import _ONLY_OBSERVED, ROWS
from rig.control.interlocks.row import ANY
from rig.dashboard.drawing.lines import length
from rig.dashboard.verdict import verdict
from rig.dashboard.view import View
from rig.dashboard.widgets.alarm_bar import AlarmBar
from rig.dashboard.widgets.diagram import Diagram
from rig.dashboard.widgets.gauges import Gauges
from rig.dashboard.widgets.headline import Headline
from rig.dashboard.widgets.top_bar import TopBar
from rig.estimation import findings
from rig.estimation.estimate import Finding
from rig.service.messages import ShownInterval, ShownProgress
from tests.dashboard.canned import (
    ESTIMATE,
    FILTERING,
    NOW,
    RIG,
    TRIP,
    WARNING,
    CannedClient,
    changed,
)
from tests.dashboard.looking import screen_text, sees, watching

WIDTH = 78  # inside the margins of 80 columns


def drawn(panel, live, height):
    rows = panel.draw(View(NOW, live=live), WIDTH, height)
    assert len(rows) <= height and max(map(length, rows)) <= WIDTH
    return " ".join(" ".join("".join(text for text, _ in row) for row in rows).split())


def in_the_smallest_alarm_bar(*alarms):
    return drawn(AlarmBar(), changed(FILTERING, alarms=alarms), 6)


def in_step(index, kind, **progress):
    progress = ShownProgress(index=index, kind=kind, began=1740, **progress)
    estimate = changed(ESTIMATE, progress=progress, stop_cause=None)
    return changed(FILTERING, rig=changed(RIG, observed=True, actuator=None), estimate=estimate)


def test_the_words_of_every_interlock_and_finding_fit_the_bar():
    # The longest that a row has to say: three instruments, each with its flow.
    flows = "filtrate_flow 1234 m³/h, filtrate_mass 1234 m³/h, feed_flow 1234 m³/h"
    text = f"The flow instruments disagree: {flows}"
    advices = [with_reset(row.advice) for row in ROWS]
    advices += [f"{_ONLY_OBSERVED} {row.advice}" for row in ROWS if row.rigs is ANY]
    advices += [each.advice for each in vars(findings).values() if isinstance(each, Finding)]
    for advice in advices:
        shown = in_the_smallest_alarm_bar(changed(TRIP, text=text, advice=advice))
        assert shown.endswith(f"{text} {advice}")


async def test_the_bar_grows_to_hold_a_remedy_and_shrinks_again():
    trip = changed(TRIP, advice="Check the feed tank. " * 8 + "Then reset.")
    client = CannedClient()
    async with watching(client, size=(80, 24)) as pilot:
        client.live = changed(FILTERING, phase="tripped", time=None, alarms=[trip])
        await sees(pilot, "Then reset.", "Δp 4.00 bar", "r Reset")
        assert "…" not in screen_text(pilot.app)
        client.live = FILTERING
        await sees(pilot, "No alarms", "not known yet")


@pytest.mark.parametrize(
    "alarms",
    [[changed(TRIP, advice="Look. " * 99)], [TRIP, WARNING], [changed(WARNING, acknowledged=True)]],
    ids=["too long", "a second one", "acknowledged"],
)
def test_what_the_bar_leaves_out_is_a_key_away(alarms):
    assert "3 shows all" in in_the_smallest_alarm_bar(*alarms)


def test_an_observed_squeeze_is_not_shown_as_a_feed():
    live = in_step(1, "squeeze", withheld="why")
    assert "SQUEEZE for 1:00" in drawn(TopBar(), live, 1)
    diagram = drawn(Diagram(), live, 3)
    assert "ended" in diagram and diagram.index("▶") > diagram.index("Δp")


def test_the_smallest_screen_shows_the_membranes_pressure_in_a_squeeze():
    wet = ShownInterval(value=0.7, low=0.7, high=0.7)
    live = changed(in_step(1, "squeeze", moisture=wet), readings={"squeeze_pressure": 15e5})
    shown = Gauges().draw(View(NOW, live=live), 35, 5)[:5]
    assert "Squeeze 15.00 bar" in "".join(text for row in shown for text, _ in row)


def test_a_driven_blow_does_not_flow_from_a_pump_that_is_off():
    live = changed(in_step(2, "blow"), rig=RIG, phase="blow", readings={"pump": 0}, outputs={})
    diagram = drawn(Diagram(), live, 4)
    assert "Blow" in diagram and "pump off" in diagram


@pytest.mark.parametrize(
    ("best", "stops_at_optimum", "countdown"),
    [(None, True, "9:00"), (3000, False, "9:00"), (3000, True, "20:00"), (2100, False, "5:00")],
)
def test_a_driven_step_counts_down_to_its_timer_if_that_ends_it(best, stops_at_optimum, countdown):
    end = best and ShownInterval(value=best, low=best, high=best)
    rig = changed(RIG, step_timers={1: 600}, stops_at_optimum=stops_at_optimum)
    live = changed(in_step(1, "squeeze", end=end), rig=rig, phase="squeeze")
    assert verdict(View(NOW, live=live)).big == countdown


@pytest.mark.parametrize(("end", "big"), [(1e13, "WASH"), (2100, "5:00")])
def test_a_blocked_filter_whose_end_is_ages_away_can_still_be_shown(end, big):
    live = in_step(1, "wash", end=ShownInterval(value=end, low=end, high=1e14))
    said = verdict(View(NOW, live=live))
    assert said.big == big and "None" not in said.first


def test_a_long_reason_costs_the_headline_no_words():
    solids, wet = (ShownInterval(value=x, low=x, high=x) for x in (1200, 0.95))
    why = "waiting for the press to fill, with no earlier cycle to go by"
    said = drawn(Headline(), in_step(0, "feed", withheld=why, dry_solids=solids, moisture=wet), 8)
    assert why in said and said.endswith("1200 kg of dry solids so far.")
