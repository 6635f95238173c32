"""Whether the pressures and flows changed when an output moved."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rig.commissioning.moving.session import TrialSession
from rig.signals import METERS, VESSELS

FEW = 8
"""Readings in a measurement."""
MANY = 32
"""The same, if pulses or noise have hidden the change."""
_STANDARD_ERRORS = 5.0
"""With eight readings on each side, noise alone goes this far in one test of 5000."""
_OF_THE_SCALE = 0.003
"""A smaller change could be a gauge's last digit, or the liquid settling."""
_OF_THE_VALUE = 0.05  # a smaller change could be the cake's growth


class Level(NamedTuple):
    mean: float
    standard_error: float


Levels = Mapping[str, Level]


class Change(NamedTuple):
    signal: str
    before: float
    after: float

    @property
    def rose(self) -> bool:
        return self.after > self.before


def measure(session: TrialSession, readings: int = FEW) -> Levels:
    """A vessel is given as its flow and a vacuum as its depth, so all rise with the supply."""
    process = session.settings.process
    is_vacuum = process.supply.is_vacuum
    gauges = ("outlet_pressure",) if is_vacuum else ("pump_pressure", "inlet_pressure")
    series: dict[str, dict[float, float]] = {name: {} for name in (*gauges, *METERS, *VESSELS)}
    for _ in range(readings):
        session.tick()
        for name, reading in session.readings().items():
            if name in series and reading.value is not None:
                series[name][reading.time] = reading.value
    levels = {}
    for name, points in series.items():
        if len(points) < FEW / 2:
            continue
        if name in VESSELS:
            levels[name] = _slope(points, process.volume_per_unit(name))
        else:
            values = [
                -value if is_vacuum and name in gauges else value for value in points.values()
            ]
            error = statistics.stdev(values) / math.sqrt(len(values))
            levels[name] = Level(statistics.fmean(values), error)
    return levels


def _slope(points: Mapping[float, float], size: float) -> Level:
    times = list(points)
    slope, start = statistics.linear_regression(times, list(points.values()))
    misfit = sum((value - start - slope * time) ** 2 for time, value in points.items())
    spread = len(times) * statistics.pvariance(times)
    return Level(size * slope, size * math.sqrt(misfit / (len(times) - 2) / spread))


def midway(first: Levels, last: Levels) -> Levels:
    """What would have been read between the two, as the cake grew."""
    return {
        name: Level(
            (first[name].mean + last[name].mean) / 2,
            math.hypot(first[name].standard_error, last[name].standard_error) / 2,
        )
        for name in first
        if name in last
    }


def changes(before: Levels, after: Levels, session: TrialSession) -> list[Change]:
    process = session.settings.process
    found = []
    for name in (name for name in before if name in after):
        old = before[name]
        new = after[name]
        scale = process.pressure_scale if name.endswith("pressure") else process.flow_scale or 0.0
        least = max(
            _STANDARD_ERRORS * math.hypot(old.standard_error, new.standard_error),
            _OF_THE_SCALE * scale,
            _OF_THE_VALUE * max(abs(old.mean), abs(new.mean)),
        )
        if abs(new.mean - old.mean) > least:
            found.append(Change(name, old.mean, new.mean))
    return found


def describe(found: Sequence[Change], session: TrialSession) -> str:
    def one(change: Change) -> str:
        kind = "pressure" if change.signal.endswith("pressure") else "flow"
        before, after = (session.settings.show(kind, value) for value in change[1:])
        subject = f"the flow by {change.signal}" if change.signal in VESSELS else change.signal
        if change.signal == "outlet_pressure":
            subject = "the vacuum"
        return f"{subject} {'rose' if change.rose else 'fell'} from {before} to {after}"

    return "; ".join(map(one, found))
