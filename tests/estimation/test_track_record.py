"""The forecast keeps its own score, and is weighed against the usual stop time by it."""

import functools
import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rig.estimation.estimate import Estimate, Interval
from rig.estimation.estimator import Estimator
from rig.estimation.forecast import Fitted
from rig.estimation.memory import Memory
from rig.estimation.scorekeeper import Scorekeeper
from rig.estimation.scores import track_record
from rig.physics.process import StopReason
from rig.sensing.sample import Sample
from tests.estimation.plant import PROCESS, RECIPE, SIGNALS, holds, run, textbook
from tests.whole_cycle.following import SIGNALS as PRESS_SIGNALS
from tests.whole_cycle.following import sampled, samples_of
from tests.whole_cycle.plain_press import PlainPress, config_of


def about(value, share=0.05):
    return Interval(value, value / (1 + share), value * (1 + share))


def scored(stops, fit):
    """Cycles with these true stops, of which the fit says `fit(stop)` at every stage."""
    scores = []
    for stop in stops:
        keeper = Scorekeeper()
        keeper.remember(scores[-20:])
        again = lambda _, stop=stop: Fitted(about(fit(stop)), StopReason.OPTIMUM)  # noqa: E731
        scores.append(keeper.score(stop, StopReason.OPTIMUM, RECIPE, again))
    return scores


def shown(scores, fitted, time, recipe=RECIPE):
    keeper = Scorekeeper()
    keeper.remember(scores)
    estimate = Estimate(time=time, volume=0.0, stop_time=fitted)
    return keeper.weighed(estimate, Fitted(fitted), recipe).stop_time


def scattered(count, share, seed=0):
    noise = random.Random(seed)
    return [1000 * noise.lognormvariate(0, share) for _ in range(count)]


def test_a_fit_that_is_sure_and_wrong_is_no_worse_than_the_plain_rule():
    noise = random.Random(1)
    scores = scored(scattered(80, 0.06), lambda stop: stop * noise.lognormvariate(0, 0.4))
    record = track_record(scores[3:])
    assert record.error < 1.1 * record.plain_error
    assert 0.8 <= record.held / record.cycles <= 0.97


def test_a_fit_that_is_right_is_followed_and_its_interval_fits_its_errors():
    noise = random.Random(1)
    scores = scored(scattered(80, 0.3), lambda stop: stop * noise.lognormvariate(0, 0.06))
    record = track_record(scores[3:])
    assert record.error < record.plain_error / 3
    assert 0.8 <= record.held / record.cycles <= 0.97


def test_todays_readings_take_over_from_a_steady_past():
    scores = scored(scattered(10, 0.02), lambda stop: 1000)
    assert shown(scores, about(500), 250).value == approx(500, rel=0.03)


def test_the_countdown_ends_with_a_fit_that_is_not_trusted():
    noise = random.Random(1)
    scores = scored(scattered(10, 0.02), lambda stop: stop * noise.lognormvariate(0, 0.5))
    assert shown(scores, about(500), 499).value < 510


def test_stops_under_other_settings_are_no_guide():
    scores = scored(scattered(5, 0.02), lambda stop: stop)
    assert shown(scores, about(1100), 300, replace(RECIPE, downtime=900)).value == 1100


def test_a_fit_that_is_better_than_it_says_gets_a_narrower_interval():
    noise = random.Random(1)
    scores = scored(scattered(80, 0.2), lambda stop: stop * noise.lognormvariate(0, 0.01))
    record = track_record(scores[3:])
    assert record.held / record.cycles > 0.8
    assert shown(scores[-20:], about(1000, 0.05), 500).high < 1030


@pytest.mark.parametrize(
    ("latest", "expected"), [([900], 900), ([600], 1000), ([600, 1000], 1000), ([600, 600], 600)]
)
def test_with_no_fit_a_small_change_is_followed_at_once_and_a_large_one_when_it_repeats(
    latest, expected
):
    scores = scored([*scattered(8, 0.01), *latest], lambda stop: stop)
    assert shown(scores, None, 100).value == approx(expected, rel=0.04)


def test_an_interval_that_has_missed_too_often_is_widened():
    scores = scored(scattered(12, 0.05), lambda stop: stop)
    missed = [replace(each, made=(replace(each.made[0], shown=about(1)),) * 3) for each in scores]
    held = [replace(each, made=(each.made[0],) * 3) for each in scores]
    assert shown(missed, about(1000), 500).high > 1.005 * shown(held, about(1000), 500).high


def test_no_stops_and_no_fit_are_too_wild_to_weigh():
    noise = random.Random(0)
    for _ in range(10):
        scores = scored(scattered(4, 3.0, noise.random()), lambda _: noise.lognormvariate(7, 4))
        time = noise.lognormvariate(7, 4)
        stop = shown(scores, about(noise.lognormvariate(7, 4), noise.lognormvariate(-2, 3)), time)
        assert stop is None or time <= stop.low <= stop.value <= stop.high < math.inf


def jumping(volume):
    return textbook(volume) * (1.5 if volume > 0.17 else 1)


@functools.cache
def cycle(resistance):
    return run(resistance, until=1200, period=15)


def imported(*resistances, until=math.inf, memory=None):
    memory = memory or Memory()
    for resistance in resistances:
        estimator = Estimator(PROCESS, SIGNALS, memory)
        for sample in cycle(resistance).samples:
            if sample.time <= until:
                estimator.absorb(sample, RECIPE)
        estimator.finish(RECIPE)
        memory = estimator.learnt()
    return memory


def first_forecast(memory):
    estimator = Estimator(PROCESS, SIGNALS, memory)
    estimator.update(cycle(textbook).samples[0], RECIPE)
    return estimator.estimate


@pytest.mark.parametrize("place", range(3))
def test_one_odd_cycle_does_not_spoil_the_next(place):
    cakes = [textbook, textbook]
    cakes.insert(place, jumping)
    assert cycle(jumping).best < 0.75 * cycle(textbook).best
    stop = first_forecast(imported(*cakes)).stop_time
    assert stop.value == approx(cycle(textbook).best, rel=0.04)


def test_nor_does_one_that_by_chance_began_as_today_does():
    def tighter(volume):
        return 1.13 * textbook(volume)

    def tighter_and_jumping(volume):
        return 1.13 * jumping(volume)

    score = imported(textbook, textbook, tighter_and_jumping, tighter).scores[-1]
    assert [each.shown.value for each in score.made] == approx([cycle(tighter).best] * 3, rel=0.04)


def test_nor_does_an_odd_first_cycle():
    estimator, best = Estimator(PROCESS, SIGNALS, imported(jumping)), cycle(textbook).best
    for sample in cycle(textbook).samples[: round(best / 2 / 15)]:
        estimator.update(sample, RECIPE)
    assert estimator.estimate.stop_time.value == approx(best, rel=0.1)
    assert holds(estimator.estimate.stop_time, best)


def test_a_lasting_change_is_followed_within_two_cycles():
    stop = first_forecast(imported(textbook, textbook, textbook, jumping, jumping)).stop_time
    assert stop.value == approx(cycle(jumping).best, rel=0.08)


def test_a_kind_of_cycle_is_known_again_after_three_of_another():
    def thick_at_first(volume):
        return textbook(min(4 * volume, 0.3 + volume / 4))

    memory = imported(thick_at_first, textbook, textbook, textbook)
    score = imported(thick_at_first, memory=memory).scores[-1]
    assert score.made[0].fitted.value == approx(score.stop_time, rel=0.05)


def test_the_record_is_there_after_recorded_cycles_and_is_stored():
    memory = imported(textbook, textbook)
    record = first_forecast(memory).track_record
    assert (record.cycles, record.held) == (2, 2)
    assert record.error < 0.03
    assert memory.scores[-1].stop_time == approx(cycle(textbook).best, rel=0.02)
    assert Memory.from_json(json.loads(json.dumps(memory.as_json()))) == memory


def test_a_live_cycle_is_scored_by_what_was_shown():
    live = cycle(textbook)
    score = live.memory.scores[-1]
    assert score.made[1].shown in [estimate.stop_time for estimate in live.estimates]


def test_a_cycle_that_was_ended_long_before_its_stop_is_not_scored():
    memory = imported(textbook, until=400)
    assert memory.cycles and memory.track_record is None


def test_a_memory_from_before_the_scores_opens():
    memory = imported(textbook)
    stored = json.loads(json.dumps(memory.as_json()))
    del stored["scores"], stored["cycles"][0]["was_upset"], stored["cycles"][0]["jumped_at"]
    assert Memory.from_json(stored) == replace(memory, scores=())


def test_a_first_clog_is_counted_down_from_its_trend():
    """The flow sags under the load, so that no fit can tell what the supply will do."""
    recipe = replace(RECIPE, downtime=None, end_pressure=1.4e5)
    estimator, noise, stops = Estimator(PROCESS, SIGNALS), np.random.default_rng(0), {}
    for time in range(300):
        drop = 7e3 + 20 * time + 1.5e5 / (1 + math.exp((240 - time) / 12))
        flow = 1e-3 * (1 - 0.2 * math.exp(-(((time - 235) / 15) ** 2)))
        sample = Sample(time, inlet_pressure=drop + noise.normal(0, 500), filtrate_flow=flow)
        estimator.update(sample, recipe)
        if estimator.estimate.stop_now:
            break
        stops[time] = estimator.estimate.stop_time
    assert all(stops[each] for each in range(time - 30, time))
    assert holds(stops[time - 25], time)
    assert not any(stop and stop.value < 0.9 * time for stop in stops.values())


def test_a_press_is_scored_on_the_end_of_its_feed_whether_live_or_recorded():
    press = PlainPress()
    config = config_of(press.rig_sections())
    process, recipe = config.process(), config.recipe()
    memory = Memory(records=tuple(sampled(press, config, seed) for seed in (1, 2)))
    live, recorded = (Estimator(process, PRESS_SIGNALS, memory) for _ in range(2))
    ends = {}
    for sample in samples_of(press.with_feed(1.08).timed(feed=9500).rows(30), process):
        recorded.absorb(sample, recipe)
        live.update(sample, recipe)
        ends[sample.time] = live.estimate
    told = next(time for time, estimate in ends.items() if estimate.stop_now)
    half_way = next(estimate for time, estimate in ends.items() if time >= told / 2).stop_time
    for estimator in (live, recorded):
        estimator.finish(recipe)
        (score,) = estimator.learnt().scores
        assert score.stop_time == approx(told, rel=0.02)
        assert score.made[1].shown.value == approx(half_way.value, rel=0.03)
        assert estimator.learnt().track_record.held == 1
