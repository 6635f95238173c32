"""Lap times and steps of volume as running totals; a flux or a mass flow as a flow."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from rig.errors import InputError
from rig.lab.arrays import Array, Mask, filled_down
from rig.lab.tables.doubts import Doubt, DoubtError
from rig.lab.tables.quantities import STANDS_FOR, STEPS, TOTALS
from rig.lab.tables.table import DataTable

_CLEAN_AGAIN = 0.7
"""A resistance that falls to this share, as a new pressure is set, is a clean filter's."""


def with_totals(table: DataTable) -> DataTable:
    """Each total starts again with each test."""
    steps = [quantity for quantity in STEPS if quantity in table.values]
    if not steps:
        return table
    edges = [0, *(np.flatnonzero(_new_tests(table)) + 1), len(table.rows)]
    for quantity in steps:
        totals = [_total(table.take(slice(a, b)), quantity) for a, b in pairwise(edges)]
        table = _converted(table, quantity, np.concatenate(totals))
    return table


def for_filter(table: DataTable, area: float, density: float) -> DataTable:
    """With a volume or a flow in place of any other form of them."""
    factors = {
        "volume_per_area": area,
        "flux": area,
        "mass_flow": 1 / density,
        "mass_flux": area / density,
    }
    for quantity in factors.keys() & table.values.keys():
        table = _converted(table, quantity, table.values[quantity] * factors[quantity])
    return table


def refuse_steps_taken_for_totals(table: DataTable) -> None:
    """A total that never rises is what each interval gave, under a heading that does not say so."""
    for quantity in table.values.keys() & {"volume", "mass"}:
        values, column = table.values[quantity], table.columns[quantity]
        values = values[np.isfinite(values) & (values != 0)]
        alone = table.values.keys().isdisjoint({"flow", "level", "volume", "mass"} - {quantity})
        if alone and len(values) > 2 and values[-1] > 0 and (np.diff(values) <= 0).all():
            cause = (
                f"column {column.heading!r} never rises. If each row holds what one interval gave,"
                " say so, and for lap times add --column time_step=NUMBER too"
            )
            raise DoubtError([Doubt(cause, f"--column {quantity}_step={column.index + 1}")])


def _converted(table: DataTable, quantity: str, values: Array) -> DataTable:
    total = STANDS_FOR[quantity]
    others = {name: column for name, column in table.values.items() if name != quantity}
    columns = table.columns | {total: table.columns[quantity]}
    del columns[quantity]
    return replace(table, values=others | {total: values}, columns=columns)


def _total(test: DataTable, quantity: str) -> Array:
    steps = test.values[quantity].copy()
    steps[:1] = np.nan_to_num(steps[:1])  # the first row may have no row above it
    totals = np.cumsum(steps)
    if (lost := np.isnan(totals) & np.isfinite(steps)).any():
        raise InputError(
            f"row {test.rows[np.isnan(steps)][0]}, column {test.columns[quantity].heading!r}:"
            f" is empty, so the totals of the {lost.sum()} rows below are not known; fill it in"
        )
    return totals


def _new_tests(table: DataTable) -> Mask:
    """For each row but the first, whether a test begins there."""
    values = {quantity: filled_down(column) for quantity, column in table.values.items()}
    begins = np.zeros(len(table.rows) - 1, dtype=bool)
    if 0 < len(table.labels.get("test", ())) <= len(table.rows) / 2:
        begins |= np.abs(np.diff(values["test"])) > 0
    totals = values.keys() & {"time", *TOTALS}
    for total in (values[quantity] for quantity in totals):
        # Noise about zero also halves, so the total must have come some way.
        begins |= (total[1:] < 0.7 * total[:-1]) & (total[:-1] > 0.05 * np.nanmax(total))
    gained = next((values[step] for step in STEPS if step in values and step != "time_step"), None)
    if not totals and gained is not None and "pressure" in values:
        pressure = np.abs(values["pressure"])
        resistance = pressure * values["time_step"] / np.where(gained > 0, gained, np.inf)
        begins |= (np.diff(pressure) != 0) & (resistance[1:] < _CLEAN_AGAIN * resistance[:-1])
    return begins
