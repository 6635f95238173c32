"""Reads a table of any supported kind, and returns the columns that are asked for."""

import io
import os
import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rig import units
from rig.errors import InputError
from rig.lab.tables.bad_readings import without_backflow, without_dropouts
from rig.lab.tables.body import Body, read_body
from rig.lab.tables.cells import Row
from rig.lab.tables.choice import TIME, Choice, Chooser, Need
from rig.lab.tables.columns import form_with_unit, with_rig_columns
from rig.lab.tables.doubts import Doubt, DoubtError
from rig.lab.tables.hints import Hints
from rig.lab.tables.joining import from_sheets, one_after_another
from rig.lab.tables.layout import Layout, find_layout
from rig.lab.tables.notes import without_pressure
from rig.lab.tables.order import in_time_order
from rig.lab.tables.quantities import CONDITIONS, KINDS, STANDS_FOR
from rig.lab.tables.series import find_series, read_series
from rig.lab.tables.sheets import Sheet, opened
from rig.lab.tables.sparse import filled_in
from rig.lab.tables.table import DataTable, is_vacuum
from rig.text import open_bytes

_ROWS_BETWEEN_REPORTS = 5_000
_LEAST_VACUUM = 3e3  # Pa. Less may be the zero error of a gauge in an open line

Lacking = Callable[[set[str]], list[Doubt]]
"""From the quantities that a table gives, in columns or in notes, to what else must be given."""
Progress = Callable[[float], None]
"""Is told the share of the work that is done."""


@contextmanager
def errors_naming(place: Path | str) -> Iterator[None]:
    """Puts the file's name before the errors raised within."""
    try:
        yield
    except InputError as error:
        named = str(error).startswith(f"{place}: ")
        raise InputError(str(error) if named else f"{place}: {error}") from None


def read_table(
    path: Path,
    needs: Sequence[Need],
    extras: Collection[str],
    hints: Hints,
    lacking: Lacking = lambda _: [],
    *,
    several_tests: bool = True,
    most_rows: int | None = None,
    progress: Progress | None = None,
) -> DataTable:
    """Every row of the result has a time.

    Tests that stand side by side, or on a sheet each, come one after another.
    """
    wanted = {*TIME.quantities, "date", *extras, *(q for need in needs for q in need.quantities)}
    wanted |= hints.rig_columns.keys()
    _check_hints(hints, wanted)
    with open_bytes(path) as file, errors_naming(path), opened(file, path, hints.sheet) as sheets:
        reader = _Reader(file, needs, wanted, hints, lacking, several_tests, most_rows, progress)
        if len(sheets) == 1:
            return reader.read(sheets[0])
        if not several_tests:
            listed = ", ".join(repr(sheet.name) for sheet in sheets)
            raise DoubtError([Doubt(f"has several sheets: {listed}", "--sheet NAME")])
        tables = {}
        for sheet in sheets:
            with errors_naming(f"sheet {sheet.name!r} (--sheet NAME reads one alone)"):
                tables[sheet.name] = reader.read(sheet)
        return from_sheets(tables)


def _check_hints(hints: Hints, wanted: set[str]) -> None:
    for quantity in (*hints.columns, *hints.units):
        if quantity not in wanted:
            known = ", ".join(name for name in KINDS if name in wanted)
            raise InputError(f"{quantity!r} is not a quantity that is read; choose from: {known}")
    for quantity, unit in hints.units.items():
        if (kind := KINDS.get(quantity)) and not form_with_unit(unit, quantity):
            units.conversion(unit, kind, any_case=True)  # for its message


@dataclass
class _Reader:
    file: io.BufferedReader
    needs: Sequence[Need]
    wanted: set[str]
    hints: Hints
    lacking: Lacking
    several_tests: bool
    most_rows: int | None
    progress: Progress | None
    share_of_reading: float = 1.0
    """Of all the work. Rows of tags are gone through a second time."""

    def read(self, sheet: Sheet) -> DataTable:
        layout = find_layout(sheet.head)
        if layout is None:
            raise InputError("has no readings; it needs a header, then rows of two numbers or more")
        if pressure := without_pressure(sheet.name)[1]:
            layout = replace(layout, stated={"pressure": pressure} | layout.stated)
        choice, body = self._body(sheet, layout)
        body = replace(body, tests=[*map(_with_vacuum_as_drop, body.tests)])
        stated = {name: value for name in CONDITIONS if (value := layout.stated.get(name))}
        stated = body.stated | stated
        given = {STANDS_FOR.get(q, q) for q in choice.sets[0].columns} | {*stated}
        given |= {name for test in body.tests for name in test.values.keys() & {"pressure"}}
        with_stated_pressure = body.states_pressure and "pressure" not in self.hints.columns
        given |= {"stated_pressure"} if with_stated_pressure else set()
        if doubts := [*body.doubts, *self.lacking(given)]:
            raise DoubtError(doubts)
        tests = [self._finished(body.tests.pop(0), body.is_ordered) for _ in choice.sets]
        table = one_after_another(tests, [one.name for one in choice.sets])
        if not with_stated_pressure:
            table.values.pop("stated_pressure", None)
        _require_possible(stated, table)
        self._tell(1.0)
        # Where each signal has rows of its own, one may only come after all those of another.
        is_beginning = self.most_rows is not None and (body.is_interleaved or not body.is_ordered)
        warnings = [*table.warnings, *choice.warnings]
        return replace(table, stated=stated, is_beginning=is_beginning, warnings=warnings)

    def _body(self, sheet: Sheet, layout: Layout) -> tuple[Choice, Body]:
        first_rows = [cells for number, cells in sheet.head if number >= layout.first_row]
        rows = self._reporting(islice(chain(sheet.head, sheet.rest), self.most_rows))
        with ExitStack() as stack:
            self.share_of_reading = 0.5
            series = find_series(
                layout, first_rows, rows, lambda: stack.enter_context(tempfile.TemporaryFile())
            )
            if series:
                choice = self._choice(series.layout, series.first_rows, side_by_side=False)
                return choice, read_series(
                    series, choice, self.hints, sheet.separator, lambda x: self._tell(0.5 + x / 2)
                )
        self.share_of_reading = 1.0
        choice = self._choice(layout, first_rows, side_by_side=self.several_tests)
        try:
            return choice, read_body(rows, layout, choice, self.hints, sheet.separator)
        except InputError as error:
            note = ". The table runs across, so a row here is a column" * sheet.is_transposed
            raise InputError(f"{error}{note}") from None

    def _choice(self, layout: Layout, first_rows: list[list[str]], *, side_by_side: bool) -> Choice:
        chooser = Chooser(layout, first_rows, with_rig_columns(self.hints, layout))
        return chooser.choose(self.wanted, self.needs, side_by_side=side_by_side)

    def _reporting(self, rows: Iterator[Row]) -> Iterator[Row]:
        size = os.fstat(self.file.fileno()).st_size
        for row in rows:
            if size and self.file.seekable():
                self._tell(self.share_of_reading * self.file.tell() / size)
            yield row
            yield from islice(rows, _ROWS_BETWEEN_REPORTS)

    def _tell(self, share: float) -> None:
        if self.progress:
            self.progress(share)

    def _finished(self, table: DataTable, is_ordered: bool) -> DataTable:
        table = _without_empty_columns(table, self.needs)
        if not is_ordered:
            table = in_time_order(table, self.hints.zone)
        is_log = is_ordered or table.is_log or bool(table.first_days) or not self.several_tests
        if table.is_log and "test" not in table.values:
            table = without_dropouts(table)
        return without_backflow(filled_in(table, is_log=is_log))


def _with_vacuum_as_drop(table: DataTable) -> DataTable:
    """A lone gauge behind the filter shows the whole drop, if it reads below zero."""
    values, columns = table.values, table.columns
    outlet = values.get("outlet_pressure")
    if outlet is not None and values.keys().isdisjoint({"pressure", "inlet_pressure"}):
        read = outlet[np.isfinite(outlet)]
        if read.sum() < 0 and np.median(read[read < 0]) < -_LEAST_VACUUM and is_vacuum(read):
            values["pressure"] = values.pop("outlet_pressure")
            columns["pressure"] = columns.pop("outlet_pressure")
    return table


def _require_possible(stated: dict[str, float], table: DataTable) -> None:
    for quantity in CONDITIONS:
        kind = KINDS[quantity]
        assert kind is not None
        column = table.values.get(quantity, np.array([stated.get(quantity, 0.0)]))
        for value in (np.nanmin(column), np.nanmax(column)):
            units.require_possible(float(value), kind, f"the table's {quantity}")


def _without_empty_columns(table: DataTable, needs: Sequence[Need]) -> DataTable:
    empty = [quantity for quantity, column in table.values.items() if not np.isfinite(column).any()]
    for need in [TIME, *needs]:
        if (table.values.keys() - empty).isdisjoint(need.quantities):
            headings = (table.columns[q].heading for q in need.quantities if q in table.columns)
            raise InputError(f"column {next(headings, need.quantities[0])!r} has no readings")
    for quantity in empty:
        for by_quantity in (table.values, table.columns, table.labels):
            by_quantity.pop(quantity, None)
    return table
