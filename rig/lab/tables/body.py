"""Reads the rows under the header into columns, a batch at a time, so that memory stays small."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from rig.errors import InputError
from rig.lab.arrays import Array
from rig.lab.tables.cells import Row, is_blank, is_datum, is_missing, is_summary
from rig.lab.tables.clock import Clock, is_clock
from rig.lab.tables.headings import meanings, unit_in
from rig.lab.tables.hints import Hints
from rig.lab.tables.layout import Column, Layout
from rig.lab.tables.numbers import CellError, Numbers, UnitMissingError, decimal_mark
from rig.lab.tables.quantities import LABELS
from rig.lab.tables.table import Table

_BATCH_ROWS = 20_000
_NOTES_SHOWN = 5


class _Labels:
    """Numbers a column's words in their order of appearance."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def read(self, cells: Sequence[str]) -> Array:
        numbers = self.numbers
        words = map(str.strip, cells)
        return np.array(
            [numbers.setdefault(w, len(numbers)) if w else np.nan for w in words], float
        )


def read_body(
    rows: Iterator[Row], layout: Layout, columns: dict[str, Column], hints: Hints, separator: str
) -> Table:
    notes: list[int] = []
    rows = _data_rows(rows, layout, list(columns.values()), separator, notes)
    batch = list(islice(rows, _BATCH_ROWS))
    if not batch:
        raise InputError("has no readings under its header")
    readers = _readers(batch, columns, hints, separator)
    parts: dict[str, list[Array]] = {quantity: [] for quantity in readers}
    numbers = []
    while batch:
        numbers.append(np.array([number for number, _ in batch], dtype=np.int32))
        for quantity, reader in readers.items():
            column = columns[quantity]
            try:
                parts[quantity].append(reader.read(_cells(batch, quantity, columns)))
            except CellError as error:
                place = f"row {batch[error.position][0]}, column {column.heading!r}"
                raise InputError(f"{place}: {error}") from None
            except UnitMissingError as error:
                raise InputError(f"column {column.heading!r} {error}") from None
        batch = list(islice(rows, _BATCH_ROWS))
    values = {quantity: np.concatenate(parts.pop(quantity)) for quantity in readers}
    first_days = None
    if isinstance(clock := readers["time"], Clock):
        values["time"], first_days = clock.finish(values["time"], hints.dates)
    shown = ", ".join(map(str, notes[:_NOTES_SHOWN])) + " and more" * (len(notes) > _NOTES_SHOWN)
    return Table(
        values=values,
        rows=np.concatenate(numbers),
        columns={
            quantity: replace(columns[quantity], unit=getattr(reader, "unit", None))
            for quantity, reader in readers.items()
        },
        labels={q: list(r.numbers) for q, r in readers.items() if isinstance(r, _Labels)},
        first_days=first_days,
        warnings=[f"Rows of text or totals were skipped: {shown}."] if notes else [],
    )


def _data_rows(
    rows: Iterator[Row], layout: Layout, columns: list[Column], separator: str, notes: list[int]
) -> Iterator[Row]:
    """Rows of readings, padded to the header's width. The numbers of the rest go into `notes`."""
    width = len(layout.headings)
    named = max((n for n, heading in enumerate(layout.headings, 1) if heading), default=width)
    if separator != ",":  # only a decimal comma spills into a column that has no name
        named = width
    measured = [column.index for column in columns if column.quantity not in LABELS]
    time = next(column.index for column in columns if column.quantity == "time")
    for number, cells in rows:
        if number < layout.first_row:
            continue
        if len(cells) > named and separator and is_datum(cells[named]):
            raise InputError(
                f"row {number}: has more cells than the header; name every column, and put"
                " numbers with decimal commas in quotes or between semicolons"
            )
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        if not (cells[0][:1].isdigit() and cells[time][:1].isdigit()):
            if is_blank(cells):
                continue
            if any(map(is_summary, cells)) or not any(is_datum(cells[i]) for i in measured):
                if not all(map(is_missing, cells)):
                    _refuse_new_header(number, cells, columns)
                    notes.append(number)
                continue
        yield number, cells


def _refuse_new_header(number: int, cells: list[str], columns: list[Column]) -> None:
    for column in columns:
        cell = cells[column.index].strip()
        is_heading = any(meaning.unit for meaning in meanings(cell))
        if is_heading and unit_in(cell, column.quantity) != unit_in(
            column.heading, column.quantity
        ):
            raise InputError(
                f"row {number}: {cell!r} starts a table with other columns or units;"
                " keep to the first header, or split the file there"
            )


def _readers(
    batch: list[Row], columns: dict[str, Column], hints: Hints, separator: str
) -> dict[str, Clock | Numbers | _Labels]:
    numeric = [column.index for column in columns.values() if column.quantity not in LABELS]
    sample = batch[:: len(batch) // 500 + 1]
    mark = hints.decimal or decimal_mark([cells[i] for _, cells in sample for i in numeric])
    readers: dict[str, Clock | Numbers | _Labels] = {}
    for quantity, column in columns.items():
        if quantity in LABELS:
            readers[quantity] = _Labels()
        elif quantity == "time" and any(is_clock(cells[column.index]) for _, cells in sample):
            readers[quantity] = Clock(column.unit)
        elif quantity != "date":
            readers[quantity] = Numbers(column, mark, points=separator != ";")
    return readers


def _cells(batch: list[Row], quantity: str, columns: dict[str, Column]) -> list[str]:
    index = columns[quantity].index
    if quantity != "time" or "date" not in columns:
        return [cells[index] for _, cells in batch]
    date = columns["date"].index
    # A spreadsheet's date comes with a time of midnight.
    pairs = ((cells[date].removesuffix(" 00:00:00"), cells[index]) for _, cells in batch)
    return [time if is_missing(time) else f"{day} {time}" for day, time in pairs]
