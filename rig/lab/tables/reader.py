"""Opens a table of any supported kind, and returns the columns that are asked for."""

import io
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rig import units
from rig.errors import InputError
from rig.lab.tables.body import read_body
from rig.lab.tables.cells import Row
from rig.lab.tables.choice import (
    TIME,
    Need,
    choose_columns,
    with_doubts_told,
    without_empty_columns,
)
from rig.lab.tables.delimited import text_rows
from rig.lab.tables.hints import Hints
from rig.lab.tables.layout import find_layout
from rig.lab.tables.quantities import KINDS
from rig.lab.tables.table import Table
from rig.lab.tables.workbook import is_workbook, sheets_of
from rig.text import decoded, open_bytes

_HEAD_ROWS = 300
_HOUR = 3600.0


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
            raise InputError("has no readings; it needs a header, then rows of two numbers or more")
        body = [cells for number, cells in head if number >= layout.first_row]
        columns = choose_columns(layout, body, wanted, [TIME, *needs], hints)
        table = read_body(chain(head, rows), layout, columns, hints, separator)
        table = with_doubts_told(without_empty_columns(table, needs), layout, columns, hints)
        return _in_time_order(table)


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
