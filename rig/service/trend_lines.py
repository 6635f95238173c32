"""A whole cycle in a bounded number of points, however long it runs."""

from collections.abc import Mapping
from dataclasses import dataclass

from rig.service.messages import Points

MOST_POINTS = 320  # even after a merge, two to each column of a small screen
_OUTAGE_SAMPLES = 5  # fewer lost readings in a row leave no gap in a plot


@dataclass(frozen=True, slots=True)
class _Bucket:
    time: float
    """Of its last sample."""
    total: float = 0.0
    count: int = 0
    peak: float = 0.0
    """The value furthest from zero, since a vacuum is negative."""
    outage: bool = False

    def joined(self, later: "_Bucket") -> "_Bucket":
        return _Bucket(
            later.time,
            self.total + later.total,
            self.count + later.count,
            max(self.peak, later.peak, key=abs),
            self.outage or later.outage,
        )


class TrendLine:
    """One value against time. When it is full, neighbouring buckets merge in pairs.

    One thread adds; any may read without a lock, since buckets are replaced and never changed.
    """

    def __init__(self, *, keeps_peaks: bool = False) -> None:
        self._keeps_peaks = keeps_peaks
        self._buckets: list[_Bucket] = []
        self._width = 0.0
        self._ends = float("-inf")
        self._missed = 0

    def add(self, time: float, value: float | None) -> None:
        self._missed = self._missed + 1 if value is None else 0
        if value is None:
            sample = _Bucket(time, outage=self._missed >= _OUTAGE_SAMPLES)
        else:
            sample = _Bucket(time, value, 1, value)
        if time < self._ends:
            self._buckets[-1] = self._buckets[-1].joined(sample)
            return
        if len(self._buckets) == MOST_POINTS:
            old = self._buckets
            self._buckets = [a.joined(b) for a, b in zip(old[::2], old[1::2], strict=True)]
            self._width = (time - old[0].time) / len(self._buckets)
        self._buckets.append(sample)
        self._ends = time + self._width

    def points(self) -> Points:
        """An outage stays a gap however often buckets merge. A single lost reading does not."""
        points: Points = []
        in_gap = False
        for bucket in self._buckets.copy():
            # A run of outages is drawn dotted, or a flaky instrument would leave no line at all.
            in_gap = bucket.count == 0 or (bucket.outage and not in_gap)
            if in_gap:
                points.append((bucket.time, None))
            else:
                mean = bucket.total / bucket.count
                points.append((bucket.time, bucket.peak if self._keeps_peaks else mean))
        return points


class TrendLines:
    """Named lines. Pressures keep their peaks, so that the spike behind a trip stays in view."""

    def __init__(self) -> None:
        self._lines: dict[str, TrendLine] = {}

    def add(self, time: float, values: Mapping[str, float | None]) -> None:
        for name, value in values.items():
            if name not in self._lines:
                self._lines[name] = TrendLine(keeps_peaks=name.endswith("_pressure"))
            self._lines[name].add(time, value)

    def points(self) -> dict[str, Points]:
        return {name: line.points() for name, line in self._lines.copy().items()}
