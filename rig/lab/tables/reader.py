"""Opens a table of any supported kind, and returns the columns that are asked for."""

import io
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rig import units
from rig.errors import InputError
from rig.lab.tables.body import read_body
from rig.lab.tables.cells import Row
from rig.lab.tables.choice import TIME, Chooser, ColumnSet, Need
from rig.lab.tables.columns import form_with_unit
from rig.lab.tables.delimited import text_of, text_rows
from rig.lab.tables.doubts import Doubt, DoubtError
from rig.lab.tables.hints import Hints
from rig.lab.tables.layout import find_layout, transposed
from rig.lab.tables.quantities import KINDS, STANDS_FOR
from rig.lab.tables.table import DataTable
from rig.lab.tables.totals import with_totals
from rig.lab.tables.workbook import is_workbook, sheets_of
from rig.text import open_bytes

_HEAD_ROWS = 300
_HOUR = 3600.0

Lacking = Callable[[set[str]], list[Doubt]]
"""From the quantities that a table gives, in columns or in notes, to what else must be given."""


@dataclass(frozen=True)
class _Sheet:
    head: list[Row]
    rest: Iterator[Row]
    separator: str = ""
    doubts: list[Doubt] = field(default_factory=list)
    is_transposed: bool = False


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Puts the file's name before the errors raised within."""
    try:
        yield
    except InputError as error:
        named = str(error).startswith(f"{path}: ")
        raise InputError(str(error) if named else f"{path}: {error}") from None


def read_table(
    path: Path,
    needs: Sequence[Need],
    extras: Collection[str],
    hints: Hints,
    lacking: Lacking = lambda _: [],
    *,
    several_tests: bool = True,
) -> DataTable:
    """Every row of the result has a time. Tests that stand side by side come one after another."""
    wanted = {*TIME.quantities, "date", *extras, *(q for need in needs for q in need.quantities)}
    _check_hints(hints, wanted)
    with open_bytes(path) as file, errors_naming(path), _opened(file, path, hints) as sheet:
        layout = find_layout(sheet.head)
        if layout is None:
            raise InputError("has no readings; it needs a header, then rows of two numbers or more")
        first_rows = [cells for number, cells in sheet.head if number >= layout.first_row]
        choice = Chooser(layout, first_rows, hints).choose(
            wanted, needs, side_by_side=several_tests
        )
        try:
            body = read_body(chain(sheet.head, sheet.rest), layout, choice, hints, sheet.separator)
        except InputError as error:
            note = ". The table runs across, so a row here is a column" * sheet.is_transposed
            raise InputError(f"{error}{note}") from None
        stated = {quantity: value for quantity, value in layout.stated.items() if value}
        stated.pop("pressure", None)
        given = {STANDS_FOR.get(q, q) for q in choice.sets[0].columns} | {*stated}
        with_stated_pressure = body.states_pressure and "pressure" not in hints.columns
        given |= {"stated_pressure"} if with_stated_pressure else set()
        if doubts := [*sheet.doubts, *body.doubts, *lacking(given)]:
            raise DoubtError(doubts)
        table = _joined([_in_time_order(test, needs) for test in body.tests], choice.sets)
        if not with_stated_pressure:
            table.values.pop("stated_pressure", None)
        return replace(table, stated=stated, warnings=[*table.warnings, *choice.warnings])


def _check_hints(hints: Hints, wanted: set[str]) -> None:
    for quantity in (*hints.columns, *hints.units):
        if quantity not in wanted:
            known = ", ".join(name for name in KINDS if name in wanted)
            raise InputError(f"{quantity!r} is not a quantity that is read; choose from: {known}")
    for quantity, unit in hints.units.items():
        if (kind := KINDS[quantity]) and not form_with_unit(unit, quantity):
            units.conversion(unit, kind, any_case=True)  # for its message


@contextmanager
def _opened(file: io.BufferedReader, path: Path, hints: Hints) -> Iterator[_Sheet]:
    if not is_workbook(file):
        with text_of(file, path) as stream:
            yield _upright(*text_rows(stream))
        return
    with sheets_of(file) as rows:
        names = [n for n in rows if not hints.sheet or n.casefold() == hints.sheet.casefold()]
        sheets = {name: _upright(rows[name], "") for name in names}
        if len(names) > 1:
            names = [name for name in names if (at := find_layout(sheets[name].head)) and at.score]
        listed = ", ".join(map(repr, names or rows))
        if not names:
            raise InputError(f"choose a sheet with --sheet; there are {listed}")
        # A name with anything that a shell would act on is not offered for pasting.
        example = f'"{names[0]}"' if names[0].replace(" ", "").isalnum() else "NAME"
        doubt = Doubt(f"needs a --sheet; there are {listed}", f"--sheet {example}")
        yield replace(sheets[names[0]], doubts=[doubt] if names[1:] else [])


def _upright(rows: Iterator[Row], separator: str) -> _Sheet:
    head = list(islice(rows, _HEAD_ROWS))
    if len(head) < _HEAD_ROWS and (turned := transposed(head)):
        layout = find_layout(head)
        if layout is None or not layout.names_a_test:
            return _Sheet(turned[:_HEAD_ROWS], iter(turned[_HEAD_ROWS:]), separator, [], True)
    return _Sheet(head, rows, separator)


def _joined(tests: list[DataTable], sets: list[ColumnSet]) -> DataTable:
    if len(tests) == 1:
        return tests[0]
    quantities = dict.fromkeys(quantity for test in tests for quantity in test.values)
    values = {
        q: np.concatenate([t.values.get(q, np.full(len(t.rows), np.nan)) for t in tests])
        for q in quantities
    }
    values["test"] = np.repeat(np.arange(len(tests), dtype=float), [len(t.rows) for t in tests])
    columns = {
        quantity: replace(column, heading=", ".join(headings))
        for quantity, column in tests[0].columns.items()
        for headings in [{t.columns.get(quantity, column).heading: None for t in tests}]
    }
    return replace(
        tests[0],
        values=values,
        rows=np.concatenate([test.rows for test in tests]),
        columns=columns,
        labels={"test": [one.name for one in sets]},
        warnings=list(dict.fromkeys(text for test in tests for text in test.warnings)),
    )


def _without_empty_columns(table: DataTable, needs: Sequence[Need]) -> DataTable:
    values = {q: column for q, column in table.values.items() if np.isfinite(column).any()}
    for need in [TIME, *needs]:
        if values.keys().isdisjoint(need.quantities):
            heading = next(table.columns[q].heading for q in need.quantities if q in table.columns)
            raise InputError(f"column {heading!r} has no readings; fill it in")
    columns = {quantity: column for quantity, column in table.columns.items() if quantity in values}
    labels = {quantity: words for quantity, words in table.labels.items() if quantity in values}
    return replace(table, values=values, columns=columns, labels=labels)


def _in_time_order(table: DataTable, needs: Sequence[Need]) -> DataTable:
    table = _without_empty_columns(table, needs)
    if "time" in table.values and _is_newest_first(table):
        table = table.take(slice(None, None, -1))
    table = with_totals(table)
    untimed = np.isnan(table.values["time"])
    if untimed.any():
        text = (
            f"Rows with no time were skipped: {untimed.sum()}, from row {table.rows[untimed][0]}."
        )
        table = table.take(~untimed).warned(text)
    if table.first_days is not None:
        steps = np.diff(table.values["time"])
        for index in np.flatnonzero((steps < -0.9 * _HOUR) & (steps > -_HOUR))[:20]:
            if table.values["time"][index + 1] >= 1800:  # else a stopwatch was started again
                table.values["time"][index + 1 :] += _HOUR
                row = table.rows[index + 1]
                table = table.warned(
                    f"The clock was put back an hour at row {row}; that is undone."
                )
    return table


def _is_newest_first(table: DataTable) -> bool:
    time = table.values["time"]
    steps = np.diff(time[np.isfinite(time)])
    return bool((steps <= 0).all() and steps.any())
