"""Thirty rows to a cycle are enough, however far apart they are."""

import math
import random

import pytest
from pytest import approx

from rig.estimation.estimator import Estimator
from rig.physics.process import Mode, Recipe, StopReason
from rig.sensing.counting.first_rush import traced_back
from rig.sensing.sample import Sample
from tests.estimation.plant import PROCESS, holds, one_rate, run

MEDIUM, ALPHA_C = 1e11, 2e12


def ruth(best):
    """The volume at any time at 2 bar, and the downtime with which `best` is the best stop."""
    a, b = 1e-3 * ALPHA_C / 4e5 * best / 2000, 1e-3 * MEDIUM / 2e5 * best / 2000

    def volume(time):
        return (math.sqrt(b * b + 4 * a * time) - b) / (2 * a)

    return volume, lambda time: 1 / (2 * a * volume(time) + b), a * volume(best) ** 2


def estimates(signal, period, late=0.0):
    """At 1 m², by row. The flow begins `late` after the first."""
    volume, flow, downtime = ruth(30 * period)
    estimator, noise = Estimator(PROCESS, (signal, "inlet_pressure")), random.Random(0)
    for row in range(45):
        time = row * period - late
        reading = volume(max(time, 0)) if "volume" in signal else flow(max(time, 0)) * (time >= 0)
        readings = {signal: reading * noise.gauss(1, 3e-4), "inlet_pressure": 2e5 * (time >= 0)}
        estimator.update(
            Sample(row * period, **readings), Recipe(mode=Mode.OBSERVE, downtime=downtime)
        )
        yield estimator.estimate


@pytest.mark.parametrize("period", [1, 120])
@pytest.mark.parametrize("signal", ["filtrate_flow", "filtrate_volume"])
def test_a_forecast_by_half_way_and_a_stop_that_loses_little(signal, period):
    best, rows = 30 * period, list(estimates(signal, period))
    volume, _, downtime = ruth(best)
    assert rows[15].stop_time.value == approx(best, rel=0.1)
    assert holds(rows[15].stop_time, best)
    stopped = next(row.time for row in rows if row.stop_now)
    assert volume(stopped) / (stopped + downtime) > 0.997 * volume(best) / (best + downtime)
    assert holds(rows[-1].alpha_c, ALPHA_C * best / 2000)


def test_a_first_rush_between_two_rows_is_counted():
    assert list(estimates("filtrate_flow", 60))[-1].volume == approx(ruth(1800)[0](2640), rel=0.003)


def test_a_start_between_two_rows_is_in_the_interval():
    assert holds(list(estimates("filtrate_flow", 60, late=10))[27].stop_time, 1810)


@pytest.mark.parametrize("late", [2, 40, 80, 118])
def test_a_start_between_two_rows_of_a_meter_costs_the_stop_little(late):
    rows = list(estimates("filtrate_flow", 120, late))
    volume, _, downtime = ruth(3600)
    stop = next(row for row in rows if row.stop_now)
    age = stop.time - late
    assert volume(age) / (age + downtime) > 0.997 * volume(3600) / (3600 + downtime)
    assert stop.volume == approx(volume(age), rel=0.07)


@pytest.mark.parametrize(
    ("second", "most"),
    [(1.0, 60.0), (1.1, 60.0), (1.5**-0.5, 240 * (1 - 0.5**0.5)), (0.5, 40.0)],
    ids=["held", "rising", "since the last row", "through an open cloth"],
)
def test_what_passed_before_a_meter_s_first_reading_is_bounded(second, most):
    unseen = traced_back(60, 1.0, 60, second)
    assert math.sqrt(12 * unseen.variance) == approx(most)
    assert most / 2 <= unseen.value < 0.7 * most


def test_filtrate_from_before_a_plc_s_first_row_counts_with_the_time_that_it_took():
    estimator = Estimator(PROCESS, ("filtrate_flow", "inlet_pressure", "running"))
    for time in range(0, 601, 60):
        sample = Sample(time, filtrate_flow=1e-3, inlet_pressure=1e5 + 100 * time)
        estimator.update(sample, Recipe(mode=Mode.OBSERVE, downtime=630))
    assert estimator.estimate.volume == approx(0.63)
    assert estimator.estimate.mean_flow == approx(0.5e-3)


def test_the_first_row_past_a_pressure_limit_stops_the_cycle():
    cycle = run(supply=one_rate, period=60, until=2400, downtime=None, end_pressure=3.75e6)
    assert (cycle.stopped.time, cycle.stopped.stop_reason) == (1800, StopReason.PRESSURE_LIMIT)
