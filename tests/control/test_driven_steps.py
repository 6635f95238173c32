"""A press or a Nutsche whose steps we run, judged by what the plant went through."""

import pytest
from pytest import approx

from rig.bench.trial import settings_for
from rig.config.driven_steps import driven_step_problems
from rig.control.values import Action, Phase
from simulators.presses.scenario import built_in_press
from tests.control.desk import Desk

SENSED = ["inlet_pressure", "squeeze_pressure", "feed_flow", "filtrate_flow", "closed", "heartbeat"]
FEED = {"kind": "feed", "time": "2 min"}
SQUEEZE = {"kind": "squeeze", "pressure": "15 bar", "time": "5 min"}
BLOW = {"kind": "blow", "pressure": "7 bar", "time": "2 min"}


def scenario(*steps, cycle=None, signals=SENSED):
    rig = {
        "cycle": {"period": "10 s"} | (cycle or {}),
        "safety": {"lost_after": "40 s"},
        "steps": list(steps or (FEED, SQUEEZE, BLOW)),
    }
    return built_in_press(
        "driven-membrane-press",
        filter={"chamber_volume": "1.5 m3"},  # thin chambers fill soon
        instruments={"signals": signals},
        rig=rig,
    )


def in_phase(phase, *steps, **changes):
    desk = Desk(scenario(*steps, **changes))
    desk.do(Action.START)
    desk.until(lambda step: step.phase is phase and step.outputs[phase.value])
    return desk


def on(step):
    return {name for name in ("pump", "squeeze", "blow") if step.outputs[name]}


def seconds_of(desk, kind):
    return next(one.duration for one in desk.last.estimate.record.steps if one.kind == kind)


def test_the_steps_run_in_turn_as_one_cycle_and_the_membranes_are_let_go_last():
    desk = in_phase(Phase.SQUEEZE)
    assert desk.world.batch.fill >= 0.7  # so the feed outlasted its timer
    desk.reach(Phase.CLEANING)
    assert desk.phases[-4:] == ["squeeze", "blow", "venting", "cleaning"]
    assert desk.world.abuses == {} and desk.alarms == []
    assert desk.world.batch.squeeze_pressure < 3.5e4
    assert [on(step) for step in desk.steps if step.outputs["blow"]][-1] == {"squeeze", "blow"}
    assert on(next(step for step in desk.steps if step.phase is Phase.VENTING)) == {"squeeze"}
    assert sum(step.cycle_ended for step in desk.steps) == 1
    assert seconds_of(desk, "squeeze") == approx(300, abs=20)
    assert seconds_of(desk, "blow") == approx(120, abs=20)


def test_too_little_cake_is_never_squeezed():
    desk = Desk(scenario(FEED | {"max_time": "4 min"}, SQUEEZE)).filter_for(10)
    assert "needs a fill of 70 %" in desk.ask(Action.NEXT)
    assert desk.reach(Phase.TRIPPED).alarms[0].code == "too-little-cake"
    assert not any(step.outputs["squeeze"] for step in desk.steps)


@pytest.mark.parametrize(
    ("phase", "fault", "keys", "code"),
    [
        (Phase.SQUEEZE, "gain", {"signal": "squeeze_pressure", "factor": 1.3}, "over-pressure"),
        (Phase.SQUEEZE, "stuck-off", {"signal": "closed"}, "permit-lost"),
        (Phase.BLOW, "stuck-off", {"signal": "squeeze"}, "no-squeeze"),
    ],
)
def test_a_doubt_in_a_step_leads_to_the_safe_state(phase, fault, keys, code):
    desk = in_phase(phase, FEED, SQUEEZE, BLOW | {"time": "5 min"})
    desk.happen(fault, **keys)
    step = desk.until(lambda step: step.phase is not phase)
    assert (step.phase, step.alarms[0].code, on(step)) == (Phase.TRIPPED, code, set())


def test_a_feed_that_does_not_stop_is_not_squeezed_against():
    desk = Desk(scenario()).filter_for(10)
    desk.happen("stuck-on", signal="pump")
    desk.reach(Phase.TRIPPED)
    assert not any(step.outputs["squeeze"] for step in desk.steps)


def test_a_filtrate_meter_that_dies_beside_a_feed_meter_does_not_pass_for_a_full_press():
    desk = Desk(scenario())
    desk.do(Action.START)
    desk.until(lambda _: desk.world.batch.fill > 0.68)
    desk.happen("stuck-at-zero", signal="filtrate_flow")
    desk.until(lambda step: step.estimate.progress.fill == 1)
    assert desk.world.batch.fill > 0.95


def test_an_open_press_is_not_started():
    desk = Desk(scenario())
    desk.happen("stuck-off", signal="closed")
    desk.step()
    assert "closed is off" in desk.ask(Action.START)


def pause(desk):
    desk.do(Action.PAUSE)


@pytest.mark.parametrize(
    "halt", [pause, lambda desk: desk.crash(10), lambda desk: desk.restart(10)]
)
def test_a_step_that_is_cut_short_goes_on_for_the_rest_of_its_time(halt):
    desk = in_phase(Phase.BLOW)
    desk.run_for(50)
    halt(desk)
    assert on(desk.run_for(100)) == set()
    first = len(desk.steps)
    assert on(desk.do(Action.RESUME)) == {"squeeze"}
    desk.reach(Phase.CLEANING)
    assert not any(step.outputs.pump for step in desk.steps[first:])
    assert desk.last.estimate.stop_reason == "time-limit"
    assert seconds_of(desk, "blow") == approx(120, abs=25)


def test_a_cycle_is_not_resumed_in_a_step_that_the_rig_file_no_longer_has():
    desk = in_phase(Phase.SQUEEZE)
    desk.settings = settings_for(scenario(FEED, BLOW))
    desk.crash(10)
    assert "steps have been changed" in desk.ask(Action.RESUME)


def test_next_ends_one_step_and_stop_ends_them_all():
    desk = in_phase(Phase.SQUEEZE, FEED, SQUEEZE, BLOW, BLOW)
    assert desk.do(Action.NEXT).phase is Phase.BLOW
    desk.until(lambda step: step.outputs["blow"])
    assert desk.do(Action.STOP).phase is Phase.VENTING


@pytest.mark.parametrize("fault", ["frozen", "stuck-at-zero"])
def test_a_press_is_not_called_ready_to_clean_on_the_word_of_a_faulty_gauge(fault):
    desk = in_phase(Phase.SQUEEZE, FEED, SQUEEZE)
    desk.run_for(60)
    desk.happen(fault, signal="squeeze_pressure")
    assert desk.until(lambda _: "not-vented" in desk.alarms).phase is Phase.VENTING
    assert not any(desk.step().outputs.heartbeat for _ in range(3))


def test_a_wash_lasts_until_the_washings_are_clean_whatever_its_timer():
    wash = {"kind": "wash", "time": "1 min", "max_time": "1 h", "min_ratio": 1.5}
    rig = {
        "cycle": {"period": "10 s"},
        "safety": {"lost_after": "40 s"},
        "steps": [{"kind": "feed"}, wash, {"kind": "blow", "time": "1 min"}],
    }
    desk = Desk(built_in_press("driven-nutsche", rig=rig))
    desk.do(Action.START)
    desk.reach(Phase.BLOW)
    washed = next(s for s in reversed(desk.steps) if s.phase is Phase.WASH).estimate.progress
    assert washed.wash_ratio == approx(1.5, rel=0.1)
    assert desk.reach(Phase.CLEANING).estimate.stop_reason == "liquid-out"
    assert desk.world.abuses == {} and desk.alarms == []


def test_a_blocked_line_is_not_taken_for_the_end_of_a_nutsches_liquid():
    rig = {"cycle": {"period": "10 s"}, "safety": {"lost_after": "40 s"}}
    desk = Desk(built_in_press("driven-nutsche", rig=rig))
    desk.do(Action.START)
    desk.run_for(900)
    desk.happen("blocked-line")
    desk.run_for(900)
    assert desk.alarms
    assert "wash" not in desk.phases


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([{"kind": "blow"}], "add time or max_time"),
        ([{"kind": "squeeze", "time": "1 min"}], "nothing limits the membranes"),
        ([SQUEEZE | {"outputs": ["squeeze", "pump"]}], "the feed must be off"),
        ([SQUEEZE | {"needs": ["clsoed"]}], "did you mean closed"),
        ([BLOW | {"outputs": ["blow", "squeeze"]}], "only after a step"),
        ([BLOW | {"outputs": ["vent"]}, SQUEEZE], "no step switches it on"),
    ],
)
def test_steps_that_could_do_harm_are_refused(steps, words):
    settings = settings_for(scenario(FEED, *steps))
    assert any(words in problem for problem in driven_step_problems(settings))
    assert not list(driven_step_problems(settings_for(scenario())))
