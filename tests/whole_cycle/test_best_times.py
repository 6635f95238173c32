"""The advice on the steps' times, and the calibration that it rests on."""

import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rig.advice.steps import steps_advice
from rig.estimation.whole_cycle.calibration import Calibration
from rig.estimation.whole_cycle.experience import Experience
from rig.estimation.whole_cycle.record import worth_keeping
from simulators.presses.population import random_press
from simulators.presses.world import PressWorld
from tests.whole_cycle.following import SIGNALS, record_of, sampled
from tests.whole_cycle.plain_press import MEMBRANE, PlainPress, config_of

CHAMBER = PlainPress()


def run_cycles(press, config, draw, count=4, samples=1, signals=SIGNALS):
    """Records and truths. The feed's solids scatter by 5 %."""
    for number in range(count):
        today = press.with_feed(draw.lognormvariate(0, 0.05))
        record = record_of(today.rows(20, draw.getrandbits(32)), config.process(), signals)
        oven = float(today.truth().moisture) if number < samples else None
        yield replace(record, oven_moisture=oven), today.truth()


def advice(config, records):
    return steps_advice(config.process(), config.recipe(), range(1, len(records) + 1), records)


def advised(press, sections, rounds=1, **keys):
    config, draw, records = config_of(sections), random.Random(0), []
    for _ in range(rounds):
        records += [record for record, _ in run_cycles(press, config, draw, **keys)]
        item = advice(config, records)
        press = press.timed(**item.step_times)
    return press, item


@pytest.mark.parametrize("press", [CHAMBER, MEMBRANE], ids=["chamber", "membrane"])
def test_one_oven_sample_corrects_the_other_cycles_too(press):
    config = config_of(press.rig_sections(misstated=1.1))
    records, truths = zip(*run_cycles(press, config, random.Random(1), 6), strict=True)
    without = Calibration([replace(record, oven_moisture=None) for record in records])
    calibration = Calibration(records)
    misses = []
    for place, truth in enumerate(truths):
        solids, moisture = calibration.cake(place)
        assert moisture.value == approx(truth.moisture, abs=0.01)
        misses.append(abs(solids.value / truth.dry_solids - 1))
        assert moisture.high - moisture.low < 0.025
        assert without.cake(place).moisture.high - without.cake(place).moisture.low > 0.05
    assert np.median(misses) < 0.03


def test_the_moisture_of_a_cycle_that_ended_short_of_full_is_judged_by_its_pace():
    config = config_of(CHAMBER.rig_sections())
    records = [record for record, _ in run_cycles(CHAMBER, config, random.Random(1))]
    thin = CHAMBER.with_feed(0.85).timed(feed=5500)
    records.append(record_of(thin.rows(20), config.process()))
    assert records[-1].full_volume is None
    assert Calibration(records).cake(-1).moisture.value == approx(thin.truth().moisture, abs=0.01)


@pytest.mark.parametrize("seed", [2, 3, 14])
def test_a_nutsches_moisture_lies_in_its_interval_or_is_withheld(seed):
    nutsche = random_press(seed, "nutsche")
    world = PressWorld(nutsche)
    process = config_of(nutsche.rig_sections()).process()
    records = [record_of(list(world.cycle_rows(10)), process) for _ in range(3)]
    truth = world.outcomes[-1].moisture
    before = Calibration(records).cake(-1).moisture
    assert before is None or before.low < truth < before.high
    records[0] = replace(records[0], oven_moisture=world.outcomes[0].moisture)
    assert Calibration(records).cake(-1).moisture.value == approx(truth, abs=0.015)


def test_a_mistyped_sample_is_left_out_and_named():
    config = config_of(CHAMBER.rig_sections())
    records = [record for record, _ in run_cycles(CHAMBER, config, random.Random(1))]
    records[2] = replace(records[2], oven_moisture=0.29)
    item = advice(config, records)
    assert "run 3 is far from its balance" in item.text
    assert CHAMBER.truth(**item.step_times).moisture == approx(0.715, abs=0.005)


@pytest.mark.parametrize(
    "press",
    [
        CHAMBER.timed(feed=14000),
        CHAMBER.timed(feed=4000),
        MEMBRANE.timed(squeeze=4000, blow=900),
        MEMBRANE.timed(squeeze=300, blow=60),
    ],
    ids=["chamber too dry", "chamber not full", "membrane too dry", "membrane too wet"],
)
def test_a_few_rounds_of_advice_come_near_the_best(press):
    last, _ = advised(press, press.rig_sections(misstated=0.92), rounds=4)
    assert last.truth().output > 0.97 * press.truth(**press.best()).output
    assert last.truth().moisture == approx(press.max_moisture, abs=0.005)


def test_a_change_is_bounded_and_its_gain_is_the_true_one():
    press = MEMBRANE.timed(squeeze=6000, blow=2000)
    after, item = advised(press, press.rig_sections())
    changes = np.divide(list(after.timers.values()), list(press.timers.values()))
    assert np.all(changes > np.array([1 / 1.5, 0.5, 0.5]) - 0.01)
    assert item.gain.low < after.truth().output / press.truth().output - 1 < item.gain.high


def test_a_chamber_press_is_never_advised_to_stop_before_it_is_full():
    press = replace(CHAMBER, max_moisture=None)
    last, _ = advised(press, press.rig_sections(), rounds=2)
    assert last.truth().fill > 0.97
    assert last.timers["feed"] < 7000


def test_one_trial_cycle_shows_a_membrane_press_full_and_its_feed_is_then_cut_to_the_least_fill():
    press = replace(MEMBRANE, downtime=900.0, squeezed=480.0, max_moisture=0.62)
    config, draw = config_of(press.rig_sections()), random.Random(0)
    records, trials = [], 0
    for _ in range(4):
        records += [record for record, _ in run_cycles(press, config, draw)]
        if (item := advice(config, records)).is_trial:
            assert item.text.startswith("Run one cycle")
            trials += 1
            trial = press.timed(**item.step_times)
            records += [record for record, _ in run_cycles(trial, config, draw, 1, 0)]
            item = advice(config, records)
        press = press.timed(**item.step_times)
    assert trials == 1
    assert 0.7 <= press.truth().fill < 0.78
    assert any(record.full_volume for record in worth_keeping(records, 2))


def test_without_a_sample_the_cake_is_made_no_wetter_and_one_is_asked_for():
    press = replace(CHAMBER, max_moisture=0.73)
    after, item = advised(press, press.rig_sections(misstated=1.05), samples=0)
    assert item.needs_sample
    assert after.truth().moisture < 0.73


def test_a_price_on_wet_cake_pays_for_a_longer_squeeze():
    press = replace(MEMBRANE, max_moisture=0.7)
    moistures = []
    for hauling in (0, 500):
        sections = press.rig_sections() | {"prices": {"per_hour": 40, "per_wet_tonne": hauling}}
        moistures.append(advised(press, sections)[0].truth().moisture)
    assert moistures[1] < press.truth().moisture < moistures[0]


def test_a_step_that_no_reading_showed_is_named():
    press = replace(MEMBRANE, blown=0.005)
    _, item = advised(press, press.rig_sections(), signals=SIGNALS[1:])
    assert "No blow was seen" in item.text


def test_the_stated_limits_of_a_step_hold():
    press = MEMBRANE.timed(squeeze=4000, blow=900)
    sections = press.rig_sections()
    sections["steps"][1]["min_time"] = "50 min"
    assert advised(press, sections)[0].timers["squeeze"] == 3000


def test_without_a_filtrate_meter_an_oven_sample_does_not_move_the_fill():
    config, signals = config_of(MEMBRANE.rig_sections()), ("step", "feed_flow", "inlet_pressure")
    records = []
    for feed, moisture in ((7500, 0.66), (7500, 0.66), (3000, 0.6), (3000, 0.6)):
        record = record_of(MEMBRANE.timed(feed=feed).rows(20), config.process(), signals)
        records.append(replace(record, oven_moisture=moisture))
    least = Experience(config.process(), records[:2]).least_feed_time
    short = Experience(config.process(), records).models[-1]
    assert MEMBRANE.truth(feed=least).fill >= 0.7
    assert short.full_volume == approx(1.03 * MEMBRANE.full_volume, rel=0.02)


def test_with_only_a_feed_meter_a_squeeze_is_judged_by_oven_samples():
    press, signals = MEMBRANE.timed(squeeze=400, blow=100), ("step", "feed_flow", "inlet_pressure")
    unchanged, item = advised(press, press.rig_sections(), samples=0, signals=signals)
    assert item.needs_sample
    assert unchanged.timers == approx(press.timers, rel=0.1)
    last, _ = advised(press, press.rig_sections(), rounds=4, samples=2, signals=signals)
    assert last.truth().moisture == approx(0.65, abs=0.01)


def test_with_only_a_feed_meter_samples_of_a_wet_cake_show_what_a_longer_squeeze_does():
    press = MEMBRANE.timed(blow=100)
    config, signals = config_of(press.rig_sections(1.05)), ("step", "feed_flow", "inlet_pressure")
    tried = [(3000, 60), (3000, 60), (3000, 120), (3000, 120)]
    cycles = [press.timed(feed=feed, squeeze=squeeze) for feed, squeeze in tried]
    records = [sampled(each, config, seed, signals) for seed, each in enumerate(cycles)]
    experience = Experience(config.process(), records)
    expected = experience.cycles.result([3000, 240, 100], experience.aim(config.recipe()))
    assert expected.moisture == approx(press.truth(feed=3000, squeeze=240).moisture, abs=0.01)


def test_timers_that_are_the_best_are_kept_and_no_trial_is_set():
    press = replace(MEMBRANE, downtime=900.0, squeezed=480.0, max_moisture=0.62)
    press = press.timed(**press.best())
    config = config_of(press.rig_sections())
    item = advice(config, [sampled(press, config, seed) for seed in range(3)])
    assert not item.is_trial
    assert press.truth(**item.step_times).output == approx(press.truth().output, rel=0.01)


def test_feeds_that_went_further_outweigh_one_that_seemed_full_early():
    config, signals = config_of(MEMBRANE.rig_sections()), ("step", "feed_flow", "inlet_pressure")
    short, long = (sampled(MEMBRANE.timed(feed=feed), config, 0, signals) for feed in (3000, 5900))
    early = replace(long, full_volume=0.8 * MEMBRANE.full_volume)
    experience = Experience(config.process(), [long, long, early, *[short] * 15])
    assert experience.capacity.solids > 0.92 * MEMBRANE.formed * MEMBRANE.chambers


def test_a_squeeze_that_starts_slower_than_the_feed_does_not_vouch_for_the_fill():
    press = replace(MEMBRANE, squeeze_time=1500.0).timed(feed=3300, squeeze=2000)
    config = config_of(press.rig_sections())
    item = advice(config, [sampled(press, config, seed) for seed in range(3)])
    assert press.truth(**item.step_times).fill >= 0.7
