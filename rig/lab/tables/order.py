"""Puts a table's rows in the order of true time, with one row for each moment of a log."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.lab.arrays import Array
from rig.lab.tables.clock import HOUR
from rig.lab.tables.summer_time import ClockChange, find_changes, without_changes
from rig.lab.tables.table import DataTable
from rig.lab.tables.totals import with_totals

_FEW_CLASHES = 20  # as when a clock is set right by a few minutes


def in_time_order(
    table: DataTable, zone: datetime.tzinfo | None, changes: Sequence[ClockChange] | None = None
) -> DataTable:
    """`zone` is the one that the user gave. `changes` are those that another column has shown."""
    if "time" in table.values and _is_newest_first(table):
        table = table.take(slice(None, None, -1))
    table = with_totals(table)
    untimed = np.isnan(table.values["time"])
    if untimed.any():
        text = (
            f"Rows with no time were skipped: {untimed.sum()}, from row {table.rows[untimed][0]}."
        )
        table = table.keep(~untimed).warned(text)
    if table.first_days is not None and table.zone is None:
        if changes is None:
            changes = find_changes(table.values["time"], table.first_days, zone)
            changes = [change for change in changes if zone or not _is_overlap(table, change)]
        table = replace(_undo(table, changes), zone=zone)
    if table.first_days and table.is_log and "test" not in table.values:
        table = _sorted(table)
    return _one_row_a_moment(table)


def _is_newest_first(table: DataTable) -> bool:
    time = table.values["time"]
    steps = np.diff(time[np.isfinite(time)])
    if table.first_days and table.is_log:  # its clock may have been put back
        return bool(np.sum(steps < 0) > 10 * np.sum(steps > 0))
    return bool((steps <= 0).all() and steps.any())


def _is_overlap(table: DataTable, change: ClockChange) -> bool:
    """Exports that were pasted together may share an hour too, but with the same readings."""
    wall = table.values["time"]
    rows = np.flatnonzero((wall >= change.hour) & (wall < change.hour + HOUR))
    rows = rows[np.argsort(wall[rows], kind="stable")]
    twice = np.flatnonzero(np.diff(wall[rows]) == 0)
    columns = [values[rows] for quantity, values in table.values.items() if quantity != "time"]
    are_alike = all(np.array_equal(v[twice], v[twice + 1], equal_nan=True) for v in columns)
    have_moved = any((np.abs(np.diff(values[twice])) > 0).any() for values in columns)
    return are_alike and have_moved


def _undo(table: DataTable, changes: Sequence[ClockChange]) -> DataTable:
    wall = table.values["time"]
    for change in changes:
        if (later := wall >= change.hour).any():
            way = "forward" if change.shift > 0 else "back"
            when = table.time_text(change.hour + HOUR * (change.shift < 0))
            row = table.rows[later][0]
            text = f"The clock was put {way} an hour at {when}, near row {row}; that is undone."
            table = table.warned(text)
    values = table.values | {"time": without_changes(wall, changes)}
    return replace(table, values=values, clock_changes=tuple(changes))


def _sorted(table: DataTable) -> DataTable:
    """Exports are pasted together with an overlap, and a historian files late values last."""
    back = np.diff(table.values["time"]) < 0
    if not back.any():
        return table
    row = table.rows[1:][back][0]
    table = table.warned(f"The time goes back at row {row}, so the rows were sorted by it.")
    table = table.keep(np.argsort(table.values["time"], kind="stable"))
    repeats = np.flatnonzero(np.diff(table.values["time"]) == 0)
    others = [values for quantity, values in table.values.items() if quantity != "time"]
    differ = np.any(
        [(v[repeats] < v[repeats + 1]) | (v[repeats] > v[repeats + 1]) for v in others], axis=0
    )
    if differ.sum() > max(_FEW_CLASHES, 0.02 * len(table.rows)):
        raise InputError(
            f"row {row}: the time goes back, and other readings follow for the same times."
            " If the clock lacks AM and PM, export it with 24 hours; otherwise split the file there"
        )
    return table


def _one_row_a_moment(table: DataTable) -> DataTable:
    time = table.values["time"]
    repeats = np.diff(time, prepend=np.nan) == 0
    if not repeats.any() or "test" in table.values:
        return table
    starts = np.flatnonzero(~repeats)
    counts = np.diff(starts, append=len(time))
    clashes = np.zeros(len(starts), dtype=bool)
    for values in table.values.values():
        clashes |= np.fmax.reduceat(values, starts) > np.fmin.reduceat(values, starts)
    if table.first_days is not None and clashes.any() and _is_cut_short(time[starts], counts):
        return _spread(table, starts, counts)
    if clashes.any() and not table.is_log:
        return table  # typed tests may share their times
    for quantity, values in table.values.items():
        # Each row of a moment may bring another column. Where two bring the same, the first holds.
        places = np.where(np.isnan(values), len(values) - 1, np.arange(len(values)))
        firsts = np.minimum(np.minimum.reduceat(places, starts), starts + counts - 1)
        table.values[quantity] = values[firsts]
    if clashes.any():
        table = table.warned(
            f"Rows that repeat a time were skipped: {np.sum(counts[clashes] - 1)},"
            f" from row {table.rows[starts[clashes][0] + 1]}."
        )
    return replace(table, rows=table.rows[starts])


def _is_cut_short(moments: Array, counts: NDArray[np.intp]) -> bool:
    """A spreadsheet saves timestamps without their seconds, and a logger without its tenths."""
    if len(moments) < 3 or np.median(counts) < 2:
        return False
    return float(np.median(np.diff(moments))) in (1.0, 60.0)


def _spread(table: DataTable, starts: NDArray[np.intp], counts: NDArray[np.intp]) -> DataTable:
    time = table.values["time"]
    tick = float(np.median(np.diff(time[starts])))
    shares = counts.astype(float)
    # The log began and ended within a tick.
    shares[[0, -1]] = np.maximum(shares[[0, -1]], np.median(counts))
    places = np.arange(len(time)) - np.repeat(starts, counts).astype(float)
    places[: counts[0]] += shares[0] - counts[0]
    table.values["time"] = time + tick * places / np.repeat(shares, counts)
    unit = "minute" if tick > 1 else "second"
    return table.warned(f"Several rows share each {unit}, and were spread evenly over it.")
