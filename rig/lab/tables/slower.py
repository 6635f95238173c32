"""Columns that are read at a steady pace of their own, less often than the others.

A straight line joins their readings. A start or a stop between two of them is put where the
quicker columns show it.
"""

from collections.abc import Sequence

import numpy as np

from rig.lab.arrays import Array, Mask, filled_down
from rig.lab.tables.quantities import FLOWS, HELD, NOT_MEASURED, TOTALS
from rig.lab.tables.table import DataTable

LATE = 1.5  # times the usual step between rows: a reading has been left out
_OUTAGE = 2.5  # times a column's own period: more than one reading is missing
_JUMP = 4.0  # times the smaller of two readings: no cake changes so fast, but a start or stop does
_CLEAR_STIR = 0.03  # of a column's range from one row to the next, which is above its noise
_FIRST_RUSH = 4.0  # times a meter's first reading: the most that it is traced back to


def is_slower(time: Array, values: Array, step: float) -> bool:
    intervals = np.diff(time[~np.isnan(values)])
    if len(intervals) < 2:
        return False
    usual = np.median(intervals)
    is_steady = np.mean(np.abs(intervals - usual) <= max(0.25 * usual, step / 2)) > 0.8
    return bool(is_steady and usual > LATE * step)


def jumps(levels: Array) -> Mask:
    """For each reading but the first, whether the filter started or stopped just before it."""
    sizes = np.abs(levels)
    larger = np.maximum(sizes[1:], sizes[:-1])
    smaller = np.minimum(sizes[1:], sizes[:-1])
    clear = _CLEAR_STIR * np.nanmax(sizes, initial=0)
    is_jump: Mask = larger > np.maximum(_JUMP * smaller, clear)
    return is_jump


def fill(table: DataTable, slow: Sequence[str]) -> None:
    if not slow:
        return
    time = table.values["time"]
    stir = _stir(table, slow)
    for quantity in slow:
        column = table.values[quantity]
        rows = np.flatnonzero(~np.isnan(column))
        read = np.where(np.isinf(column[rows]), np.nan, column[rows])
        if quantity in HELD:
            filled = filled_down(column)
            changes = np.abs(np.diff(read)) > 0
        else:
            filled = _lines(time, time[rows], read)
            changes = _starts_or_stops(read) if quantity in TOTALS else jumps(read)
        for index in np.flatnonzero(changes).tolist():
            first, last = rows[index : index + 2]
            row = first + 1 + int(stir[first + 1 : last + 1].argmax())
            if stir[row] < _CLEAR_STIR or np.isnan(filled[first:last]).any():
                continue
            if quantity in TOTALS:
                is_start = not read[index] > read[max(index - 1, 0)]
                _gain_within(
                    filled, time, (first, last), (row - 1, last) if is_start else (first, row)
                )
                continue
            filled[first:row] = read[index]
            filled[row:last] = read[index + 1]
            if quantity in FLOWS and index + 2 < len(rows):
                _trace_back(filled, time, slice(row, last), rows[index + 2])
        table.values[quantity] = filled


def _stir(table: DataTable, slow: Sequence[str]) -> Array:
    """How much the other columns have changed since the row above, as shares of their ranges."""
    stir = np.zeros(len(table.rows))
    for quantity, values in table.values.items():
        if quantity in slow or (quantity in NOT_MEASURED and quantity not in HELD):
            continue
        if not (quantity in (*FLOWS, *TOTALS, *HELD) or quantity.endswith("pressure")):
            continue
        values = filled_down(np.where(np.isinf(values), np.nan, values))
        if quantity in TOTALS:
            values = np.diff(values, prepend=np.nan).clip(min=0)
        changes = np.nan_to_num(np.abs(np.diff(values)))
        stir[1:] += changes > 0 if quantity in HELD else changes / (np.nanmax(np.abs(values)) or 1)
    return stir


def _lines(time: Array, times: Array, read: Array) -> Array:
    """Not across an outage."""
    period = np.median(np.diff(times))
    filled = np.interp(time, times, read)
    gaps = np.flatnonzero(np.diff(times) > _OUTAGE * period)
    firsts = np.searchsorted(time, times[gaps], "right")
    for first, last in zip(firsts, np.searchsorted(time, times[gaps + 1]), strict=True):
        filled[first:last] = np.nan
    filled[(time < times[0] - period) | (time > times[-1] + period)] = np.nan
    return filled


def _starts_or_stops(total: Array) -> Mask:
    """For each reading but the first, whether it brings a gain with a rest before or after it."""
    gains = np.diff(total)
    rests = gains == 0
    is_beside_rest: Mask = np.append(False, rests[:-1]) | np.append(rests[1:], False)
    return is_beside_rest & (gains > 0)


def _gain_within(
    total: Array, time: Array, read: tuple[int, int], flowing: tuple[int, int]
) -> None:
    """Both pairs are rows."""
    between = slice(*read)
    total[between] = np.interp(time[between], time[list(flowing)], total[list(read)])


def _trace_back(flow: Array, time: Array, unread: slice, second: int) -> None:
    """From the first two readings of a falling flow, since 1/flow² grows evenly (Ruth)."""
    first = unread.stop
    if 0 < flow[second] < flow[first]:
        growth = ((flow[first] / flow[second]) ** 2 - 1) / (time[second] - time[first])
        share = 1 - growth * (time[first] - time[unread])
        flow[unread] = flow[first] / np.sqrt(share.clip(min=_FIRST_RUSH**-2))
