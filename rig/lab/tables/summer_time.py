"""Finds where a wall clock was put forward or back, so that times can count true seconds."""

import datetime
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from rig.lab.arrays import Array, Mask
from rig.lab.tables.clock import DAY, HOUR

_USUAL_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("America/Santiago", "Australia/Sydney", "Pacific/Auckland"),
)
"""One for each widespread rule. The export may come from another zone than this computer's."""
_OUT_OF_ORDER = 0.25  # of the rows. Then a step back shows nothing of the clock


class ClockChange(NamedTuple):
    hour: float
    """Where the hour that was left out or repeated begins, by the wall clock."""
    shift: float
    """Above zero if the clock was put forward."""


def find_changes(
    wall: Array, first_days: Sequence[int], zone: datetime.tzinfo | None
) -> list[ClockChange]:
    """With a zone, the changes that it has. With none, those that the rows show."""
    if len(wall) < 2:
        return []
    days = range(int(wall.min() // DAY), int(wall.max() // DAY) + 1)
    if len(days) > 20 * 366:  # a mistyped year
        days = range(0)
    zones = (zone,) if zone else (None, *map(ZoneInfo, _USUAL_ZONES))
    possible = {
        ClockChange(day * DAY + hour * HOUR, shift)
        for first in first_days
        for day in days
        for hour, shift in _changes_on(first + day, zones)
        if wall.min() < day * DAY + (hour + 1) * HOUR and day * DAY + hour * HOUR <= wall.max()
    }
    if zone and len(first_days) == 1:
        return sorted(possible)
    found: list[ClockChange] = []
    if np.sum(np.diff(wall) < 0) > 1 + _OUT_OF_ORDER * len(wall):
        return found
    shown = (change for change in sorted(possible) if _is_shown(wall, change))
    for change in (*shown, *_whole_hour_jumps(wall, is_dated=bool(first_days))):
        if all(abs(change.hour - other.hour) > 2 * HOUR for other in found):
            found.append(change)
    return sorted(found)


def may_change_at(first_day: int, wall: float, shift: float) -> bool:
    """Whether some zone puts its clock so, within an hour of this time."""
    zones = tuple(map(ZoneInfo, _USUAL_ZONES))
    day, seconds = divmod(wall, DAY)
    changes = _changes_on(first_day + int(day), zones)
    return any(by == shift and abs(hour * HOUR - seconds) <= HOUR for hour, by in changes)


def without_changes(wall: Array, changes: Sequence[ClockChange]) -> Array:
    """The times as a clock would show them that nobody had changed."""
    time = wall.copy() if changes else wall
    for change in changes:
        later = wall >= change.hour + HOUR
        if change.shift < 0:
            second = _second_pass(wall, change.hour)
            # Rows that begin within the repeated hour, and leave it, begin in its second pass.
            later |= second | (later.any() and not second.any() and wall[0] >= change.hour)
        time[later] -= change.shift
    return time


@functools.cache
def _changes_on(day: int, zones: tuple[datetime.tzinfo | None, ...]) -> list[tuple[int, float]]:
    if not datetime.date(1971, 1, 1).toordinal() < day < datetime.date(2100, 1, 1).toordinal():
        return []
    changes = []
    for zone in zones:
        for hour in (0, 1, 2, 3, 23):
            moment = datetime.datetime.fromordinal(day).replace(hour=hour, minute=30, tzinfo=zone)
            shift = moment.timestamp() - moment.replace(fold=1).timestamp()
            if abs(shift) == HOUR:
                changes.append((hour, shift))
    return changes


def _is_shown(wall: Array, change: ClockChange) -> bool:
    if change.shift < 0:
        return bool(_second_pass(wall, change.hour).any())
    # A longer silence is more likely a filter at rest, or a logger that was off.
    before = wall[wall < change.hour + HOUR].max(initial=-np.inf)
    after = wall[wall >= change.hour].min(initial=np.inf)
    if not (before < change.hour and after - before < 2 * HOUR):
        return False
    return bool(np.median(np.abs(np.diff(wall))) < HOUR / 4)


def _second_pass(wall: Array, hour: float) -> Mask:
    """The rows of a repeated hour that came after the clock was put back."""
    second = np.zeros(len(wall), dtype=bool)
    rows = np.flatnonzero((wall >= hour) & (wall < hour + HOUR))
    steps = np.diff(wall[rows])
    if (steps < 0).any():
        second[rows[steps.argmin() + 1 :]] = True
    elif len(steps) > 2 and (steps[::2] == 0).all() and steps[1::2].all():
        # An export that is sorted by its local times has the two passes interleaved.
        others = np.diff(wall[max(rows[0] - 10, 0) : rows[-1] + 10])
        second[rows[1::2]] = np.sum(others == 0) == len(steps[::2]) < len(others) / 2
    return second


def _whole_hour_jumps(wall: Array, *, is_dated: bool) -> Iterator[ClockChange]:
    """For a clock that is changed by hand on any day, and for times with no date."""
    steps = np.diff(wall)
    for row in np.flatnonzero((steps < -0.9 * HOUR) & (steps > -HOUR))[:20]:
        if is_dated or wall[row + 1] >= HOUR / 2:  # else a stopwatch was started again
            yield ClockChange(float(wall[row + 1]), -HOUR)
    for row in np.flatnonzero(steps[1:] == steps[:-1] + HOUR)[:20] + 1:
        if not is_dated and wall[row + 1] % DAY // HOUR in (2, 3, 4) and steps[row] < 1.1 * HOUR:
            yield ClockChange(float(wall[row + 1] - HOUR), HOUR)
