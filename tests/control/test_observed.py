"""A rig that someone else runs, on readings made here by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rig.control.controller import Controller
from rig.control.settings import Limits, Settings
from rig.control.values import Action, Command, Outputs, Phase, Reading
from rig.physics.process import Mode, Process, Recipe
from rig.physics.steps import CycleStep, StepKind

PROCESS = Process(area=0.01, viscosity=1e-3, max_pressure=2e5)
RECIPE = Recipe(mode=Mode.OBSERVE, downtime=200, pressure=1e5)
BALANCE, METER = ("filtrate_mass",), ("inlet_pressure", "filtrate_flow")
RUNS = ((100, 500), (700, 1100))


def filtrate(age):
    """At 1 bar, with α·c 4e12 and Rm 2e11. The best stop is at 400 s."""
    return (np.sqrt(4e20 + 8e18 * np.maximum(age, 0)) - 2e10) / 4e13


def plant(time, runs=RUNS):
    age = next((time - start for start, end in runs if start < time <= end), None)
    passed = sum(filtrate(min(time, end) - start) for start, end in runs)
    return {
        "inlet_pressure": 0.0 if age is None else 1e5,
        "filtrate_flow": 0.0 if age is None else filtrate(age + 0.5) - filtrate(age - 0.5),
        "filtrate_mass": 0.25 * (time > 30) + 1000 * passed,
        "running": float(age is not None),
    }


def observe(signals, until=1300, truth=plant, commands=None, noise=1.0, **settings):
    settings = {"process": PROCESS, "recipe": RECIPE, "period": 1.0} | settings
    controller = Controller(Settings(signals=frozenset(signals), **settings))
    random, steps = np.random.default_rng(0), []
    sizes = {"inlet_pressure": 300, "filtrate_flow": 2e-8, "filtrate_mass": 5e-5}
    for time in range(until):
        values = truth(time)
        readings = {
            name: Reading(float(values[name] + noise * random.normal(0, sizes.get(name, 0))), time)
            for name in signals
            if values.get(name) is not None
        }
        asked = [Command(commands[time])] if time in (commands or {}) else []
        steps.append(controller.step(time, readings, asked))
    return steps


def cycles(steps):
    """When each began, how long it lasted, and when its end was seen."""
    return [
        (step.time - step.cycle_time, step.estimate.time, step.time)
        for step in steps
        if step.cycle_ended
    ]


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("signals", [BALANCE, METER, (*METER, "running")])
def test_cycles_are_seen_to_begin_and_end(signals, noise):
    steps = observe(signals, noise=noise)
    for (began, lasted, seen), (start, end) in zip(cycles(steps), RUNS, strict=True):
        assert began == approx(start, abs=2)
        assert lasted == approx(end - start, abs=4)
        assert seen < end + 50
    last = steps[-1].estimate
    assert last.volume == approx(filtrate(400), rel=0.015)
    assert last.alpha_c.value == approx(4e12, rel=0.03)
    assert [step.downtime for step in steps if step.cycle_began] == [None, approx(200, abs=4)]
    assert all(replace(s.outputs, beacon=False, heartbeat=False) == Outputs() for s in steps)
    assert not any(step.alarms for step in steps)


def test_the_samples_from_before_the_flow_was_noticed_are_logged():
    first = next(step for step in observe(BALANCE, until=200) if step.cycle_began)
    times = [sample.time for sample in (*first.lead_in, first.sample)]
    assert times[0] < 1
    assert np.diff(times) == approx(1)


@pytest.mark.parametrize(("pressure", "alarms"), [(1e5, True), (0.0, False)])
def test_a_running_input_does_not_hide_that_the_flow_has_stopped(pressure, alarms):
    def truth(time):
        stopped = {"filtrate_flow": 0.0, "inlet_pressure": pressure if time < 395 else 1e5}
        return plant(time) | (stopped if 300 < time < 400 else {})

    steps = observe((*METER, "running"), until=480, truth=truth)
    told = [s.time for s in steps if any(a.code == "no-filtrate" and a.active for a in s.alarms)]
    assert bool(told) == alarms
    assert not told or (320 < told[0] < 340 and 398 < told[-1] < 430)
    assert {step.phase for step in steps[110:]} == {Phase.FILTERING}


def test_a_flow_that_stops_early_is_not_taken_for_the_optimum():
    steps = observe(METER, 400, lambda time: plant(time, [(100, 300)]))
    assert "stop-now" not in [event.code for step in steps for event in step.events]
    assert steps[-1].estimate.stop_reason == "operator"


@pytest.mark.parametrize(("lasts", "reason"), [(425, "optimum"), (550, "operator")])
def test_only_an_end_that_answers_the_call_is_the_optimum(lasts, reason):
    steps = observe(METER, 60 + lasts, lambda time: plant(time, [(20, 20 + lasts)]))
    assert "stop-now" in [event.code for step in steps for event in step.events]
    assert [step.estimate.stop_reason for step in steps if step.cycle_ended] == [reason]


def test_a_plc_s_steps_mark_the_cycle_at_a_row_in_two_minutes():
    process = replace(PROCESS, steps=(CycleStep(kind=StepKind.FEED, plc_steps=(30,)),))
    settings = {"process": process, "recipe": replace(RECIPE, downtime=1800), "period": 120.0}
    controller = Controller(Settings(signals=frozenset((*METER, "step")), **settings))
    steps = []
    for time in range(0, 6000, 120):
        values = plant(time, [(590, 4190)])
        values["step"] = 30.0 if values["running"] else 70.0
        steps.append(controller.step(time, {n: Reading(values[n], time) for n in (*METER, "step")}))
    assert cycles(steps) == [approx((600, 3600, 4200))]
    assert steps[-1].estimate.stop_reason == "external"
    assert steps[-1].estimate.alpha_c.value == approx(4e12, rel=0.1)
    assert not any(step.alarms for step in steps)


@pytest.mark.parametrize("signals", [BALANCE, METER])
def test_a_cycle_is_opened_again_when_the_flow_comes_back_on_the_same_cake(signals):
    def truth(time):
        values = plant(time - np.clip(time - 300, 0, 200), RUNS[:1])
        return values | ({"inlet_pressure": 0.0, "filtrate_flow": 0.0} if 300 < time <= 500 else {})

    steps = observe(signals, 780, truth)
    assert [sum(s.cycle_began for s in steps), sum(s.cycle_resumed for s in steps)] == [1, 1]
    assert steps[-1].estimate.volume == approx(filtrate(400), rel=0.02)
    assert steps[-1].estimate.alpha_c.value == approx(4e12, rel=0.03)
    assert steps[-1].cycles_in_memory == 1
    logged = [sample.time for step in steps for sample in (*step.lead_in, step.sample) if sample]
    assert min(np.diff(logged)) > 0


def test_a_squeeze_that_the_rig_file_does_not_list_is_no_cracked_cake():
    def truth(time):
        squeezed = {"inlet_pressure": 1e3, "filtrate_flow": 3e-6 * np.exp((400 - time) / 40)}
        return squeezed if 400 < time <= 500 else plant(time, [(100, 400)])

    steps = observe(METER, 560, truth)
    ((_, lasted, _),) = cycles(steps)
    assert lasted == approx(400, abs=5)
    assert steps[-1].estimate.volume == approx(filtrate(300) + 1.1e-4, rel=0.02)
    assert steps[-1].cycles_in_memory == 1
    assert not any(step.alarms for step in steps)


def test_a_short_stop_is_a_pause():
    def truth(time):
        resting = {"inlet_pressure": 0.0, "filtrate_flow": 0.0}
        return resting if 400 < time <= 410 else plant(time - 10 * (time > 400), RUNS[:1])

    steps = observe(METER, 600, truth)
    assert steps[409].phase is Phase.PAUSED
    assert len(cycles(steps)) == 1
    assert steps[-1].estimate.volume == approx(filtrate(400), rel=0.02)


@pytest.mark.parametrize("away", [0.0, None], ids=["vessel lifted", "balance unplugged"])
def test_a_balance_that_shows_nothing_for_a_while_does_not_end_the_cycle(away):
    steps = observe(BALANCE, 600, lambda t: {"filtrate_mass": away} if 300 < t < 380 else plant(t))
    assert len(cycles(steps)) == 1
    assert steps[-1].estimate.volume == approx(filtrate(400), rel=0.02)


def test_an_idle_rig_with_zero_errors_begins_no_cycle():
    idle = {"inlet_pressure": 2e3, "filtrate_flow": 1e-7, "filtrate_mass": 0.3}
    assert not any(step.cycle_began for step in observe(idle, 600, lambda time: idle))


def test_the_operator_can_mark_both_ends():
    steps = observe(METER, 900, commands={40: Action.START, 300: Action.STOP})
    assert cycles(steps) == [(40, 260, 300)]
    assert [step.time for step in steps if step.cycle_began] == [40, approx(706, abs=5)]


def test_a_cycle_that_was_joined_late_says_so_and_teaches_nothing():
    steps = observe(METER, 400, lambda time: plant(time + 200))
    assert [alarm.code for alarm in steps[100].alarms] == ["joined-late"]
    assert [step.memory.cycles for step in steps if step.cycle_ended] == [()]


def test_limits_raise_alarms_and_nothing_trips():
    def truth(time):
        return plant(time) | ({"inlet_pressure": 3e5} if time > 200 else {})

    signals, limits = (*METER, *BALANCE), Limits(max_mass=0.5)
    *steps, last = observe(signals, 300, truth, {299: Action.EMERGENCY_STOP}, limits=limits)
    told = {event.code for step in steps for event in step.events if event.needs_a_person}
    assert {"over-pressure", "tank-full"} <= told
    assert {"over-pressure", "tank-full"} <= {a.code for a in last.alarms if a.priority == "high"}
    assert (last.phase, last.outputs.beacon) == (Phase.FILTERING, True)
    assert "only observed" in last.refusals[0]


@pytest.mark.parametrize("has_ended", [False, True], ids=["killed", "stopped"])
@pytest.mark.parametrize(("outage", "resumes"), [(30, True), (150, False)])
def test_after_a_restart_the_cycle_goes_on_unless_there_was_time_to_clean(
    outage, resumes, has_ended
):
    steps = observe(METER, 300, noise=0)
    logged = [sample for step in steps for sample in (*step.lead_in, step.sample) if sample]
    settings = Settings(process=PROCESS, recipe=RECIPE, period=1.0, signals=frozenset(METER))
    controller = Controller(settings)
    saved = steps[-1].saved.on_new_clock(-steps[-1].time - outage)
    saved = replace(saved, cycle=replace(saved.cycle, has_ended=has_ended))
    controller.restore(0.0, saved, [(sample, RECIPE) for sample in logged])
    for time in range(40):
        values = plant(299 + outage + time)
        step = controller.step(time, {name: Reading(values[name], time) for name in METER})
    assert not step.interrupted
    assert step.cycle_time == approx(199 + outage + 39 if resumes else 39, abs=2)
    if resumes:
        assert step.estimate.volume == approx(filtrate(step.estimate.time), rel=0.02)


@pytest.mark.parametrize("lifted", [498, 501, 520])
def test_a_vessel_that_is_taken_away_at_the_end_adds_no_filtrate(lifted):
    def truth(time):
        return {"filtrate_mass": 0.0} if time >= lifted else plant(time)

    last = observe(BALANCE, 690, truth)[-1]
    assert last.phase is Phase.CLEANING
    assert last.estimate.volume == approx(filtrate(400), rel=0.02)


@pytest.mark.parametrize("signals", [BALANCE, METER])
@pytest.mark.parametrize("at", [112, 125, 140])
def test_a_flow_that_falls_to_a_third_has_not_stopped(signals, at):
    def throttled(time):
        values = plant(time)
        if time > at:
            values["filtrate_flow"] /= 3
            values["filtrate_mass"] -= (
                (values["filtrate_mass"] - plant(at)["filtrate_mass"]) * 2 / 3
            )
        return values

    assert not cycles(observe(signals, until=300, truth=throttled))


def observe_seldom(signals, truth, period=20):
    settings = Settings(signals=frozenset(signals), process=PROCESS, recipe=RECIPE, period=period)
    controller = Controller(settings)
    steps = []
    for time in range(7, 1400, period):
        readings = {name: Reading(float(truth(time)[name]), time) for name in signals}
        steps.append(controller.step(time, readings))
    return steps


@pytest.mark.parametrize("word", [(), ("running",)])
def test_a_totaliser_that_is_set_to_zero_as_a_cycle_begins_loses_nothing(word):
    def by_batch(time):
        start, end = RUNS[time > RUNS[1][0]]
        return plant(time) | {"filtrate_volume": filtrate(min(time, end) - start)}

    steps = observe_seldom(("inlet_pressure", "filtrate_volume", *word), by_batch)
    volumes = [step.estimate.volume for step in steps if step.cycle_ended]
    assert volumes == approx([filtrate(400)] * 2, rel=0.02)


def test_a_feed_that_gives_neither_flow_nor_pressure_for_minutes_raises_an_alarm():
    def truth(time):
        gone = {"filtrate_flow": 0.0, "inlet_pressure": 0.0}
        return plant(time) | (gone if time > 200 else {})

    steps = observe((*METER, "running"), until=480, truth=truth)
    told = [step.time for step in steps if any(a.code == "feed-stopped" for a in step.alarms)]
    assert 320 <= told[0] < 340
