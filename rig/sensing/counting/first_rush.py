"""A cycle's first filtrate, where rows are so far apart that its rush falls between two.

A vessel has the rush in its first gain, so its cycle begins at the row before that. With a meter
alone, the rush is traced back from the first two flows.
"""

import math
from collections.abc import Callable, Collection

from rig.sensing.counting.channel import Mean
from rig.sensing.sample import Sample
from rig.signals import VESSELS

SPARSE = 4.0
"""Seconds between readings, in which a clean cloth's first rush can be over."""
_RISEN = 4.0  # times a meter's reading at rest
_OPEN_CLOTH = 0.2  # of the resistance: a cloth with less passes nearly as much as none at all
_UNSEEN_SHARE = 0.5  # of a step in the flow, times the time between the readings around it

Row = Callable[[str], float | None]
"""From a signal to its good reading."""


def gained_between(before: Row, after: Row, span: float) -> bool:
    """Whether a vessel gained between two rows that are far apart."""
    pairs = ((before(name), after(name)) for name in VESSELS)
    return span >= SPARSE and any(
        then is not None and now is not None and now > then for then, now in pairs
    )


def has_risen(before: float, flow: float) -> bool:
    """Whether a meter has gone from rest to a flow between these two readings."""
    return flow > _RISEN * abs(before)


class FirstRush:
    def __init__(self, signals: Collection[str]) -> None:
        self._has_vessel = any(name in signals for name in VESSELS)
        self._is_timed_by_plc = "step" in signals or "running" in signals
        self._rows = 0
        self._last: Sample | None = None
        self._wait = 0.0
        """Before the meter's first flow, while a second is awaited."""
        self.is_in_vessel = False
        """The vessel's last gain may hold it, and a meter's rows cannot."""
        self.was_missed = False
        """By the meter, which was at rest in the last row and is not in this one."""
        self.error = 0.0
        """The standard error of the volume, from what a meter's first rows cannot show."""
        self.untimed = 0.0
        """How long the traced filtrate took, if it came before the cycle's clock began."""

    def add(self, sample: Sample, *, is_starting: bool) -> float:
        """The filtrate that this row shows to have passed before the meter's first flow."""
        last = self._last
        self._last = sample
        self._rows += 1
        self.is_in_vessel = False
        self.was_missed = False
        if last is None or not is_starting:
            return 0.0
        span = sample.time - last.time
        self.is_in_vessel = gained_between(last.__getitem__, sample.__getitem__, span)
        before = last.metered_flow
        flow = sample.metered_flow
        if flow is None:
            return 0.0
        if self._rows == 2 and span >= SPARSE and before is not None and not self._has_vessel:
            self.was_missed = has_risen(before, flow)
            # A PLC's word, too, comes between two rows, though its cycle begins at the later.
            self._wait = span if self.was_missed or self._is_timed_by_plc else 0.0
        return 0.0 if self.was_missed else self._follow_meter(before or 0.0, flow, span)

    def _follow_meter(self, before: float, flow: float, span: float) -> float:
        unseen = 0.0
        if self._wait and min(before, flow) > 0:
            unseen, variance, _ = traced_back(self._wait, before, span, flow)
            self.error = math.sqrt(variance)
            if self._rows == 2:
                self.untimed = min(unseen / before, self._wait)
            self._wait = 0.0
        change = abs(flow - before)
        if span >= SPARSE and 0 < flow < before:
            change *= change / (flow + before) / 2  # from a straight fall to the one that counts
        self.error = max(self.error, _UNSEEN_SHARE * min(change, abs(flow)) * span)
        return unseen


def traced_back(wait: float, first: float, span: float, second: float) -> Mean:
    """The `first` flow was read `wait` after the last row with none, the `second` `span` later.

    1/flow² grows evenly with time at a constant pressure (Ruth), and not at all at a held flow.
    Traced back, that gives the most that can have passed. No reading tells how much of it did:
    a late start on a tight cloth reads just like an early one on an open cloth.
    """
    growth = max((first / second) ** 2 - 1, 0.0) / span
    longest = min(wait, 1 / growth) if growth else wait
    # The least share of the first reading's resistance that can be the cloth's.
    cloth = math.sqrt(max(1 - growth * longest, 0.0))
    most = 2 * first * longest / (1 + cloth)
    # Cloths differ by factors, so this one is put at the geometric mean of the least and all.
    return Mean(most / (1 + math.sqrt(max(cloth, _OPEN_CLOTH))), most**2 / 12)
