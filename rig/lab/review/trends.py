"""Whether the cake or the cloth has changed in a period."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rig.estimation.estimate import Interval
from rig.estimation.student import student
from rig.lab.review.period import day_of

_FEWEST_POINTS = 4  # two for the line, and two for its scatter


def change_of(points: Sequence[tuple[float, float]]) -> Interval | None:
    """From the first time to the last, as a share, by a straight line through the logarithms.

    Each day counts once, by its median, since the cycles of a day share their feed.
    """
    by_day = defaultdict(list)
    for time, value in points:
        by_day[day_of(time)].append((time, value))
    daily = [np.median(each, axis=0) for each in by_day.values()]
    used = np.array(daily if len(daily) >= _FEWEST_POINTS else points)
    if len(used) < _FEWEST_POINTS or not (span := points[-1][0] - points[0][0]):
        return None
    shares = (used[:, 0] - points[0][0]) / span
    (slope, _), covariance = np.polyfit(shares, np.log(used[:, 1]), 1, cov=True)
    margin = student(len(used) - 2, 0.95) * math.sqrt(covariance[0, 0])
    return Interval(*(math.expm1(each) for each in (slope, slope - margin, slope + margin)))
