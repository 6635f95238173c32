"""One cycle, followed as it runs."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rig.estimation.estimator import Estimator
from rig.estimation.memory import Memory
from rig.estimation.whole_cycle.filling import FillWatch
from rig.estimation.whole_cycle.record import CycleRecord
from rig.estimation.whole_cycle.tracker import StepTracker
from rig.sensing.sample import Sample
from simulators.presses.scenario import built_in_press
from simulators.presses.world import PressWorld
from tests.whole_cycle.following import SIGNALS, record_of, sampled, samples_of, watched
from tests.whole_cycle.plain_press import MEMBRANE, PlainPress, config_of

CHAMBER = PlainPress()
FEED_METER = ("step", "feed_flow", "inlet_pressure")
NO_STEP = ("filtrate_flow", "inlet_pressure")


def told_to_end(course, kind):
    """The cycle's time, and the step's own."""
    return next((t, t - p.began) for t, p in course if p.end_now and p.kind == kind)


@pytest.mark.parametrize("signals", [SIGNALS, FEED_METER])
def test_a_chamber_press_runs_until_full_and_its_alpha_is_that_of_the_forming_cake(signals):
    press = replace(CHAMBER, max_moisture=None)
    config = config_of(press.rig_sections())
    process, recipe = config.process(), config.recipe()
    estimator, fills = Estimator(process, signals), []
    for sample in samples_of(press.rows(30), process, signals):
        estimator.update(sample, recipe)
        if estimator.estimate.stop_now:
            fills.append((sample.time, press.truth(feed=sample.time).fill))
    last = estimator.finish(recipe)
    assert fills[0][1] == 1
    assert press.truth(feed=0.8 * fills[0][0]).fill < 1
    assert last.alpha_c.value == approx(12.1e5 * 300**2 / (1e-3 * press.pace), rel=0.05)
    assert last.progress.dry_solids.value == approx(press.truth().dry_solids, rel=0.01)
    assert last.progress.moisture.value == approx(press.truth().moisture, abs=0.003)
    assert not last.findings


def test_a_chamber_press_is_counted_down_to_its_moisture():
    config = config_of(CHAMBER.rig_sections())
    past = [sampled(CHAMBER, config, seed) for seed in (1, 2)]
    today = CHAMBER.with_feed(1.08).timed(feed=9500)
    course = list(watched(today.rows(20), config, past=past))
    ended, _ = told_to_end(course, "feed")
    assert today.truth(feed=ended).moisture == approx(0.715, abs=0.004)
    halfway = next(progress.end for time, progress in course if time > ended / 2)
    assert halfway.low < ended < halfway.high


@pytest.mark.parametrize(
    "resistance",
    [
        lambda volume, drop: (0.1 + volume) * drop**0.9,
        lambda volume, drop: 0.1 + volume + 0.5 * volume**2,
        lambda volume, drop: 0.1 + volume + 0.3 * np.maximum(volume - 0.5, 0),
    ],
    ids=["soft cake", "blinding cloth", "thicker slurry"],
)
def test_a_cake_that_still_forms_is_not_taken_for_full(resistance):
    watch, volume, noise = FillWatch(0.0), 0.0, random.Random(0)
    for second in range(1, 1000):
        drop = 0.0 if 500 < second < 560 else 0.5 if 700 < second < 800 else 1.0
        drop *= 1 + (second > 300)
        volume += drop and 5e-4 * drop / resistance(volume, drop) * noise.gauss(1, 0.1)
        watch.add(second, volume, drop)
        assert watch.full is None, second


@pytest.mark.parametrize("overcount", [0.05, 0.1, 0.2])
def test_filtrate_that_was_overcounted_at_the_start_does_not_make_a_press_seem_full(overcount):
    watch = FillWatch(0.0)
    for time in range(10, 1000, 10):
        watch.add(time, overcount + (time / 1000) ** 0.5, 1.0)
        assert watch.full is None, time


def test_a_row_that_catches_the_first_rush_does_not_stand_for_all_its_time():
    process = config_of(CHAMBER.rig_sections()).process()
    flows = {time: 0.5 / (time - 19.8) ** 0.5 if time > 10 else 0.0 for time in range(0, 640, 10)}
    rows = [(time, {"step": 30, "filtrate_flow": flow}) for time, flow in flows.items()]
    assert record_of(rows, process).feed.volume == approx((635 - 19.8) ** 0.5, rel=0.02)


def test_chambers_that_fill_one_by_one_are_seen_full():
    watch, volume = FillWatch(0.0), 0.0
    for second in range(1, 1250):
        volume += 5e-4 / ((0.02 + volume) * (1 + 1.1 * max(volume - 0.7, 0)))
        watch.add(second, volume, 1.0)
    assert watch.full.volume == approx(0.8, abs=0.08)


def test_a_membrane_press_gets_its_fill_and_then_its_moisture():
    config = config_of(MEMBRANE.rig_sections())
    past = [sampled(MEMBRANE, config, seed) for seed in (1, 2)]
    today = MEMBRANE.timed(feed=5900, squeeze=1100, blow=1500)
    course = list(watched(today.rows(10), config, past=past))
    assert MEMBRANE.truth(feed=told_to_end(course, "feed")[0]).fill >= 0.7
    assert today.truth(blow=told_to_end(course, "blow")[1]).moisture == approx(0.65, abs=0.005)


def test_a_thin_feed_is_not_ended_short_of_the_least_fill():
    press = replace(MEMBRANE, downtime=300.0)
    config = config_of(press.rig_sections())
    past = [sampled(press.timed(feed=feed), config, 1) for feed in (7500, 3200, 3200)]
    today = press.with_feed(0.8).timed(feed=6000)
    ended, _ = told_to_end(watched(today.rows(20), config, past=past), "feed")
    assert 0.7 <= today.truth(feed=ended).fill < 0.8


def test_without_an_oven_sample_no_squeeze_is_cut_short():
    press = replace(MEMBRANE, timers={"feed": 4500, "squeeze": 1200}, max_moisture=0.67)
    config = config_of(press.rig_sections(misstated=1.1))
    for past in ((), [record_of(press.rows(20), config.process())]):
        course = watched(press.rows(20), config, past=past)
        ends = [time - p.began for time, p in course if p.end_now and p.index]
        assert press.truth(squeeze=min(ends, default=1200)).moisture < 0.67


@pytest.mark.parametrize(("least_ratio", "ends_at"), [(1.0, 0.6 + 0.5 * np.log(20)), (3.0, 3.0)])
def test_a_wash_ends_on_conductivity_but_not_before_its_least_ratio(least_ratio, ends_at):
    press = replace(CHAMBER, timers={"feed": 8000, "wash": 1400})
    sections = press.rig_sections()
    sections["steps"][1] |= {"end_conductivity": "1 mS/cm", "min_ratio": least_ratio}
    course = watched(press.rows(10), config_of(sections), (*SIGNALS, "conductivity"))
    assert told_to_end(course, "wash")[1] == approx(400 * ends_at, abs=30)


@pytest.mark.parametrize("reading", [None, 2.0], ids=["silent", "frozen"])
def test_a_wash_whose_conductivity_never_falls_has_no_countdown_once_it_is_due(reading):
    press = replace(CHAMBER, timers={"feed": 8000, "wash": 1400})
    sections = press.rig_sections()
    sections["steps"][1] |= {"end_conductivity": "1 mS/cm", "min_ratio": 1.0}
    rows = ((time, row | {"conductivity": reading}) for time, row in press.rows(20))
    *_, (_, last) = watched(rows, config_of(sections), (*SIGNALS, "conductivity"))
    assert last.end is None
    assert "conductivity" in last.withheld


@pytest.mark.parametrize("lost_in", [40, 50], ids=["squeeze", "blow"])
def test_a_step_whose_filtrate_was_not_read_gives_no_moisture_and_no_end(lost_in):
    config = config_of(MEMBRANE.rig_sections())
    rows = [
        (time, row | {"filtrate_flow": None} if row["step"] == lost_in else row)
        for time, row in MEMBRANE.rows(20)
    ]
    *_, (_, last) = watched(rows, config, past=[sampled(MEMBRANE, config, 0)])
    assert (last.moisture, last.end) == (None, None)
    assert not record_of(rows, config.process()).is_metered


def test_the_steps_are_told_from_the_readings_without_a_step_signal():
    process = config_of(MEMBRANE.rig_sections()).process()
    record = record_of(MEMBRANE.rows(10), process, NO_STEP)
    assert record.durations[1:] == approx((1200, 300), abs=15)


@pytest.mark.parametrize(
    "in_the_blow", [{"inlet_pressure": 7e5}, {"squeeze_pressure": 8e5}], ids=["inlet", "membranes"]
)
def test_a_blow_that_gives_no_rush_of_filtrate_is_told_by_a_gauge(in_the_blow):
    press = replace(MEMBRANE, blown=0.005)
    rows = [(t, row | in_the_blow if row["step"] == 50 else row) for t, row in press.rows(10)]
    record = record_of(rows, config_of(press.rig_sections()).process(), SIGNALS[1:])
    assert record.durations[1:] == approx((1200, 300), abs=25)


@pytest.mark.parametrize("is_vented_between", [True, False])
def test_a_nutsches_steps_are_told_by_the_venting_between_them_or_not_at_all(is_vented_between):
    nutsche = built_in_press("nutsche")
    rows = list(PressWorld(nutsche).cycle_rows(10))
    for (_, row), (_, later) in zip(rows, rows[3:], strict=False):
        if is_vented_between and row["step"] != later["step"]:
            row |= {"inlet_pressure": 0.0, "filtrate_flow": 0.0}
    record = record_of(rows, config_of(nutsche.rig_sections()).process(), NO_STEP)
    timers = approx(tuple(nutsche.timers.values()), abs=50)
    assert (record and record.durations) == (timers if is_vented_between else None)


@pytest.mark.parametrize("names_its_steps", [True, False])
def test_a_squeeze_is_no_cracked_cake(names_its_steps):
    sections = MEMBRANE.rig_sections()
    told = config_of(sections).process()
    if not names_its_steps:
        sections |= {"filter": {"area": "300 m2"}, "steps": []}
    config = config_of(sections)
    estimator = Estimator(config.process(), NO_STEP, Memory())
    for sample in samples_of(MEMBRANE.rows(20), told, NO_STEP):
        estimator.absorb(sample, config.recipe())
    assert not estimator.finish(config.recipe()).findings
    assert len(estimator.learnt().cycles) == 1


def test_a_density_meter_outranks_the_stated_solids():
    process = config_of(CHAMBER.rig_sections(misstated=1.3)).process()
    density = 1000 + CHAMBER.in_feed * (1 - 1000 / CHAMBER.particles)
    rows = ((time, row | {"feed_density": density}) for time, row in CHAMBER.rows(20))
    record = record_of(rows, process, (*FEED_METER, "feed_density"))
    assert record.stated_solids == approx(CHAMBER.truth().dry_solids, rel=0.01)


def test_a_record_survives_the_log_and_a_damaged_one_is_refused():
    record = record_of(MEMBRANE.rows(60), config_of(MEMBRANE.rig_sections()).process())
    stored = json.loads(json.dumps(record.as_json()))
    assert CycleRecord.from_json(stored) == record
    stored["steps"][1]["times"].pop()
    with pytest.raises(ValueError, match="damaged"):
        CycleRecord.from_json(stored)


@pytest.mark.parametrize("seed", range(12))
def test_no_readings_make_the_tracker_fail(seed):
    draw = random.Random(seed)
    press = replace(MEMBRANE, timers={"feed": 4500, "squeeze": 900, "wash": 600, "blow": 300})
    sections = press.rig_sections()
    sections["steps"][2] |= {"end_conductivity": "1 mS/cm", "min_ratio": 1.0}
    config = config_of(sections)
    process, signals, past = config.process(), draw.choice([SIGNALS, FEED_METER, NO_STEP]), []
    for _ in range(3):
        tracker, time, flow, step = StepTracker(process, signals), 0.0, 0.01, 30
        tracker.remember(past)
        for _ in range(draw.choice([1, 3, 40])):
            time += draw.choice([1e-3, 10, 10, 3000])
            flow = draw.choice([flow, flow, flow, 0.0, -1e-3, 1e-9, 1.0, None, 0.01])
            step = draw.choice([step] * 12 + [30, 40, 45, 50, 70, None])
            values = dict.fromkeys(("feed_flow", "filtrate_flow", "conductivity"), flow)
            values |= {"step": step, "inlet_pressure": draw.choice([0.0, 1e5, -1e4, None])}
            sample = Sample.of(time, values, filtering=draw.random() < 0.9)
            tracker.add(sample, sample.inlet_pressure)
            json.dumps(tracker.progress(config.recipe()).as_json(), allow_nan=False)
        if record := tracker.finish():
            past.append(replace(record, oven_moisture=draw.choice([None, 0.65, 0.01])))
