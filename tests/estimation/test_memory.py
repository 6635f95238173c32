import functools
import json
import math
from dataclasses import replace

import pytest
from pytest import approx

from rig.bench.recording import record
from rig.estimation.estimator import Estimator
from rig.estimation.memory import MOST_CYCLES, Memory
from rig.physics.process import StopReason
from rig.physics.supplies.gas import GasSupply
from simulators.scenarios.scenario import built_in
from tests.estimation.plant import PROCESS, RECIPE, SIGNALS, holds, one_rate, run, textbook
from tests.estimation.support import best_time


def levelling(volume):
    return 5e10 + 1.2e12 * math.tanh(volume / 0.5)


def clogging(volume):
    return 2e10 * (1 + volume + 40 / (1 + math.exp((0.6 - volume) / 0.03)))


@functools.cache
def first(resistance=levelling):
    return run(resistance, until=1200)


def test_a_course_that_bends_is_known_from_the_first_reading():
    best = first().best
    second = run(levelling, memory=first().memory, seed=1, until=best / 2)
    for estimate in (second.estimates[0], second.at(best / 4)):
        assert estimate.stop_time.value == approx(best, rel=0.03)
        assert holds(estimate.stop_time, best)
        assert estimate.cycles_remembered == 1
    assert not second.findings


def test_a_sudden_clog_is_foreseen_and_is_no_news_the_second_time():
    limit = {"downtime": None, "end_pressure": 4e5, "until": 640}
    once = run(clogging, one_rate, **limit)
    life = once.stopped.time
    early = once.at(life / 2).stop_time
    assert early is None or holds(early, life)
    assert once.findings == {"resistance-climbing"}
    again = run(clogging, one_rate, memory=once.memory, seed=1, **limit)
    assert again.at(life / 4).stop_time.value == approx(life, rel=0.02)
    assert again.at(life / 4).stop_cause is StopReason.PRESSURE_LIMIT
    assert not again.findings


def test_after_one_clog_that_came_sooner_the_interval_holds_another():
    limit = {"downtime": None, "end_pressure": 4e5, "until": 640, "period": 6}
    usual, sooner = (run(lambda v, k=k: clogging(k * v), one_rate, **limit) for k in (1, 1.18))
    memory = Memory(cycles=usual.memory.cycles * 2 + sooner.memory.cycles)
    estimator = Estimator(PROCESS, SIGNALS, memory)
    estimator.update(sooner.samples[0], sooner.recipe)
    assert holds(estimator.estimate.stop_time, sooner.stopped.time)
    assert holds(estimator.estimate.stop_time, usual.stopped.time)


def test_it_is_carried_over_a_change_of_setpoint():
    lower = run(levelling, lambda _, resistance: 1.4e5 / resistance, memory=first().memory)
    assert lower.at(lower.best / 4).stop_time.value == approx(lower.best, rel=0.04)
    assert not lower.findings


@pytest.mark.parametrize("factor", [3, 1 / 3])
def test_another_cake_is_followed_by_half_way_and_is_told(factor):
    other = run(lambda volume: textbook(factor * volume), memory=first(textbook).memory, until=1300)
    half_way = other.at(other.best / 2).stop_time
    assert other.findings == {"unlike-earlier-cycles"}
    assert half_way.value == approx(other.best, rel=0.08)
    assert holds(half_way, other.best)


def test_a_filter_may_be_full_beyond_the_most_that_it_has_held():
    easy = run(lambda volume: textbook(volume / 5), memory=first(textbook).memory, until=1300)
    unknown = run(lambda volume: textbook(volume / 5), until=1300)
    stop, plain = (each.at(easy.best / 2).stop_time for each in (easy, unknown))
    assert stop.low < 0.7 * plain.value < plain.low
    assert stop.value == approx(plain.value, rel=0.05)


def test_pressure_steps_are_known_from_an_earlier_cycle():
    def stepped(time, resistance):
        return (2e5 if time < 500 else 12e5) / resistance

    once = run(supply=stepped, downtime=200, until=1300)
    assert once.stopped.time < 500 < once.best
    again = run(supply=stepped, downtime=200, until=1300, memory=once.memory)
    assert again.at(100).stop_time.value == approx(once.best, rel=0.05)
    assert again.stopped.time == approx(once.best, rel=0.03)


def test_a_wrong_pump_curve_is_known_in_the_second_cycle():
    stated = {"pump": {"shutoff_pressure": "3.4 bar"}}
    recording = record(built_in("bench-cell", rig=stated), cycles=2)
    early = recording.estimates[recording.best // 10].stop_time
    assert early.value == approx(best_time(recording), rel=0.02)


def test_a_false_start_teaches_nothing():
    assert run(levelling, memory=first().memory, until=40).memory == first().memory


def test_clearing_takes_effect_in_an_open_cycle():
    estimator, samples = Estimator(PROCESS, SIGNALS, first().memory), first().samples
    for sample in samples[:120]:
        estimator.update(sample, RECIPE)
    estimator.remember(Memory())
    estimator.update(samples[120], RECIPE)
    assert estimator.estimate.cycles_remembered == 0
    assert estimator.estimate.stop_time


def test_it_stays_small_and_comes_back_whole_from_json():
    full = replace(first().memory, cycles=first().memory.cycles * MOST_CYCLES)
    memory = run(levelling, memory=full, until=600).memory
    assert len(memory.cycles) == MOST_CYCLES
    assert memory.cycles[-1] != full.cycles[-1]
    assert Memory.from_json(json.loads(json.dumps(memory.as_json()))) == memory


@pytest.mark.parametrize(
    "damage",
    [{"cakes": [1.0]}, {"zero": math.nan}, {"compressibility": 2}, {"times": None}, {"zero": "0"}],
    ids=str,
)
def test_a_damaged_memory_is_refused(damage):
    stored = first().memory.as_json()
    with pytest.raises(ValueError, match="damaged"):
        Memory.from_json(stored | {"cycles": [stored["cycles"][0] | damage]})


def test_a_charge_that_ran_out_is_counted_down_to_the_next_time():
    process = replace(PROCESS, pump=GasSupply(2e5))

    def dry(sample):
        return replace(sample, filtrate_flow=0.0) if sample.time > 400 else sample

    once = run(process=process, edit=dry, until=450)
    again = run(process=process, memory=once.memory, until=600)
    assert again.at(100).stop_cause is StopReason.LIQUID_OUT
    assert again.at(100).stop_time.value == approx(400, rel=0.04)
    assert (again.at(550).stop_cause, again.stopped) == (StopReason.OPTIMUM, None)
