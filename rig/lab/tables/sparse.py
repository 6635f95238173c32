"""Fills a log's columns that are read less often than others, or stored only when they change."""

import numpy as np

from rig.lab.arrays import Array, filled_down
from rig.lab.tables import on_change, slower
from rig.lab.tables.quantities import HELD, NOT_MEASURED
from rig.lab.tables.table import DataTable


def filled_in(table: DataTable, *, is_log: bool) -> DataTable:
    """NO_READING ends a held value, and becomes NaN. Chance gaps in a column stay gaps."""
    time = table.values["time"]
    if is_log and len(time) > 2 and "test" not in table.values and (np.diff(time) > 0).all():
        table = _filled(table)
    for quantity, values in table.values.items():
        if quantity in HELD and np.isnan(values).any():
            values = table.values[quantity] = filled_down(values)
        values[np.isinf(values)] = np.nan
    return table


def _filled(table: DataTable) -> DataTable:
    values = table.values
    time = values["time"]
    step = float(np.percentile(np.diff(time), 25))
    measured = [quantity for quantity in values if quantity not in NOT_MEASURED]
    if on_change.has_rows_only_on_change(table, measured, step):
        return on_change.on_a_steady_clock(table, measured)
    gapped = [q for q in values if (q in measured or q in HELD) and np.isnan(values[q]).any()]
    slow = [quantity for quantity in gapped if slower.is_slower(time, values[quantity], step)]
    # A timer's steps may come at a steady pace too, but then none is stored twice.
    slow = [q for q in slow if q not in HELD or _is_repeated(values[q])]
    stored = [
        quantity
        for quantity in gapped
        if quantity in measured and quantity not in slow
        if on_change.is_on_change(time, values[quantity], step)
    ]
    columns = {quantity: values[quantity] for quantity in stored}
    values.update(on_change.restored(time, columns, time, step))
    if "step" in values and "step" not in table.labels and _is_averaged(values["step"]):
        slow.append("step")
        values["step"][values["step"] % 1 > 0] = np.nan
    slower.fill(table, list(dict.fromkeys(slow)))
    return table


def _is_repeated(values: Array) -> bool:
    return bool(np.mean(np.diff(values[np.isfinite(values)]) == 0) > 0.5)


def _is_averaged(steps: Array) -> bool:
    """A historian may give each minute's mean, also of a step's number."""
    return bool((steps[np.isfinite(steps)] % 1).any())
