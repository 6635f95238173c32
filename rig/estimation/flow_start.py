"""Sees the flow begin, on a rig whose size is not known, and finds the moment when it did."""

import math
import statistics
from bisect import bisect
from collections import deque
from collections.abc import Collection, Sequence
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

from rig.physics.process import Process
from rig.sensing.gauges import Gauges
from rig.sensing.noise import scatter
from rig.sensing.sample import Sample
from rig.sensing.vessel import Vessel
from rig.signals import Role, named

_LEAST_FLUX = 1e-9  # m/s: the last digit of a display, drifting
_LASTING = 30.0  # s for which a flow must show: longer than a flush of the lines
_FEWEST = 3  # readings in that time, so that their median outvotes a spike
_MOST = 8  # readings, so that a quick rig is not kept waiting
_REST = 40  # readings that tell a meter's zero
_PLAIN_FOR = 40.0  # s of a faint flow under pressure: longer than a pump takes to come up
_SIGMAS = 6.0  # noise does not reach this in a year of readings
_NO_ZERO_ERROR = 30.0  # standard deviations, which a meter's zero error does not reach

_PLAIN_DROP = 0.1  # of the pressure scale: more than a static head
_SOME_DROP = 0.002  # of that scale: more than a gauge's zero error
_STEP = 4.0  # times a flow: a greater change between readings is a start or a stop
_NO_FLOW = 20.0  # a step with so many times less gain than the next holds only drips

_RISEN_DROP = 1.1  # times the first, for a gauge that reads next to nothing on a clean filter
_WINDOWS = (2, 4, 8, 16, 32, 64, 128)  # readings; a slow flow needs a long one to show
KEPT_READINGS = 4 * _WINDOWS[-1]
HANDLING_SHOWS_WITHIN = 5.0
"""Seconds between readings. Beyond that, a vessel is only ever seen at rest."""
_FIRST_RUSH = 6.0  # times the next step: a clean cloth gives no more, and a vessel put on does


class Start(NamedTuple):
    time: float
    was_seen: bool
    """False if the flow was there from the first reading."""
    resting_flow: float | None
    """The most that a meter read before, if it was seen at rest."""


class FlowStart:
    def __init__(self, process: Process, signals: Collection[str], least: float = 0.0) -> None:
        """A flow below `least` begins nothing, such as what drains after a cycle."""
        self._process = process
        self._least = max(_LEAST_FLUX * process.area, least)
        self._resting_flow: float | None = None
        self._first_drops: list[float] = []
        self._plateaus: dict[str, tuple[float, float]] = {}
        """For each meter, since when it has read about what, however long ago that was."""
        self._meters = {name: _series() for name in named(Role.METER, among=signals)}
        self._vessels = {name: (Vessel(), _series()) for name in named(Role.VESSEL, among=signals)}
        self._levels = {name: _series() for name in self._vessels}
        self._drops: deque[float] = deque(maxlen=_REST)
        self._gauges = Gauges(process, signals)
        self._first_time: float | None = None

    def add(self, sample: Sample) -> Start | None:
        time = sample.time
        starts = []
        if self._first_time is None:
            self._first_time = time
        self._gauges.read(partial(getattr, sample))
        if self._gauges.drop is not None:
            self._drops.append(self._gauges.drop)
            if len(self._first_drops) < _MOST:
                self._first_drops.append(self._drops[-1])
        for name, readings in self._meters.items():
            if (flow := getattr(sample, name)) is not None:
                readings.append((time, flow))
                starts.append(self._by_meter(readings, self._plateau_since(name, readings)))
        for name, (vessel, course) in self._vessels.items():
            if (held := getattr(sample, name)) is not None:
                volume = held * self._process.volume_per_unit(name)
                levels = self._levels[name]
                levels.append((time, volume))
                gain = vessel.add(time, volume)
                handling = vessel.handling
                if gain and handling and course[-1][0] < handling.ended and not handling.came_back:
                    course.clear()
                    course.append((handling.ended, vessel.collected - gain.volume))
                if gain or not course:
                    course.append((time, vessel.collected))
                    if (start := self._by_vessel(course, vessel.noise)) is not None:
                        stepped = _at_first_step(levels, vessel.noise)
                        starts.append(start if stepped is None else stepped)
        began = min((start for start in starts if start is not None), default=None)
        return None if began is None else Start(began, began > self._first_time, self._resting_flow)

    def _plateau_since(self, name: str, readings: deque[tuple[float, float]]) -> float:
        latest = list(islice(reversed(readings), _FEWEST))
        level = sorted(flow for _, flow in latest)[len(latest) // 2]
        since, before = self._plateaus.get(name, (0.0, math.nan))
        if not before / _STEP <= level <= _STEP * before:
            since = latest[-1][0]
            self._plateaus[name] = since, level
        return since

    def _by_meter(self, readings: deque[tuple[float, float]], level_since: float) -> float | None:
        if len(readings) < _FEWEST or max(readings[-1][1], readings[-2][1]) <= self._least:
            return None
        times, flows = zip(*reversed([*islice(reversed(readings), _REST + _MOST)]), strict=True)
        lasting = len(times) - bisect(times, times[-1] - _LASTING)
        lasting = min(max(lasting, _FEWEST), _MOST)
        level = statistics.median_low(flows[-lasting:])
        if level <= self._least:
            return None
        resting = _resting_flow(flows[:-lasting], level)
        if resting is None and not self._is_plainly_flow(flows, times[-1] - level_since):
            return None
        self._resting_flow = resting
        quiet = 0
        for index in reversed(range(len(readings))):
            quiet = quiet + 1 if readings[index][1] < level / _STEP else 0
            if quiet == lasting // 2:  # fewer may be a pump's reversal
                return readings[index + quiet - 1][0]
        return readings[quiet - 1][0] if quiet else min(readings[0][0], level_since)

    def _is_plainly_flow(self, flows: Sequence[float], lasted: float) -> bool:
        """With no rise to go by, the reading might be the meter's zero error."""
        if len(flows) < _MOST:
            return False
        level = statistics.median_low(flows)
        if level <= self._least:
            return False
        # By its bends, or the fall between coarse readings would pass for noise.
        noise = scatter([later - earlier for earlier, later in pairwise(flows)]) / 3**0.5
        drop = statistics.fmean(self._drops) / self._process.pressure_scale if self._drops else None
        if level > _NO_ZERO_ERROR * noise:
            return drop is None or drop > _SOME_DROP or self._drop_has_risen()
        is_clear = lasted > _PLAIN_FOR and level > _SIGMAS * noise / len(flows) ** 0.5
        return is_clear and ((drop or 0.0) > _PLAIN_DROP or self._drop_has_risen())

    def _drop_has_risen(self) -> bool:
        """Only a cake that grows raises it little by little."""
        drops = list(self._drops)
        if len(drops) < 2 * _MOST:
            return False
        first = statistics.median(self._first_drops)
        clear = max(_RISEN_DROP * first, first + _SIGMAS * scatter(drops))
        return first > 0 and 2 * max(drops[:_MOST]) > statistics.median(drops[-_MOST:]) > clear

    def _by_vessel(self, course: deque[tuple[float, float]], noise: float) -> float | None:
        """A vessel that is put on the scale rises once; one that fills goes on rising."""
        for window in _WINDOWS:
            if len(course) <= 3 * window:
                return None
            times, held = zip(*(course[-1 - window * back] for back in (3, 2, 1, 0)), strict=True)
            gains = [held[i + 1] - held[i] for i in range(3)]
            flows = [gains[i] / (times[i + 1] - times[i]) for i in (1, 2)]
            if min(gains) > _SIGMAS * noise and min(flows) > self._least:
                # Follow the rise back to the level at which the vessel stood.
                earlier = course[max(len(course) - 1 - 4 * window, 0)]
                risen = held[1] - min(earlier[1], held[0])
                began: float = max(times[1] - risen / flows[0], earlier[0])
                is_from_first = began - course[0][0] < (times[2] - times[1]) / 2
                return course[0][0] if is_from_first else began
        return None


def _at_first_step(levels: Sequence[tuple[float, float]], noise: float) -> float | None:
    """With readings far apart, the flow began at the last one before the steps that rise."""
    steps = [(then, now, after - before) for (then, before), (now, after) in pairwise(levels)]
    if steps[-1][1] - steps[-1][0] < HANDLING_SHOWS_WITHIN:
        return None
    if min(rise for _, _, rise in steps[-_FEWEST:]) <= _SIGMAS * noise:
        return None
    later = math.nan
    for then, now, rise in reversed(steps):
        flow = rise / (now - then)
        if flow > _FIRST_RUSH * later or flow < later / _NO_FLOW:
            return now
        if flow < later / _STEP:  # it began within this step
            return then
        later = flow
    return steps[0][0]


def _series() -> deque[tuple[float, float]]:
    return deque(maxlen=KEPT_READINGS)


def _resting_flow(rest: Sequence[float], level: float) -> float | None:
    """The most that the meter reads at rest, if `level` has risen clear of that."""
    if len(rest) < _FEWEST:
        return None
    zero = statistics.median(rest)
    if level <= _STEP * abs(zero):
        return None
    margin = _SIGMAS * scatter(rest)
    return max(1.5 * zero + margin / 2, 0.0) if level > zero + margin else None
