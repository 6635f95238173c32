"""The tests in one table, each with the conditions that the table gives for it."""

from dataclasses import dataclass, field, replace

import numpy as np

from rig.errors import InputError
from rig.lab.arrays import Array, filled_down
from rig.lab.fitting.log_cycles import each_cycle
from rig.lab.fitting.readings import Conditions, Readings, Specimen, Window
from rig.lab.fitting.splitting import split_tests
from rig.lab.tables.given import AGREEMENT, with_stated_pressure
from rig.lab.tables.table import DataTable, is_vacuum
from rig.physics.water import WATER_DENSITY

GAUGES = ("pressure", "inlet_pressure")
_AMOUNTS = ("volume", "mass", "level", "flow", "feed_flow")


@dataclass(frozen=True)
class Source:
    specimens: list[Specimen]
    warnings: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    """For each quantity that was read from a file, its column and unit."""


def source_of(
    table: DataTable,
    conditions: Conditions,
    window: Window,
    *,
    pressure: float | None = None,
    density: float = WATER_DENSITY,
    tank_area: float | None = None,
) -> Source:
    gauges = [quantity for quantity in GAUGES if quantity in table.values][:1]
    if gauges == ["inlet_pressure"] and "outlet_pressure" in table.values:
        gauges.append("outlet_pressure")
    if not gauges:
        table = with_stated_pressure(table, pressure)
    values = table.values
    warnings = list(table.warnings)
    amount = _best_amount(table, tank_area)
    per_unit = {"volume": 1.0, "mass": 1 / density, "level": tank_area}.get(amount)
    volume, flow = (values[amount] * per_unit, None) if per_unit else (None, values[amount])
    drops = _pressure_drop(table, gauges, pressure) if gauges else values["pressure"]
    if is_vacuum(drops):
        drops = -drops
        warnings.append("The pressures are below zero, and were taken for a vacuum.")
    if (gaps := np.isnan(values[amount])).any():
        first = table.rows[gaps][0]
        warnings.append(f"Rows with no {amount} were skipped: {gaps.sum()}, from row {first}.")
    tests = []
    for log in split_tests(table, drops, volume, flow):
        is_dated = bool(table.first_days)
        cycles, notes = each_cycle(log, conditions, window, table.time_text, is_dated=is_dated)
        tests += cycles
        warnings += notes
    if (gaps := np.isnan(drops)).any() and len(np.unique(drops[~gaps])) > len(tests):
        warnings.append(
            f"Rows with no pressure take it from their neighbours: {gaps.sum()},"
            f" from row {table.rows[gaps][0]}."
        )
    if len(tests) > 1 and not gauges and np.ptp(drops) == 0:
        given = "--pressure" if pressure else "the pressure that the notes give"
        warnings.append(f"All the tests were taken to be at {given}. If not, add a column for it.")
    columns = (table.columns[q] for q in ("time", amount, *gauges) if q in table.columns)
    return Source(
        [Specimen(readings, conditions, window, table.time_text) for readings in tests],
        warnings,
        {column.quantity: column.description for column in columns},
    )


def of_each_test(table: DataTable, source: Source, quantity: str) -> list[float] | None:
    """From a column or the notes. A value that is written once holds for the rows below it."""
    if quantity not in table.values:
        stated = table.stated.get(quantity)
        return [stated] * len(source.specimens) if stated else None
    column = table.values[quantity]
    values = [_own_value(column, specimen.readings) for specimen in source.specimens]
    for specimen, value in zip(source.specimens, values, strict=True):
        if not value > 0:
            row = table.rows[specimen.readings.rows][0]
            raise InputError(
                f"row {row}: this test has no {quantity} above zero; fill it in, or add"
                f" --column {quantity}=none"
            )
    return values


def with_each(source: Source, name: str, values: list[float]) -> Source:
    specimens = [
        replace(specimen, conditions=replace(specimen.conditions, **{name: value}))
        for specimen, value in zip(source.specimens, values, strict=True)
    ]
    return replace(source, specimens=specimens)


def _own_value(column: Array, readings: Readings) -> float:
    for values in (column[readings.rows], filled_down(column)[readings.rows]):
        if np.isfinite(values).any():
            return float(np.nanmedian(values))
    return np.nan


def _best_amount(table: DataTable, tank_area: float | None) -> str:
    """A vessel is preferred to a meter, whose gain is less sure, unless it has many more gaps."""
    counts = {q: np.isfinite(table.values[q]).sum() for q in _AMOUNTS if q in table.values}
    if tank_area is None:
        counts.pop("level", None)
    if not counts:
        raise InputError("has readings only of a level; give the cross-section with --tank-area")
    return next(quantity for quantity in counts if counts[quantity] >= 0.8 * max(counts.values()))


def _pressure_drop(table: DataTable, gauges: list[str], given: float | None) -> Array:
    drops = table.values[gauges[0]] - (table.values[gauges[1]] if gauges[1:] else 0.0)
    if np.isnan(drops).all():
        raise InputError("has no row with both pressures; give --column outlet_pressure=none")
    if given and not np.allclose(np.nanpercentile(np.abs(drops), [60, 90]), given, rtol=AGREEMENT):
        raise InputError(
            f"--pressure disagrees with column {table.columns[gauges[0]].heading!r};"
            f" leave it out, or add --column {gauges[0]}=none"
        )
    return drops
