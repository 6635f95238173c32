"""Clock times and timestamps to seconds."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from rig.errors import InputError
from rig.lab.arrays import Array, filled_down
from rig.lab.tables.cells import is_missing
from rig.lab.tables.doubts import Doubt, DoubtError
from rig.lab.tables.hints import DateOrder
from rig.lab.tables.numbers import CellError

DAY = 86400.0
_STAMP = re.compile(
    r"(?:(.*?)[\sT_,]+)?(\d{1,4}):([0-5]?\d)(?::([0-5]?\d|60))?(?:[.,](\d+))?"
    r"\s*(?:([ap])\.?m\.?)?\s*(?:Z|UTC|GMT)?(?:([-+]\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


def is_clock(cell: str) -> bool:
    return _STAMP.fullmatch(cell.strip()) is not None


class ClockTimes:
    """Reads a column of times, a batch of cells at a time. `finish` then adds the dates."""

    def __init__(self, unit: str | None) -> None:
        self.unit = unit
        self.doubts: list[Doubt] = []
        self._unit = (unit or "").lower()
        self._dates: dict[str, int] = {}
        self._date_numbers: list[float] = []
        self._first_offset: float | None = None

    def read(self, cells: Sequence[str]) -> Array:
        seconds = np.empty(len(cells))
        for position, cell in enumerate(cells):
            try:
                date, seconds[position] = self._split(cell.strip())
            except InputError as error:
                raise CellError(position, error) from None
            self._date_numbers.append(
                self._dates.setdefault(date, len(self._dates)) if date else np.nan
            )
        return seconds

    def finish(self, seconds: Array, order: DateOrder | None) -> tuple[Array, tuple[int, ...]]:
        """Seconds since the first day's midnight, and the ordinals which that day may have."""
        known = np.isfinite(seconds)
        if not self._dates:
            if np.nanmax(seconds, initial=0) <= DAY:
                seconds[known] = np.unwrap(seconds[known], period=DAY)  # past midnight
            return seconds, ()
        readings = _day_numbers(list(self._dates), order)
        spans = {tuple(day - days[0] for day in days) for days in readings}
        if len(spans) > 1:
            cause = f"dates such as {next(iter(self._dates))!r} may be day-first or month-first"
            raise DoubtError([Doubt(cause, "--dates day-first")])
        # A date that is written only when it changes holds for the rows below.
        numbers = np.nan_to_num(filled_down(np.array(self._date_numbers)))
        days = np.array(spans.pop())[numbers.astype(int)]
        return seconds + DAY * days, tuple(days[0] for days in readings)

    def _split(self, cell: str) -> tuple[str | None, float]:
        match = _STAMP.fullmatch(cell)
        if match is None:
            if is_missing(cell):
                return None, np.nan
            raise InputError(f"{cell[:40]!r} is not a time such as 13:44:05 or 2024-06-20 13:44:05")
        date, first, second, third, fraction, half, zone, zone_minutes = match.groups()
        part = float(f".{fraction}") if fraction else 0.0
        if third is None and not (date or half) and (fraction or self._counts_minutes(cell)):
            return None, 60 * int(first) + int(second) + part
        hours = int(first) % 12 + 12 * (half in "pP") if half else int(first)
        seconds = 3600 * hours + 60 * int(second) + int(third or 0) + part
        if zone:
            offset = 3600 * int(zone) + 60 * int(zone[0] + (zone_minutes or "0"))
            if self._first_offset is None:
                self._first_offset = offset
            seconds -= offset - self._first_offset
        return date, seconds

    def _counts_minutes(self, cell: str) -> bool:
        if self._unit[:1] not in ("m", "h") or self._unit.count(":") > 1:
            cause = f"{cell!r} may be hours and minutes (h:mm), or minutes and seconds (m:ss)"
            raise DoubtError([Doubt(cause, "--unit time=m:ss")])
        return self._unit[0] == "m"


def _day_numbers(dates: Sequence[str], order: DateOrder | None) -> set[tuple[int, ...]]:
    """The dates' ordinals, in each way that they can all be read."""
    orders = [order == "day-first"] if order else [True, False]
    readings = set()
    for day_first in orders:
        days = [_day_number(date, day_first) for date in dates]
        if all(days):
            readings.add(tuple(filter(None, days)))
    if not readings:
        odd = next(date for date in dates if not _day_number(date, orders[0]))
        raise InputError(f"{odd[:40]!r} is not a date like the others; write it as 2024-06-20")
    return readings


def _day_number(text: str, day_first: bool) -> int | None:
    numbers = re.fullmatch(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})\.?", text)
    try:
        if numbers is None:
            if not re.search(r"[A-Za-z]{3}|^\d{8}$", text):
                return None
            from dateutil import parser  # slow to import, and seldom needed

            return parser.parse(text, default=datetime.datetime(2000, 1, 1)).toordinal()
        first, second, third = int(numbers[1]), int(numbers[3]), int(numbers[4])
        if len(numbers[1]) == 4:
            return datetime.date(first, second, third).toordinal()
        day, month = (first, second) if day_first or numbers[2] == "." else (second, first)
        return datetime.date(third + 2000 * (third < 100), month, day).toordinal()
    except (ValueError, OverflowError):
        return None
