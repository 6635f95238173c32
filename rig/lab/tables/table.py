"""A table once it has been read."""

import datetime
import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from rig import units
from rig.errors import InputError
from rig.lab.arrays import Array, Mask
from rig.lab.tables.clock import DAY, HOUR, ClockTimes, date_doubt
from rig.lab.tables.columns import Column
from rig.lab.tables.doubts import DoubtError
from rig.lab.tables.stamps import is_clock, is_date
from rig.lab.tables.summer_time import ClockChange, without_changes
from rig.text.durations import clock_text

_MOST_TYPED_ROWS = 60


@dataclass(frozen=True, kw_only=True)
class DataTable:
    values: dict[str, Array]
    """In SI, by quantity. NaN is a missing reading. A label is its index in `labels`.

    `stated_pressure` is the pressure that the headings or notes give for each row.
    """
    rows: NDArray[np.int32]
    """Each reading's row in the file."""
    columns: dict[str, Column] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)
    stated: dict[str, float] = field(default_factory=dict)
    """The area, viscosity and solids, where notes above the header give them."""
    first_days: tuple[int, ...] | None = None
    """None if the times are plain numbers. Else they count from midnight, on one of these days."""
    zone: datetime.tzinfo | None = None
    """That of the table's clock. None is this computer's."""
    clock_changes: tuple[ClockChange, ...] = ()
    """They are undone in the times."""
    is_on_change: bool = False
    """The file has a row only when a value has moved. Those between were filled in."""
    is_beginning: bool = False
    """Only the first rows were asked for, and they hold every signal's."""
    warnings: list[str] = field(default_factory=list)

    @property
    def is_log(self) -> bool:
        """A machine wrote it."""
        return len(self.rows) > _MOST_TYPED_ROWS

    @property
    def stopwatch(self) -> bool:
        """The times count from the start of the test or the log, not from midnight or 1970."""
        first = float(self.values["time"].min())
        return first < 1e8 if self.first_days is None else not self.first_days and first < 1800

    def take(self, index: Mask | NDArray[np.intp] | slice) -> "DataTable":
        values = {quantity: column[index] for quantity, column in self.values.items()}
        return replace(self, values=values, rows=self.rows[index])

    def keep(self, index: Mask | NDArray[np.intp]) -> "DataTable":
        """As `take`, but it gives up this table column by column, to spare memory."""
        for quantity, column in self.values.items():
            self.values[quantity] = column[index]
        return replace(self, rows=self.rows[index])

    def timestamp(self, time: float) -> float | None:
        """In seconds since 1970, or None if the table has no dates."""
        if not self.first_days:
            return None
        midnight = datetime.datetime.fromordinal(self.first_days[0])
        if len(self.first_days) > 1:
            raise DoubtError([date_doubt(f"{midnight:%d/%m/%Y}")])
        wall, is_repeated = self.on_the_wall(time)
        try:
            moment = midnight + datetime.timedelta(seconds=wall)
            return moment.replace(tzinfo=self.zone, fold=int(is_repeated)).timestamp()
        except (OverflowError, OSError, ValueError):
            raise InputError(
                f"has dates about {midnight.date()}; is that the right year?"
            ) from None

    def on_the_wall(self, time: float) -> tuple[float, bool]:
        """What the table's clock showed, and whether it showed that for the second time."""
        is_repeated = False
        for hour, shift in self.clock_changes:
            if time >= hour + HOUR * (shift < 0):
                time += shift
                is_repeated = shift < 0 and time < hour + HOUR
        return time, is_repeated

    def warned(self, text: str) -> "DataTable":
        return replace(self, warnings=[*self.warnings, text])

    def time_text(self, time: float) -> str:
        """A time as the file gives it."""
        if self.first_days is None:
            return f"{time:.10g} s" if time >= 1e4 else f"{time:.4g} s"
        day, seconds = divmod(round(self.on_the_wall(time)[0]), round(DAY))
        clock = clock_text(seconds)
        if day and len(self.first_days) == 1:
            return f"{clock} on {datetime.date.fromordinal(self.first_days[0] + day)}"
        return f"{clock} on day {day + 1}" if day else clock

    def window(self, start: str | None, end: str | None) -> tuple[float, float]:
        """The times that --from and --to stand for. One that is not given is infinite."""
        times = []
        for flag, text, default in (("--from", start, -math.inf), ("--to", end, math.inf)):
            try:
                times.append(default if text is None else self.moment(text))
            except InputError as error:
                raise InputError(f"{flag}: {error}") from None
        return times[0], times[1]

    def moment(self, text: str) -> float:
        """The time that "13:44", "2024-06-20 13:44" or "5 min" stands for in this table."""
        times = self.values["time"]
        if is_date(text.strip()):
            text = f"{text} 00:00:00"
        if not is_clock(text):
            start = 0.0 if self.stopwatch else float(times[0])
            return start + units.parse_amount(text, units.TIME, zero_allowed=True)
        if self.first_days is None:
            raise InputError('the table has no clock times; give a duration, such as "5 min"')
        in_minutes = (self.columns["time"].unit or "").lower().startswith("m")
        clock = ClockTimes("m:ss" if in_minutes else "h:mm")
        asked = clock.finish(clock.read([text]), None)
        offsets = [day - first for day in asked.first_days for first in self.first_days] or [0, 1]
        # Of the days that may be meant, the first that falls within the table, or the nearest.
        walls = asked.seconds[0] + DAY * np.array(sorted(offsets))
        moments = without_changes(walls, self.clock_changes)
        return float(moments[np.abs(moments - moments.clip(times.min(), times.max())).argmin()])


def is_vacuum(pressures: Array) -> bool:
    """The gauge reads below zero, and the drop across the filter is its opposite."""
    # By sums, so that one wild reading decides nothing.
    return bool(np.sum(pressures[pressures > 0]) <= 0.2 * -np.sum(pressures[pressures < 0]))
