"""Sees gas break through a cake within a reading or two, where two instruments show it.

Escaping gas takes the pressure down, and the liquid all but stops. A supply that only sags takes
the flow down in proportion, and a failed instrument leaves the other one as it was.
"""

import statistics
from collections import deque
from collections.abc import Collection, Sequence
from itertools import pairwise

from rig.sensing.sample import Sample
from rig.signals import METERS, Role, named

_BEFORE = 12  # readings that give the usual flow for each pascal
_MOST_AFTER = 10  # readings, which a noisy scale needs to show a stop
_FOR_NOISE = 60  # readings
_SAGGED = 0.975  # of the drop: clear of a gauge's noise
_DEAD = 0.15  # a module that fails takes all of its inputs to zero at once
_TURNED_DOWN = 0.99  # of the regulator's setting, which then explains the sag
_STOPPED = 0.4  # of the flow that the drop would give: less than a lagging gauge explains
_STAYS_STOPPED = 0.6  # the same, once the gauge has settled
_SETTLED = 0.02  # of the drop before, in a reading: a damped gauge has then caught up with a sag
_SIGMAS = 4.0  # a sag is tried in many ways, and to end a cycle wrongly costs more than to wait
_FOR_FEW_READINGS = 24.0  # over their number, it is added to that, as in Student's t


class GasBreakthrough:
    def __init__(self, signals: Collection[str]) -> None:
        self._instruments = named(Role.METER, Role.VESSEL, among=signals)
        self._recent: deque[tuple[Sample, float]] = deque(maxlen=_FOR_NOISE)

    def interrupt(self) -> None:
        self._recent.clear()

    def add(self, sample: Sample, drop: float | None) -> bool:
        """True if gas has broken through."""
        if drop is None:
            return False
        recent = self._recent
        recent.append((sample, drop))
        if len(recent) <= _BEFORE + _MOST_AFTER or drop >= _SAGGED * recent[-_MOST_AFTER - 2][1]:
            return False
        samples, drops = zip(*recent, strict=True)
        return any(self._shows(samples, drops, after) for after in range(1, _MOST_AFTER + 1))

    def _shows(self, samples: Sequence[Sample], drops: Sequence[float], after: int) -> bool:
        before = statistics.median(drops[-after - 4 : -after - 1])
        if min(drops[-after - 1 - _BEFORE : -after - 1]) <= 0:
            return False
        if drops[-after] < _DEAD * before or max(drops[-after:]) >= _SAGGED * before:
            return False
        asked = [sample.regulator or 0.0 for sample in samples[-after - 3 :]]
        if min(asked) < _TURNED_DOWN * asked[0]:
            return False
        return any(_has_stopped(name, samples, drops, after) for name in self._instruments)


def _has_stopped(name: str, samples: Sequence[Sample], drops: Sequence[float], after: int) -> bool:
    """Whether this instrument shows far less in the last readings than their drop would give."""
    missed = [index for index, sample in enumerate(samples) if getattr(sample, name) is None]
    first = max(missed, default=-1) + 1
    if len(samples) - first <= _BEFORE + _MOST_AFTER:
        return False
    samples = samples[first:]
    drops = drops[first:]
    flows = [getattr(sample, name) for sample in samples]
    if name not in METERS:
        steps = zip(pairwise(flows), pairwise(samples), strict=True)
        flows = [(b - a) / (now.time - then.time) for (a, b), (then, now) in steps]
        drops = drops[1:]
    earlier = flows[: -after - 1]
    flow = statistics.fmean(flows[-after:])
    flow_per_pascal = sum(earlier[-_BEFORE:]) / sum(drops[: -after - 1][-_BEFORE:])
    due = flow_per_pascal * statistics.fmean(drops[-after:])
    # A vessel's gains share their readings, so their errors do not add up.
    error = statistics.stdev(earlier) / (after**0.5 if name in METERS else after)
    error *= _SIGMAS + _FOR_FEW_READINGS / len(earlier)
    most = _STOPPED * due
    if after > 1 and abs(drops[-2] - drops[-1]) < _SETTLED * drops[-after - 1]:
        most = max(most, _STAYS_STOPPED * flow_per_pascal * drops[-1])
    return bool(-min(error, due) <= flow < min(most, due - error))
