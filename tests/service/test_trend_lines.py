from itertools import pairwise

import pytest

from rig.service.trend_lines import MOST_POINTS, TrendLine

TWO_DAYS = 48 * 3600


def traced(value_at, end, **options):
    line = TrendLine(**options)
    for time in range(end):
        line.add(time, value_at(time))
    return line.points()


def test_two_days_are_evenly_bounded_and_keep_a_short_outage():
    points = traced(lambda t: None if 5000 <= t < 5010 or t % 97 == 0 else t, TWO_DAYS)
    assert MOST_POINTS / 2 <= len(points) <= MOST_POINTS
    spacings = [b - a for (a, _), (b, _) in pairwise(points[:-1])]
    assert max(spacings) < 2 * min(spacings) and points[-1][0] == TWO_DAYS - 1
    (gap,) = [time for time, value in points if value is None]
    assert 0 <= gap - 5000 < max(spacings) + 10
    assert all(abs(value - time) < max(spacings) for time, value in points if value is not None)


def test_a_flaky_instrument_is_dotted_and_not_blank():
    points = traced(lambda t: None if t % 20 < 6 else 1.0, 20_000)
    assert sum(value is None for _, value in points) == pytest.approx(len(points) / 2, abs=1)


def test_a_pressure_spike_survives():
    points = traced(lambda t: 7.5 if t == 321 else 2.0, 5000, keeps_peaks=True)
    assert max(value for _, value in points) == 7.5


def test_so_does_a_spike_of_vacuum():
    points = traced(lambda t: -0.9 if t == 321 else -0.5, 5000, keeps_peaks=True)
    assert {value for _, value in points} == {-0.9, -0.5}
