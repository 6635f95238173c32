"""The filtrate that a meter's readings add up to, and what they cannot show of its start.

Under a growing cake 1/q is linear in V. So 1/q² is linear in the time, and the mean flow between
two readings is their harmonic mean.
"""

from typing import NamedTuple

import numpy as np

from rig.lab.arrays import Array

AT_REST = 0.03  # of a working flow: a meter at rest reads up to about 2 %
_FEWEST_FALLS = 4  # noise falls three times running at one start in 24, and four at one in 120
GUESS_ERROR = 0.3  # of what the law adds to, or takes from, a straight line between readings


class Metered(NamedTuple):
    volume: Array
    zero_error: float
    """The standard error of the filtrate that passed around the start."""
    unseen: float = 0.0
    """The most that may have passed before the first row."""


def first_rush(flow: Array) -> slice:
    """The readings from the first flow on, for as long as each is below the last."""
    first = int(np.argmax(flow > AT_REST * np.percentile(flow, 99)))
    falls = np.append((np.diff(flow[first:]) < 0) & (flow[first + 1 :] > 0), False)
    count = int(np.argmin(falls))
    return slice(first, first + (count + 1 if count >= _FEWEST_FALLS else 0))


def logged_volume(time: Array, flow: Array, rush: slice, *, began: float | None) -> Metered:
    """`began` is when the flow began, if that is known and no later than the first row."""
    spans = np.diff(time)
    steps = np.append(0.0, spans * (flow[1:] + flow[:-1]) / 2)
    first = rush.start
    falling = flow[rush]
    if not len(falling):
        steps[0] = 0.0 if began is None else flow[0] * (time[0] - began)
        # A flow that starts between two rows may have run for all of that time, or none.
        return Metered(np.cumsum(steps), float(steps[first]) / 3**0.5 if first else 0.0)
    within = slice(first + 1, rush.stop)
    straight = steps[within].sum()
    steps[within] = np.diff(time[rush]) * 2 / (1 / falling[1:] + 1 / falling[:-1])
    error = GUESS_ERROR * (straight - steps[within].sum())
    if first == 0 and began is not None:
        steps[0] = passed_before(time[rush], falling, time[0] - began)
        error += GUESS_ERROR * (steps[0] - flow[0] * (time[0] - began))
    elif first == 0:
        return Metered(np.cumsum(steps), float(error), most_unseen(time[rush], falling))
    else:
        most = passed_before(time[rush], falling, spans[first - 1])
        steps[first] = most / 2
        error += most / 12**0.5
    return Metered(np.cumsum(steps), float(error))


def most_unseen(time: Array, flow: Array) -> float:
    """A clock's first row shows a flow that may have begun up to a row earlier."""
    return passed_before(time, flow, time[1] - time[0]) if len(time) > 1 else 0.0


def passed_before(time: Array, flow: Array, span: float) -> float:
    """In this span before the first reading, or since the filter was clean if that is less."""
    growth = np.polyfit(time[:3] - time[0], (flow[0] / flow[:3]) ** 2, 1)[0]
    if growth <= 0:
        return float(flow[0] * span)
    span = min(span, 1 / growth)
    return float(2 * flow[0] * span / (1 + np.sqrt(max(1 - growth * span, 0.0))))
