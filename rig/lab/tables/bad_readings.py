"""Numbers in a table that are no readings: codes for "no value", and flow that runs backwards."""

import numpy as np

from rig import signals, units
from rig.lab.arrays import Array, Mask, narrowed, runs_of, widened
from rig.lab.tables.columns import Column
from rig.lab.tables.numbers import NO_READING
from rig.lab.tables.quantities import FLOWS, KINDS
from rig.lab.tables.table import DataTable

_NINES = (99.9, 99.99, 999, 999.9, 999.99, 999.25, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999)
_FULL_REGISTERS = (32767, 32768, 65535, 2147483647, 2147483648, 4294967295)
_SIZES = [
    *_NINES,
    *(10**digits - 1 for digits in range(7, 11)),
    *(size / scale for size in _FULL_REGISTERS for scale in (1, 10, 100)),
]
_CODES = np.array([-99, *(-size for size in _SIZES), *(size for size in _SIZES if size > 100)])
_FAR = 3.0
"""A code is so many times beyond the column's other values. Nearer, it may be a reading."""
_WILD = 100.0  # times any other value: more than a first rush is above the flow after it
_FEW = 0.05  # of the readings
_DROPOUT = 3.0  # times its last gain. A lower total may be a batch of a row or two
_NOISE_AT_REST = 0.05  # of the highest flows
_STEADY_ROWS = 10  # on each side; noise about zero never keeps its sign for so long


def mark_codes(values: Array, column: Column) -> str | None:
    """Makes each code NO_READING, and returns the first as it was written."""
    kind = KINDS.get(column.quantity)
    scale = units.Conversion(1.0)
    if kind and column.unit:
        scale = units.conversion(column.unit, kind, any_case=True)
    read = np.isfinite(values)
    suspect = np.zeros(len(values), dtype=bool)
    for code in _CODES * scale.gain + scale.offset:
        suspect |= values == code
    if kind is units.PRESSURE and np.sum(values[read] > 0) > np.sum(values[read] < 0):
        suspect |= read & ((values < signals.PRESSURE.low) | (values > signals.PRESSURE.high))
    suspect |= _wild(values, read & ~suspect)
    if not suspect.any():
        return None
    others = read & ~suspect
    low = min(scale.from_si(values.min(where=others, initial=np.inf)), 0.0)
    high = max(scale.from_si(values.max(where=others, initial=-np.inf)), 0.0)
    written = (values[suspect] - scale.offset) / scale.gain
    is_code = (written < _FAR * low) | (written > _FAR * high)
    if suspect.sum() > others.sum():  # a set value, unless no instrument could show it
        is_code &= (written <= -999) | (written > 9000) | ((written < 0) & (high > -low))
    values[np.flatnonzero(suspect)[is_code]] = NO_READING
    return f"{written[is_code][0]:.10g}" if is_code.any() else None


def _wild(values: Array, read: Mask) -> Mask:
    """A code that is in no list: the few cells with one size, which is far beyond all others."""
    largest = _largest_size(values, read)
    is_largest: Mask = read & ((values == largest) | (values == -largest))
    is_few = is_largest.sum() < _FEW * read.sum()
    is_far = 0 < _WILD * _largest_size(values, read & ~is_largest) < largest
    return is_largest & bool(is_few and is_far)


def _largest_size(values: Array, among: Mask) -> float:
    """Without a copy of the column, which may hold a year."""
    return float(max(values.max(where=among, initial=0), -values.min(where=among, initial=0)))


def without_dropouts(table: DataTable) -> DataTable:
    """A totaliser that reads zero, and then as much as before, had lost its link."""
    if (total := table.values.get("volume")) is None:
        return table
    rows = np.flatnonzero(np.isfinite(total))
    read = total[rows]
    lost = [
        slice(rows[first], rows[end])
        for first, end in runs_of(read == 0)
        if first > 1
        and end < len(read)
        and _DROPOUT * (read[first - 1] - read[first - 2]) < read[first - 1] <= read[end]
    ]
    if not lost:
        return table
    for quantity, values in table.values.items():
        for part in lost if quantity != "time" else ():
            values[part][values[part] == 0] = NO_READING
    return table.warned(
        f"Zeros in column {table.columns['volume'].heading!r} were taken for missing readings,"
        f" since the total then went on: {len(lost)} times, from row {table.rows[lost[0].start]}."
    )


def without_backflow(table: DataTable) -> DataTable:
    """A meter reads below zero when it runs empty or loses its supply. The cake stays as it was."""
    for quantity in (name for name in FLOWS if name in table.values):
        flow = table.values[quantity]
        backwards = _clearly_negative(flow)
        if backwards.any():
            flow[backwards] = 0.0
            table = table.warned(
                f"Flows below zero in column {table.columns[quantity].heading!r} were taken for no"
                f" flow: {backwards.sum()}, from row {table.rows[backwards][0]}."
            )
    return table


def _clearly_negative(flow: Array) -> Mask:
    """Noise about zero is left, since cutting off its lower half would make a trickle of it."""
    negative = flow < 0
    if not negative.any():
        return negative
    forward = flow[(flow > 0) & np.isfinite(flow)]
    highest = np.percentile(forward, 99) if forward.size else 0.0
    steady = widened(narrowed(negative, _STEADY_ROWS), _STEADY_ROWS)
    return steady | (flow < -_NOISE_AT_REST * highest)
