"""Sees gas break through a cake within a reading or two, where two instruments show it.

Escaping gas takes the pressure down, and the liquid all but stops. A supply that only sags takes
the flow down in proportion, and a failed instrument leaves the other one as it was.
"""

import statistics
from collections import deque
from collections.abc import Collection, Sequence
from itertools import pairwise

from rig.estimation.sample import Sample
from rig.signals import METERS, Role, named

_BEFORE, _MOST_AFTER = 12, 4  # readings, with one between them in which it began
_SAGGED = 0.975  # of the drop: clear of a gauge's noise
_DEAD = 0.3  # a module that fails takes all of its inputs to zero
_TURNED_DOWN = 0.99
_STOPPED = 0.4  # of the flow that the drop would give
_SIGMAS = 4.0


class GasBreakthrough:
    def __init__(self, signals: Collection[str]) -> None:
        self._instruments = named(Role.METER, Role.VESSEL, among=signals)
        self._recent: deque[tuple[Sample, float]] = deque(maxlen=_BEFORE + 1 + _MOST_AFTER)

    def interrupt(self) -> None:
        self._recent.clear()

    def add(self, sample: Sample, drop: float | None) -> bool:
        """True if gas has broken through."""
        if drop is None:
            return False
        recent = self._recent
        recent.append((sample, drop))
        if len(recent) != recent.maxlen or drop >= _SAGGED * recent[_BEFORE - 1][1]:
            return False
        samples, drops = zip(*recent, strict=True)
        return any(self._shows(samples, drops, after) for after in range(1, _MOST_AFTER + 1))

    def _shows(self, samples: Sequence[Sample], drops: Sequence[float], after: int) -> bool:
        before = statistics.median(drops[-after - 4 : -after - 1])
        if not all(_DEAD * before < drop < _SAGGED * before for drop in drops[-after:]):
            return False
        asked = [sample.regulator or 0.0 for sample in samples[-after - 3 :]]
        if min(asked) < _TURNED_DOWN * asked[0]:
            return False
        share = statistics.fmean(drops[-after:]) / before
        return any(self._has_stopped(name, samples, after, share) for name in self._instruments)

    def _has_stopped(self, name: str, samples: Sequence[Sample], after: int, share: float) -> bool:
        flows = [getattr(sample, name) for sample in samples]
        if None in flows:
            return False
        if name not in METERS:
            steps = zip(pairwise(flows), pairwise(samples), strict=True)
            flows = [(b - a) / (now.time - then.time) for (a, b), (then, now) in steps]
        earlier, flow = flows[: -after - 1], statistics.fmean(flows[-after:])
        due = share * statistics.fmean(earlier)
        # A vessel's gains share their readings, so their errors do not add up.
        error = _SIGMAS * statistics.stdev(earlier) / (after**0.5 if name in METERS else after)
        return -error <= flow < min(_STOPPED * due, due - error)
