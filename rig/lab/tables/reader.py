"""Opens a table of any supported kind, and returns the columns that are asked for."""

import io
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rig import units
from rig.errors import InputError
from rig.lab.tables.body import read_body
from rig.lab.tables.cells import Row, is_missing
from rig.lab.tables.clock import is_clock
from rig.lab.tables.delimited import text_rows
from rig.lab.tables.hints import Hints
from rig.lab.tables.layout import Column, Layout, find_columns, find_layout
from rig.lab.tables.quantities import KINDS
from rig.lab.tables.table import Table
from rig.lab.tables.workbook import is_workbook, sheets_of
from rig.text import decoded, open_bytes

_HEAD_ROWS = 300
_HOUR = 3600.0


@dataclass(frozen=True)
class Need:
    """Quantities of which a table must have one."""

    quantities: Sequence[str]
    otherwise: str = ""
    """A further remedy for a table that has none."""


_TIME = Need(["time"])


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Puts the file's name before the errors raised within."""
    try:
        yield
    except InputError as error:
        named = str(error).startswith(f"{path}: ")
        raise InputError(str(error) if named else f"{path}: {error}") from None


def read_table(path: Path, needs: Sequence[Need], extras: Collection[str], hints: Hints) -> Table:
    """Every row of the result has a time."""
    wanted = {"time", "date", *extras, *(q for need in needs for q in need.quantities)}
    _check_hints(hints, wanted)
    with open_bytes(path) as file, blaming(path), _opened(file, path, hints) as opened:
        head, rows, separator = opened
        layout = find_layout(head)
        if layout is None:
            raise InputError("has no readings; it needs a header, then rows of numbers")
        body = [cells for number, cells in head if number >= layout.first_row]
        columns = _choose(layout, body, wanted, [_TIME, *needs], hints)
        table = read_body(chain(head, rows), layout, columns, hints, separator)
        return _in_time_order(_without_empty_columns(table, needs))


def _check_hints(hints: Hints, wanted: set[str]) -> None:
    for quantity in (*hints.columns, *hints.units):
        if quantity not in wanted:
            known = ", ".join(name for name in KINDS if name in wanted)
            raise InputError(f"{quantity!r} is not a quantity that is read; choose from: {known}")
    for quantity, unit in hints.units.items():
        if (kind := KINDS[quantity]) and not (quantity == "time" and ":" in unit):
            units.conversion(unit, kind, any_case=True)


@contextmanager
def _opened(
    file: io.BufferedReader, path: Path, hints: Hints
) -> Iterator[tuple[list[Row], Iterator[Row], str]]:
    """The first rows, the rest, and the separator if there is one."""
    if not is_workbook(file):
        with decoded(file, path) as stream:
            rows, separator = text_rows(stream)
            yield list(islice(rows, _HEAD_ROWS)), rows, separator
        return
    with sheets_of(file) as sheets:
        names = [n for n in sheets if not hints.sheet or n.casefold() == hints.sheet.casefold()]
        heads = {name: list(islice(sheets[name], _HEAD_ROWS)) for name in names}
        if len(names) > 1:
            names = [name for name in names if (at := find_layout(heads[name])) and at.score]
        if len(names) != 1:
            listed = ", ".join(map(repr, names or sheets))
            raise InputError(f"choose a sheet with --sheet; there are {listed}")
        yield heads[names[0]], sheets[names[0]], ""


def _choose(
    layout: Layout, body: list[list[str]], wanted: set[str], needs: list[Need], hints: Hints
) -> dict[str, Column]:
    found = find_columns(layout, wanted, hints)

    def cells_of(column: Column) -> list[str]:
        return [c for cells in body for c in cells[column.index :][:1] if not is_missing(c)]

    dates, times = found.pop("date", [])[:1], found.get("time", [])
    if dates and not times:
        found["time"] = [replace(dates[0], quantity="time")]
    elif dates and any(is_clock(cell) and len(cell) < 16 for cell in cells_of(times[0])):
        found["date"] = dates
    for need in needs:
        either = need.quantities
        # A guess from the unit only stands in where nothing is named.
        if any(not found[q][0].guessed for q in either if q in found):
            found = {q: c for q, c in found.items() if q not in either or not c[0].guessed}
        elif found.keys().isdisjoint(either):
            raise InputError(
                f"has no column for {' or '.join(either)}; {layout.listing()}."
                f" Name one with --column {either[0]}=HEADING or =NUMBER{need.otherwise}"
            )
    for quantity, columns in found.items():
        if len(columns) > 1:
            headings = " and ".join(f"{c.index + 1} {c.heading!r}" for c in columns[:6])
            raise InputError(
                f"columns {headings} could each be the {quantity};"
                f" choose one with --column {quantity}=NUMBER"
            )
    return {
        quantity: replace(column, unit=hints.units.get(quantity, column.unit))
        for quantity, (column,) in found.items()
    }


def _without_empty_columns(table: Table, needs: Sequence[Need]) -> Table:
    values = {q: column for q, column in table.values.items() if np.isfinite(column).any()}
    for need in [_TIME, *needs]:
        if values.keys().isdisjoint(need.quantities):
            heading = next(table.columns[q].heading for q in need.quantities if q in table.columns)
            raise InputError(f"column {heading!r} has no readings; fill it in")
    table = replace(table, values=values, columns={q: table.columns[q] for q in values})
    for quantity, column in table.columns.items():
        if column.guessed:
            table = table.warned(
                f"Column {column.heading!r} was taken for the {quantity} because of its unit."
                f" If it is not, give --column {quantity}=none."
            )
    return table


def _in_time_order(table: Table) -> Table:
    untimed = np.isnan(table.values["time"])
    if untimed.any():
        text = (
            f"Rows with no time were skipped: {untimed.sum()}, from row {table.rows[untimed][0]}."
        )
        table = table.take(~untimed).warned(text)
    steps = np.diff(table.values["time"])
    if (steps <= 0).all():  # newest first
        return table.take(slice(None, None, -1))
    if table.first_days is not None:
        for index in np.flatnonzero((steps < -0.9 * _HOUR) & (steps > -_HOUR))[:20]:
            if table.values["time"][index + 1] >= 1800:  # else a stopwatch was started again
                table.values["time"][index + 1 :] += _HOUR
                row = table.rows[index + 1]
                table = table.warned(
                    f"The clock was put back an hour at row {row}; that is undone."
                )
    return table
