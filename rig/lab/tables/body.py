"""Reads the rows under the header into columns, a batch at a time, so that memory stays small."""

import datetime
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.lab.arrays import Array
from rig.lab.tables.bad_readings import mark_codes
from rig.lab.tables.cells import Row, is_blank, is_datum, is_missing, is_status, is_summary
from rig.lab.tables.choice import Choice, ColumnSet
from rig.lab.tables.clock import ClockTimes, DatedTimes, counted_dates
from rig.lab.tables.columns import Column
from rig.lab.tables.doubts import Doubt, DoubtError
from rig.lab.tables.headings import meanings, unit_in
from rig.lab.tables.hints import Hints
from rig.lab.tables.labels import Labels, Quality, quality_index
from rig.lab.tables.layout import Layout
from rig.lab.tables.notes import is_pressure, stated_in, without_pressure
from rig.lab.tables.numbers import CellError, Numbers, decimal_mark
from rig.lab.tables.quantities import CONDITIONS, LABELS, STEPS, TIMES
from rig.lab.tables.stamps import is_clock, is_timestamp
from rig.lab.tables.table import DataTable

_BATCH_ROWS = 1_000
"""With more rows alive at once, Python spends half its time on looking for garbage."""
_NOTES_SHOWN = 5

Reader = ClockTimes | Numbers | Labels


@dataclass
class _Notes:
    """The rows among the readings that are not readings."""

    skipped: list[int] = field(default_factory=list)
    pressures: dict[int, float | None] = field(default_factory=dict)
    """By row: a pressure that is stated for the rows below."""
    conditions: dict[str, dict[int, float | None]] = field(default_factory=dict)
    """The same for the area, the viscosity and the solids."""


@dataclass(frozen=True)
class Body:
    tests: list[DataTable]
    """One for each set of columns. Empty if a doubt ended the reading."""
    doubts: list[Doubt]
    states_pressure: bool
    stated: dict[str, float] = field(default_factory=dict)
    """The conditions that notes under the table give."""
    is_ordered: bool = False
    """Each signal had times of its own, and they have been put in order."""
    is_interleaved: bool = False
    """Their rows came mixed, and not one signal after another."""


def read_body(
    rows: Iterator[Row],
    layout: Layout,
    choice: Choice,
    hints: Hints,
    separator: str,
    clock: ClockTimes | None = None,
) -> Body:
    """`clock` is for tables whose times must count from the same midnight."""
    columns = list(dict.fromkeys(c for one in choice.sets for c in one.columns.values()))
    notes = _Notes()
    rows = _data_rows(rows, layout, columns, separator, notes)
    batch = list(islice(rows, _BATCH_ROWS))
    if not batch:
        raise InputError("has no readings under its header")
    read = _Columns(columns, layout, batch, choice)
    read.choose_readers(batch, hints, separator, clock)
    while batch and not (read.rows and read.doubts):
        read.add(batch)
        batch = list(islice(rows, _BATCH_ROWS))
    read.finish(hints)
    stated = {0: layout.stated["pressure"]} if "pressure" in layout.stated else {}
    stated |= notes.pressures
    states_pressure = any(stated.values()) or any(one.pressure for one in choice.sets)
    footer = {
        quantity: value
        for quantity, by_row in notes.conditions.items()
        if len(by_row) == 1 and min(by_row) > read.rows[-1] and (value := by_row[min(by_row)])
    }
    if read.doubts:
        return Body([], read.doubts, states_pressure, footer)
    tests = [_test(read, one, stated, notes) for one in choice.sets]
    for test in tests:
        for quantity in notes.conditions.keys() - footer.keys() - test.values.keys():
            by_row = {0: layout.stated.get(quantity)} | notes.conditions[quantity]
            if len(set(by_row.values())) > 1:
                test.values[quantity] = _by_row(by_row, test.rows)
    return Body(tests, [], states_pressure, footer)


class _Columns:
    """The chosen columns, as far as they have been read."""

    def __init__(
        self, columns: list[Column], layout: Layout, batch: list[Row], choice: Choice
    ) -> None:
        self._columns = columns
        self._may_be_wrong = bool(choice.doubts)
        self._date = next((column for column in columns if column.quantity == "date"), None)
        self._qualities = {
            column: Quality(index, layout.headings[index].text, [row[index] for _, row in batch])
            for column in columns
            if column.quantity not in (*TIMES, "date", "test")
            and (index := quality_index(column.index, layout)) is not None
            and all(index != other.index for other in columns)
        }
        self._counted: set[Column] = set()
        # An array of the standard library grows in place, so no column is ever held twice.
        self._parts = {column: array("d") for column in columns}
        self.rows = array("i")
        self.readers: dict[Column, Reader] = {}
        self.values: dict[Column, Array] = {}
        self.words: dict[Column, list[str]] = {}
        self.dated: DatedTimes | None = None
        self.doubts = list(choice.doubts)
        self.warnings: list[str] = []

    def choose_readers(
        self, batch: list[Row], hints: Hints, separator: str, clock: ClockTimes | None
    ) -> None:
        numeric = [column.index for column in self._columns if column.quantity not in LABELS]
        sample = [cells for _, cells in batch[:: len(batch) // 500 + 1]]
        mark = hints.decimal or decimal_mark([cells[i] for cells in sample for i in numeric])
        for column in self._columns:
            cells = [row[column.index] for row in sample]
            bare = replace(column, quantity="", unit=None)
            if column.quantity in LABELS:
                self.readers[column] = Labels()
            elif column.parts or (column.quantity in TIMES and any(map(is_clock, cells))):
                self.readers[column] = clock or ClockTimes(column.unit)
            elif column.quantity == "time" and _counts_dates(
                column, Numbers(bare, mark, points=True), cells
            ):
                self.readers[column] = Numbers(bare, mark, points=True)
                self._counted.add(column)
            elif column.quantity != "date":
                self.readers[column] = Numbers(column, mark, points=separator != ";")

    def add(self, batch: list[Row]) -> None:
        self.rows.extend([number for number, _ in batch])
        for column, reader in self.readers.items():
            try:
                self._parts[column].frombytes(reader.read(self._cells(batch, column)).tobytes())
            except CellError as error:
                place = f"row {batch[error.position][0]}, column {column.heading!r}"
                if isinstance(cause := error.cause, DoubtError):
                    self.doubts += [replace(d, cause=f"{place}: {d.cause}") for d in cause.doubts]
                elif not self._may_be_wrong:
                    raise InputError(f"{place}: {cause}") from None
            self.doubts += reader.doubts

    def finish(self, hints: Hints) -> None:
        for column, reader in self.readers.items():
            values = np.frombuffer(self._parts.pop(column))
            if len(values) < len(self.rows):
                continue
            if column.quantity in ("time", *STEPS):
                values[np.isinf(values)] = np.nan
            if column.quantity == "time":
                values = self._times(column, values, hints)
            elif isinstance(reader, Labels):
                self.words[column] = list(reader.numbers)
                if column.quantity == "step":
                    values, self.words[column] = reader.as_steps(values)
            elif isinstance(reader, Numbers) and not self.doubts:
                code = mark_codes(values, replace(column, unit=reader.unit))
                self._tell_of_missing(column, values, reader.status or code)
            self.values[column] = values

    def _times(self, column: Column, values: Array, hints: Hints) -> Array:
        reader = self.readers[column]
        if column in self._counted:
            self.dated = counted_dates(values, _seconds_each(column))
            if self.dated is None:
                raise InputError(f"column {column.heading!r} begins with dates, but holds others")
            if column.unit is None and self.dated.zone is None:
                self.warnings.append(
                    f"Column {column.heading!r} was read as a spreadsheet's dates."
                )
        elif isinstance(reader, ClockTimes):
            try:
                self.dated = reader.finish(values, hints.dates)
            except DoubtError as error:
                self.doubts += error.doubts
                return values
        else:
            return values
        if self.dated.zone is None and "utc" in column.heading.lower():
            self.dated = replace(self.dated, zone=datetime.UTC)
        return self.dated.seconds

    def _tell_of_missing(self, column: Column, values: Array, example: str | None) -> None:
        if example and (missing := np.flatnonzero(np.isinf(values))).size:
            self.warnings.append(
                f"Cells such as {example[:40]!r} in column {column.heading!r} were taken for"
                f" missing readings: {len(missing)}, from row {self.rows[missing[0]]}."
            )

    def _cells(self, batch: list[Row], column: Column) -> list[str]:
        if column.parts:
            form = "{}-{}-{} " + ":".join(["{}"] * len(column.parts[3:]))
            return [form.format(*(row[n].strip() for n in column.parts)) for _, row in batch]
        cells = [row[column.index] for _, row in batch]
        if quality := self._qualities.get(column):
            return quality.applied(cells, [row[quality.index] for _, row in batch])
        if column.quantity != "time" or self._date is None:
            return cells
        # A spreadsheet's date comes with a time of midnight.
        days = (row[self._date.index].removesuffix(" 00:00:00") for _, row in batch)
        pairs = zip(days, cells, strict=True)
        return [
            f"{day} {time}" if ":" in time or not is_missing(time) else time for day, time in pairs
        ]


def _seconds_each(column: Column) -> float | None:
    has_size = (
        column.unit and column.unit.lower() not in ("utc", "local") and ":" not in column.unit
    )
    return column.unit_size if has_size else None


def _counts_dates(column: Column, reader: Numbers, cells: list[str]) -> bool:
    try:
        return counted_dates(reader.read(cells), _seconds_each(column)) is not None
    except InputError:
        return False


def _test(
    read: _Columns, chosen: ColumnSet, stated: dict[int, float | None], notes: _Notes
) -> DataTable:
    used = {
        quantity: column for quantity, column in chosen.columns.items() if column in read.values
    }
    shown = ", ".join(map(str, notes.skipped[:_NOTES_SHOWN]))
    shown += " and more" * (len(notes.skipped) > _NOTES_SHOWN)
    table = DataTable(
        values={quantity: read.values[column] for quantity, column in used.items()},
        rows=np.frombuffer(read.rows, dtype=np.int32),
        columns={q: replace(c, unit=read.readers[c].unit or c.unit) for q, c in used.items()},
        labels={quantity: read.words[c] for quantity, c in used.items() if read.words.get(c)},
        first_days=read.dated.first_days if read.dated else None,
        zone=read.dated.zone if read.dated else None,
        warnings=[f"Rows of text or totals were skipped: {shown}."] * bool(shown) + read.warnings,
    )
    if chosen.pressure:
        stated = {0: chosen.pressure} | {row: one for row, one in stated.items() if row}
    if any(stated.values()):
        table.values["stated_pressure"] = _by_row(stated, table.rows)
    if chosen.own:  # one test may be shorter than another
        own = [table.values[quantity] for quantity in chosen.own if quantity in used]
        table = table.take(np.isfinite(own).sum(axis=0) > 0)
    return table


def _by_row(stated: dict[int, float | None], rows: NDArray[np.int32]) -> Array:
    pressures = np.array([np.nan, *(pressure or np.nan for pressure in stated.values())])
    if len(stated) == 1 and min(stated) > rows[-1]:  # a note under the table
        return np.full(len(rows), pressures[1])
    return pressures[np.searchsorted(list(stated), rows)]


def _data_rows(
    rows: Iterator[Row], layout: Layout, columns: list[Column], separator: str, notes: _Notes
) -> Iterator[Row]:
    """Rows of readings, padded to the header's width. The rest go into `notes`."""
    width = len(layout.headings)
    named = max((n for n, heading in enumerate(layout.headings, 1) if heading.text), default=width)
    if separator != ",":  # only a decimal comma spills into a column that has no name
        named = width
    measured = [column.index for column in columns if column.quantity not in LABELS]
    time = next(column.index for column in columns if column.quantity in TIMES)
    last = max(measured)
    for number, cells in rows:
        if number < layout.first_row:
            continue
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        if not _is_plainly_readings(cells, time, last):
            if is_blank(cells):
                continue
            if not _holds_readings(cells, time, measured):
                _note(number, cells, columns, notes)
                continue
        if len(cells) > named and cells[named] and separator and is_datum(cells[named]):
            raise InputError(
                f"row {number}: has more cells than the header; name every column, and put"
                " numbers with decimal commas in quotes or between semicolons"
            )
        yield number, cells


def _is_plainly_readings(cells: list[str], time: int, last: int) -> bool:
    """A quick test that passes nearly all rows of a log, and no note."""
    when = cells[time]
    if not when[:1].isdigit():
        return False
    is_long_stamp = len(when) > 12 and (when[-3] == ":" or when.count(":") > 1)
    return is_long_stamp or (cells[0][:1].isdigit() and bool(cells[last]))


def _holds_readings(cells: list[str], time: int, measured: list[int]) -> bool:
    if is_timestamp(cells[time]):
        return True
    if any(map(is_summary, cells)) or (is_status(cells[time]) and not is_missing(cells[time])):
        return False
    data = [cells[index] for index in measured if is_datum(cells[index])]
    if is_datum(cells[time]) and not is_pressure(cells[time]):
        return True
    return bool(data) and not all(map(is_pressure, data)) and not stated_in(cells)


def _note(number: int, cells: list[str], columns: list[Column], notes: _Notes) -> None:
    if all(map(is_missing, cells)):
        return
    for column in columns if not any(map(is_datum, cells)) else ():
        cell = without_pressure(cells[column.index].strip())[0]
        is_heading = any(meaning.unit for meaning in meanings(cell)) and not stated_in(cells[:2])
        heading = without_pressure(column.heading)[0]
        if is_heading and unit_in(cell, column.quantity) != unit_in(heading, column.quantity):
            raise InputError(
                f"row {number}: {cell!r} starts a table with other columns or units;"
                " keep to the first header, or split the file there"
            )
    stated = stated_in(cells)
    if "pressure" in stated:
        notes.pressures[number] = stated["pressure"]
    for quantity in stated.keys() & CONDITIONS:
        notes.conditions.setdefault(quantity, {})[number] = stated[quantity]
    repeats_header = all(cells[column.index].strip() == column.heading for column in columns)
    if not any(stated.values()) and not repeats_header:
        notes.skipped.append(number)
