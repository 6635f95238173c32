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


@pytest.mark.parametrize(("usual", "spike"), [(2.0, 7.5), (-0.5, -0.9)])
def test_a_spike_of_pressure_or_vacuum_survives(usual, spike):
    points = traced(lambda t: spike if t == 321 else usual, 5000, keeps_peaks=True)
    assert {value for _, value in points} == {usual, spike}
