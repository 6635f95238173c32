"""A column of clock times or timestamps, as seconds since its first midnight."""

import datetime
import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.lab.arrays import Array
from rig.lab.tables.cells import is_missing
from rig.lab.tables.doubts import Doubt, DoubtError
from rig.lab.tables.hints import DateOrder
from rig.lab.tables.numbers import CellError
from rig.lab.tables.stamps import Surroundings, day_number, find_clock, is_date, surroundings

HOUR = 3600.0
DAY = 86400.0
_LONGEST_CELL = 80
_ZERO = ord("0")
_UNIX_DAY_ZERO = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()
_COUNTS = [
    *((_UNIX_DAY_ZERO, 10.0**-digits, datetime.UTC) for digits in (0, 3, 6, 9)),
    (datetime.date(1904, 1, 1).toordinal(), 1.0, datetime.UTC),  # LabVIEW
    (datetime.date(1601, 1, 1).toordinal(), 1e-7, datetime.UTC),  # Windows, and OPC
    (1, 1e-7, None),  # .NET
    (_SPREADSHEET_DAY_ZERO, DAY / 1e6, None),  # WinCC
]
"""How programs count time: from which day, in how many seconds, and by which clock."""
_COUNTED_DAYS = range(datetime.date(1998, 1, 1).toordinal(), datetime.date(2060, 1, 1).toordinal())
"""Within these years, no number fits two of those."""
_SPREADSHEET_DAYS = (36526, 73051)  # 2000 to 2099

Letters = NDArray[np.uint32]
"""A row for each cell, and a column for each of its characters."""


@dataclass(frozen=True)
class DatedTimes:
    seconds: Array
    first_days: tuple[int, ...]
    """The ordinals which the first day may have. Empty if there are no dates."""
    zone: datetime.tzinfo | None = None
    """If the times state one."""


class ClockTimes:
    """Reads a column of times, a batch of cells at a time. `finish` then adds the dates."""

    def __init__(self, unit: str | None) -> None:
        self.unit = unit
        self.doubts: list[Doubt] = []
        self._unit = (unit or "").lower()
        self._surroundings = {Surroundings(): 0}
        self._surroundings_by_row = array("i")
        self._has_hours = False

    def read(self, cells: Sequence[str]) -> Array:
        """Cells of one shape are parsed together, since a year's export has millions."""
        texts = np.char.strip(np.array(cells, dtype=f"U{_width(cells)}"))
        letters = texts.view(np.uint32).reshape(len(cells), -1)
        is_digit = (letters >= _ZERO) & (letters <= _ZERO + 9)
        seconds = np.full(len(cells), np.nan)
        numbers = np.zeros(len(cells), dtype=np.intc)
        for rows in _alike(np.where(is_digit, _ZERO, letters)):
            example = str(texts[rows[0]])
            try:
                if match := find_clock(example):
                    seconds[rows], numbers[rows] = self._read_alike(letters[rows], match)
                elif is_date(example):  # some programs leave out a time of midnight
                    seconds[rows] = 0.0
                    numbers[rows] = [self._number(Surroundings(str(day))) for day in texts[rows]]
                elif not is_missing(example):
                    raise CellError(0, _not_a_time(example))
            except CellError as error:
                raise CellError(int(rows[error.position]), error.cause) from None
        self._surroundings_by_row.frombytes(numbers.tobytes())
        return seconds

    def finish(self, seconds: Array, order: DateOrder | None) -> DatedTimes:
        """For the cells read since the last call. All count from the same midnight."""
        numbers = np.frombuffer(self._surroundings_by_row, dtype=np.intc)
        self._surroundings_by_row = array("i")
        offsets = [each.utc_offset for each in self._surroundings]
        first_offset = next((offset for offset in offsets if offset is not None), None)
        zone = None
        if first_offset is not None:
            zone = datetime.timezone(datetime.timedelta(seconds=first_offset))
            shifts = [0.0 if offset is None else first_offset - offset for offset in offsets]
            seconds += np.array(shifts)[numbers]
        dates = [each.date for each in self._surroundings]
        if not any(dates):
            return DatedTimes(_unwrapped(seconds, DAY if self._has_hours else HOUR), (), zone)
        readings = _day_numbers(
            [date for date in dates if date], order, _at_midnight(seconds, numbers, dates)
        )
        spans = {tuple(day - days[0] for day in days) for days in readings}
        if len(spans) > 1:
            raise DoubtError([date_doubt(next(filter(None, dates)))])
        is_dated = np.array([bool(date) for date in dates])
        midnights = np.zeros(len(dates))
        midnights[is_dated] = DAY * np.array(spans.pop())
        ordinals = np.array(min(readings))
        if ordinals.max() > _UNIX_DAY_ZERO + 366:  # a database writes its day zero for no date
            midnights[np.flatnonzero(is_dated)[ordinals <= _UNIX_DAY_ZERO]] = np.nan
        if not (dated := is_dated[numbers]).all():
            # A date that is written only when it changes holds for the rows below.
            numbers = numbers[np.maximum.accumulate(np.where(dated, np.arange(len(dated)), 0))]
        seconds += midnights[numbers]
        return DatedTimes(seconds, tuple(sorted(days[0] for days in readings)), zone)

    def _read_alike(self, letters: Letters, match: re.Match[str]) -> tuple[Array, Array]:
        first, second, third = (_digits(letters, match, n) for n in ("first", "second", "third"))
        fraction = _digits(letters, match, "fraction") / 10.0 ** len(match["fraction"] or "")
        if (wrong := (second > 59) | (third > 60)).any():
            position = int(wrong.argmax())
            raise CellError(position, _not_a_time(_text(letters[position])))
        start, end = match.end("before"), match.start("after")
        outside = letters.copy()
        outside[:, start:end] = _ZERO
        numbers = np.empty(len(letters))
        for rows in _alike(outside):
            text = _text(outside[rows[0]])
            around = surroundings(text[:start], text[end:])
            if around.date and not is_date(around.date):
                raise CellError(int(rows[0]), _not_a_time(_text(letters[rows[0]])))
            numbers[rows] = self._number(around)
            if around.is_afternoon is not None:
                first[rows] = first[rows] % 12 + 12 * around.is_afternoon
            first[rows] += 24 * around.elapsed_days
        is_bare = not (match["before"] or match["after"] or match.groupdict().get("hours"))
        if is_bare and not match["third"] and (match["fraction"] or self._counts_minutes(match[0])):
            return 60 * first + second + fraction, numbers
        self._has_hours = True
        return HOUR * first + 60 * second + third + fraction, numbers

    def _number(self, around: Surroundings) -> int:
        return self._surroundings.setdefault(around, len(self._surroundings))

    def _counts_minutes(self, cell: str) -> bool:
        if self._unit[:1] not in ("m", "h") or self._unit.count(":") > 1:
            cause = f"{cell!r} may be hours and minutes (h:mm), or minutes and seconds (m:ss)"
            raise CellError(0, DoubtError([Doubt(cause, "--unit time=FORM")]))
        return self._unit[0] == "m"


def date_doubt(example: str) -> Doubt:
    return Doubt(f"dates such as {example!r} may be day-first or month-first", "--dates ORDER")


def counted_dates(numbers: Array, seconds_each: float | None) -> DatedTimes | None:
    """Times that a program counts from some day, or a spreadsheet in days. None for any others.

    `seconds_each` is the size of the numbers' unit, if they have one.
    """
    known = numbers[np.isfinite(numbers)]
    if not known.size:
        return None
    low, high = known.min(), known.max()
    for day_zero, size, zone in _COUNTS:
        first, last = (day_zero + int(count * size // DAY) for count in (low, high))
        has_size = math.isclose(seconds_each or size, size)
        if has_size and first in _COUNTED_DAYS and last in _COUNTED_DAYS:
            seconds = np.round(numbers * size - (first - day_zero) * DAY, 3)
            return DatedTimes(seconds, (first,), zone)
    if not _SPREADSHEET_DAYS[0] <= low <= high < _SPREADSHEET_DAYS[1]:
        return None
    # Seconds since midnight lie in the same range, but come in hundredths at the finest.
    hundredths = 100 * known[:1000]
    is_fine = np.abs(hundredths - hundredths.round()).max() > 0.01
    is_slow = known.size > 1 and np.median(np.abs(np.diff(known))) < 0.02
    if seconds_each == DAY or (seconds_each is None and is_fine and is_slow):
        seconds = np.round((numbers - int(low)) * DAY, 2)
        return DatedTimes(seconds, (_SPREADSHEET_DAY_ZERO + int(low),))
    return None


def _width(cells: Sequence[str]) -> int:
    return min(max(1, *map(len, cells)), _LONGEST_CELL)


def _alike(letters: Letters) -> list[NDArray[np.intp]]:
    """The rows of each text, in the order in which the texts first come."""
    if (letters == letters[0]).all():
        return [np.arange(len(letters))]
    texts = np.ascontiguousarray(letters, dtype=np.uint32).view(f"U{letters.shape[1]}").ravel()
    order = np.argsort(texts, kind="stable")
    edges = np.flatnonzero(texts[order][1:] != texts[order][:-1]) + 1
    return sorted(np.split(order, edges), key=lambda rows: rows[0])


def _digits(letters: Letters, match: re.Match[str], group: str) -> Array:
    start, end = match.span(group)
    return (letters[:, start:end] - float(_ZERO)) @ 10.0 ** np.arange(end - start)[::-1]


def _text(letters: Letters) -> str:
    return "".join(map(chr, letters)).rstrip("\0")


def _not_a_time(cell: str) -> InputError:
    return InputError(f"{cell[:40]!r} is not a time such as 13:44:05 or 2024-06-20 13:44:05")


def _unwrapped(seconds: Array, turn: float) -> Array:
    """A clock starts again at midnight. A spreadsheet may show only its minutes and seconds."""
    known = np.isfinite(seconds)
    if np.nanmax(seconds, initial=0) > turn or known.sum() < 2:
        return seconds
    if turn == DAY:
        seconds[known] = np.unwrap(seconds[known], period=DAY)
        return seconds
    # A stopwatch that is started again also falls, but seldom from just under an hour.
    steps = np.diff(seconds[known], prepend=seconds[known][0])
    usual = np.median(np.abs(steps[1:]))
    turns = (np.abs(steps) > HOUR - 3 * usual) & (np.abs(steps) > 10 * usual)
    seconds[known] -= HOUR * np.cumsum(np.sign(steps) * turns)
    return seconds


def _day_numbers(
    dates: Sequence[str], order: DateOrder | None, at_midnight: Sequence[tuple[str, str]]
) -> set[tuple[int, ...]]:
    """The dates' ordinals, in each way that they can all be read.

    `at_midnight` are pairs of dates between which the rows run on. They must be a day apart.
    """
    readings = {}
    for each in [order] if order else get_args(DateOrder):
        days = {date: day_number(date, each) or 0 for date in dates}
        if all(days.values()):
            readings[each] = days
    running_on = {
        each: days
        for each, days in readings.items()
        if at_midnight and all(abs(days[one] - days[other]) == 1 for one, other in at_midnight)
    }
    readings = running_on or readings
    if len(readings) > 1:  # too rare to ask about
        readings.pop("year-first", None)
    if not readings:
        odd = next(date for date in dates if not day_number(date, order or "day-first"))
        raise InputError(f"{odd[:40]!r} is not a date like the others; write it as 2024-06-20")
    return {tuple(days[date] for date in dates) for days in readings.values()}


def _at_midnight(
    seconds: Array, numbers: NDArray[np.intc], dates: list[str]
) -> list[tuple[str, str]]:
    """The dates on both sides of each midnight that has a row shortly before it and after it."""
    rows = np.flatnonzero(numbers[1:] != numbers[:-1])
    rows = rows[np.abs(seconds[rows + 1] - seconds[rows]) > DAY - HOUR]
    pairs = {(dates[numbers[row]], dates[numbers[row + 1]]) for row in rows}
    return [(one, other) for one, other in pairs if one and other and one != other]
