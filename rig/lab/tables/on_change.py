"""Columns that a historian stores only when they change.

Most store a value once it has left a deadband around the last, so that each holds until the next.
Some store only the corners of straight lines ("swinging door"), and so also the reading just
before each jump.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rig.lab.arrays import Array, filled_down
from rig.lab.tables.quantities import FILTRATE, FLOWS, TOTALS
from rig.lab.tables.slower import LATE, is_slower, jumps
from rig.lab.tables.table import DataTable

_SILENT_STEPS = 5  # fewer may be readings that were lost by chance
_SUDDEN = 3.0  # times the usual change or rate: it came at once, and did not creep up
_FEW_CHANGES = 8  # fewer show no deadband. They are those of a value that is set, or switched
_LEVEL = 0.1  # of a jump: a smaller change before it was no part of it
_AT_REST = 0.03  # of the high flows: a meter's zero error
_LONGEST_SILENCE = 3600.0  # s. While filtrate flows, some value moves, unless the historian is off
_MOST_ROWS = 3_200_000  # a year of ten-second rows, which fits the memory of a small computer
_MOST_GROWTH = 20  # times the rows, and these few more: further ones would only slow the fits
_SPARE_ROWS = 2000
_USUAL_SCAN = 10.0  # s
_AT_ONCE = 1e-3  # s that a jump takes


def has_rows_only_on_change(table: DataTable, measured: Collection[str], step: float) -> bool:
    """A typed table has uneven times too, but a reading of the filtrate on each row."""
    values = table.values
    time = values["time"]
    judged = [name for name in measured if name in FILTRATE or name.endswith("pressure")]
    stored = [
        name
        for name in judged
        if np.isnan(values[name]).mean() > 0.05 and is_on_change(time, values[name], step)
    ]
    is_uneven = _is_uneven(time, step)
    if is_uneven and any(name in FILTRATE for name in stored):
        return True
    columns = {name: values[name] for name in judged}
    if is_uneven and table.first_days and _is_in_lines(time, columns, _scan(time, columns)):
        return True
    # The filtrate may be on every row, since it moves most often.
    has_silences = is_uneven or _is_often_silent(time, step)
    is_irregular = any(
        np.isfinite(values[name]).sum() > 2 and not is_slower(time, values[name], step)
        for name in stored
    )
    if has_silences and is_irregular and table.first_days:
        return True
    # Or the cells are carried down.
    levels = [name for name in judged if name not in TOTALS]
    has_flow = any(name in FLOWS for name in levels)
    is_stored = is_uneven and has_flow and table.is_log
    return is_stored and all(_has_deadband(values[name]) for name in levels)


def is_on_change(time: Array, values: Array, step: float) -> bool:
    """Such a column leaves out many readings, and seldom stores the same value twice."""
    read = np.isfinite(values)
    if read.sum() <= 2:
        return bool(read.any() and read.mean() < 0.1)
    intervals = np.diff(time[read])
    if np.sum(intervals > LATE * step) < 2:
        return False
    if read.mean() < 0.1:  # a historian stores a steady value again now and then
        return True
    # No lost reading explains silences that take up most of the time.
    silences = intervals[intervals > _SILENT_STEPS * step]
    if len(silences) >= _FEW_CHANGES and silences.sum() > intervals.sum() / 2:
        return True
    if np.mean(np.diff(values[read]) == 0) >= 0.2:
        return False
    # With no deadband, a meter is silent only while it reads exactly zero.
    before_silences = values[read][:-1][intervals > _SILENT_STEPS * step]
    rests = before_silences.size > 1 and np.mean(before_silences == 0) > 0.8
    return bool(rests or _has_deadband(values))


def on_a_steady_clock(table: DataTable, measured: Collection[str]) -> DataTable:
    """With rows in the gaps, as if each value had been stored all along."""
    time = table.values["time"]
    columns = {quantity: table.values[quantity] for quantity in measured}
    scan = _scan(time, columns)
    # Values that all move slowly hide how often they are looked at, but their stamps may show it.
    tick = np.gcd.reduce(np.round(np.diff(time)).astype(int))
    step = min(scan, max(tick, _USUAL_SCAN))
    step = max(step, np.ptp(time) / min(_MOST_ROWS, _MOST_GROWTH * len(time) + _SPARE_ROWS))
    counts = np.maximum(np.round(np.diff(time) / step), 1).astype(np.intp)
    if (breaks := _breaks(time, columns, is_in_lines=_is_in_lines(time, columns, scan))).size:
        counts[breaks] = 1
        table = table.warned(
            f"The record breaks off while filtrate flows: {len(breaks)} times, from"
            f" row {table.rows[breaks[0]]}. What passed meanwhile is not known."
        )
    places = np.append(0, np.cumsum(counts))
    steady = np.interp(np.arange(places[-1] + 1), places, time)
    for quantity in table.values.keys() - {"time", *measured}:
        column = np.full(len(steady), np.nan)
        column[places] = table.values[quantity]
        table.values[quantity] = filled_down(column) if quantity == "stated_pressure" else column
    table.values.update(restored(time, columns, steady, scan))
    table.values["time"] = steady
    rows = np.repeat(table.rows, np.append(counts, 1))
    text = "Values seem to be stored only when they change, so the time between them was filled in."
    return replace(table, rows=rows, is_on_change=True).warned(text)


def restored(
    time: Array, columns: Mapping[str, Array], at: Array, scan: float
) -> Iterator[tuple[str, Array]]:
    """Each column's values at other times. A bad reading ends what came before it."""
    is_in_lines = _is_in_lines(time, columns, scan)
    for quantity, column in columns.items():
        times, values = _stored(time, column)
        if len(times) > 1 and quantity in TOTALS:
            times, values = _total_with_rests(times, values)
        elif len(times) > 1:
            lasting = _time_of_change(times, values, scan)
            if is_in_lines:
                is_held = jumps(values) & ((quantity in FLOWS) | (np.diff(np.abs(values)) < 0))
                lasting[~is_held & np.isfinite(np.diff(values))] = np.inf
            holds = np.flatnonzero(lasting < np.diff(times))
            times = np.insert(times, holds + 1, times[holds + 1] - lasting[holds])
            values = np.insert(values, holds + 1, values[holds])
        yield quantity, np.interp(at, times, values, left=np.nan)


def _stored(time: Array, column: Array) -> tuple[Array, Array]:
    read = ~np.isnan(column)
    return time[read], np.where(np.isinf(column[read]), np.nan, column[read])


def _is_uneven(time: Array, step: float) -> bool:
    """A logger that changes its pace, or that rests between cycles, does so seldom."""
    steps = np.diff(time)
    alters = (steps[1:] > 1.1 * steps[:-1]) | (steps[:-1] > 1.1 * steps[1:])
    return bool(np.mean(steps > LATE * step) > 0.1 and alters.mean() > 0.1)


def _is_often_silent(time: Array, step: float) -> bool:
    """As between cycles, when nothing moves."""
    steps = np.diff(time)
    silences = steps[steps > _SILENT_STEPS * step]
    return len(silences) > 1 and bool(silences.sum() > 0.1 * steps.sum())


def _has_deadband(values: Array) -> bool:
    """Noise, and a smooth curve that is read at chance times, both have many small changes."""
    changes = np.abs(np.diff(values[np.isfinite(values)]))
    moves = changes[changes > 0]
    if len(moves) < _FEW_CHANGES:
        return True
    # A value that often moves by its last digit would as often stand still.
    by_one_digit = np.sum(moves < 1.01 * moves.min())
    if by_one_digit >= _FEW_CHANGES and len(changes) - len(moves) < 0.1 * by_one_digit:
        return True
    smallest, usual = np.percentile(moves, [10, 50])
    return bool(smallest >= 0.3 * usual)


def _scan(time: Array, columns: Mapping[str, Array]) -> float:
    """How often the historian looks. By each column, since tags may be stamped a moment apart."""
    own = (np.diff(time[~np.isnan(column)]) for column in columns.values())
    shortest = [np.percentile(steps, 10, method="lower") for steps in own if steps.size]
    return float(min(shortest, default=np.diff(time).min()))


def _is_in_lines(time: Array, columns: Mapping[str, Array], scan: float) -> bool:
    """Whether a silence mostly ends one scan before a jump. A deadband does that only by chance."""
    corners = stops = 0
    for quantity, column in columns.items():
        if quantity in FLOWS or quantity.endswith("pressure"):
            times, values = _stored(time, column)
            intervals = np.diff(times)
            changes = np.diff(np.abs(values))
            is_jump = jumps(values)
            is_quick = is_jump[1:] & (intervals[1:] <= LATE * scan)
            is_level = changes[:-1] * changes[1:] < _LEVEL * changes[1:] ** 2
            corners += int(np.sum(is_quick & is_level & (intervals[:-1] > _SILENT_STEPS * scan)))
            stops += int(np.sum(is_jump & (changes < 0)))
    return corners > max(stops / 2, 1)


def _time_of_change(times: Array, values: Array, scan: float) -> Array:
    """How long each took. A value crept past its deadband, or else it jumped in the last scan."""
    intervals = np.diff(times)
    changes = np.abs(np.diff(values))
    moves = changes[(changes > 0) & ~jumps(values)]
    deadband = np.percentile(moves, 25) if len(moves) >= _FEW_CHANGES else 0.0
    beside = np.maximum(np.append(intervals[1:], 0), np.append(0, intervals[:-1]))
    has_crept = (changes <= _SUDDEN * deadband) & ~(jumps(values) & (changes > LATE * deadband))
    has_crept[1:] |= (changes[1:] <= _SUDDEN * changes[:-1]) & (intervals[1:] <= LATE * scan)
    return np.where(has_crept, _SUDDEN * beside, _AT_ONCE)


def _total_with_rests(times: Array, totals: Array) -> tuple[Array, Array]:
    """A gain that took far longer than those beside it came at their rates, around a rest."""
    intervals = np.diff(times)
    gains = np.diff(totals)
    rates = np.nan_to_num(gains / intervals).clip(min=0)
    before = np.append(0, rates[:-1])
    after = np.append(rates[1:], 0)
    stops = before > _SUDDEN * rates
    starts = after > _SUDDEN * rates
    # What had come by the stop was too little to be stored.
    unstored = np.minimum(gains, np.append(0, gains[:-1])) / 2
    early = np.where(
        stops, np.where(starts, unstored, gains), np.minimum(before * intervals, gains)
    )
    is_split = (stops | starts) & (rates > 0)
    early = np.where(is_split, early.clip(min=0), 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        late_time = np.nan_to_num((gains - early) / after, posinf=0).clip(0, intervals)
        early_time = np.nan_to_num(early / before).clip(0, intervals - late_time)
    # A return to zero, or a bad reading, comes at once.
    is_held = ~(gains >= 0)
    late_time[is_held] = _AT_ONCE
    split = np.flatnonzero(is_split | is_held)
    rests = np.column_stack((times[:-1] + early_time, times[1:] - late_time))[split].ravel()
    places = np.repeat(split + 1, 2)
    levels = np.repeat((totals[:-1] + early)[split], 2)
    rests = rests.clip(np.nextafter(times[places - 1], np.inf), np.nextafter(times[places], 0))
    return np.insert(times, places, rests), np.insert(totals, places, levels)


def _breaks(time: Array, columns: Mapping[str, Array], *, is_in_lines: bool) -> NDArray[np.intp]:
    """The rows after which the record breaks off while filtrate flows."""
    flow = next((columns[name] for name in FLOWS if name in columns), None)
    if flow is None or not np.isfinite(flow).any():
        return np.array([], dtype=np.intp)
    steps = np.diff(time)
    held = filled_down(flow)
    is_flowing = held[:-1] > _AT_REST * np.percentile(flow[np.isfinite(flow)], 90)
    # A filter does not begin afresh without a stop, so the stop was not stored.
    is_afresh = (held[1:] > _SUDDEN * held[:-1]) & (steps > _LONGEST_SILENCE / 6)
    # One line may span a whole cycle, and in a long cycle the silences grow little by little.
    is_too_long = (steps > _LONGEST_SILENCE) & (steps > _SUDDEN * np.append(0, steps[:-1]))
    return np.flatnonzero(is_flowing & (is_afresh | (is_too_long & (not is_in_lines))))
