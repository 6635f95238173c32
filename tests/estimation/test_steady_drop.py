import random

import pytest

from rig.estimation import steady_drop
from tests.interlocks.panel import only_above


def reached_at(pressure, noise=0.0, seed=0):
    draw, drop = random.Random(seed), steady_drop.SteadyDrop()
    for second in range(2100):
        drop.add(pressure(second) + draw.gauss(0, noise))
        if drop.has_reached(1000):
            return second
    return None


def test_noise_does_not_bring_the_end_pressure_early():
    assert [reached_at(float, 3, seed) for seed in range(5)] == pytest.approx([1001] * 5, abs=2)


def test_the_line_is_half_a_reading_late():
    assert reached_at(lambda second: second + 0.4) == 1001
    assert reached_at(lambda second: second + 0.6) == 1000


def test_a_step_is_believed_at_its_second_reading_and_a_spike_never():
    assert reached_at(lambda second: 1020) == 1
    assert reached_at(lambda second: 1020 if second >= 500 else 100) == 501
    assert reached_at(lambda second: 5000 if second in (0, 500) else 990) is None


def step_takes(to, at=1000):
    return reached_at(lambda second: to if second >= at else 990) - at


def test_a_step_to_just_above_the_limit_must_show_in_the_line():
    assert only_above(15.2, lambda above: step_takes(1000 + above) == 1)


@pytest.mark.parametrize(("at", "readings"), [(70, 1), (90, 2), (1000, 20), (2000, 30)])
def test_the_line_spans_a_tenth_of_the_cycle_within_bounds(at, readings):
    assert step_takes(1005, at) == readings


def test_no_limit_is_reached_before_any_reading():
    assert not steady_drop.SteadyDrop().has_reached(1000)
