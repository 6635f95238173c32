"""Fits from a file or from arrays."""

import math
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rig.errors import InputError
from rig.lab.arrays import Array
from rig.lab.fitting.readings import Window
from rig.lab.fitting.results import Conditions, Fit
from rig.lab.fitting.series import fit_series
from rig.lab.fitting.splitting import split_tests
from rig.lab.tables.choice import Need
from rig.lab.tables.doubts import Doubt
from rig.lab.tables.given import (
    AGREEMENT,
    NO_PRESSURE,
    PRESSURES,
    level_doubts,
    with_stated_pressure,
)
from rig.lab.tables.hints import Hints
from rig.lab.tables.quantities import FILTRATE
from rig.lab.tables.reader import errors_naming, read_table
from rig.lab.tables.table import DataTable, is_vacuum
from rig.lab.tables.totals import for_filter, refuse_steps_taken_for_totals

_AMOUNTS = ("volume", "mass", "level", "flow", "feed_flow")
_GAUGES = ("pressure", "inlet_pressure")
_NOT_STATED = {
    "area": Doubt("does not give the filter's area", '--area "50 cm2"'),
    "viscosity": Doubt("does not give the filtrate's viscosity", '--viscosity "1 mPa.s"'),
}


def fit_file(
    path: str | PathLike[str],
    *,
    area: float | None = None,
    viscosity: float | None = None,
    solids: float | None = None,
    downtime: float | None = None,
    pressure: float | None = None,
    flow: float | None = None,
    density: float = 1000.0,
    tank_area: float | None = None,
    start: str | None = None,
    end: str | None = None,
    hints: Hints | None = None,
) -> Fit:
    """As `rig fit`. `start` and `end` are its --from and --to, such as "13:44" or "5 min"."""
    path, given = Path(path), {"area": area, "viscosity": viscosity}
    _require_positive(**given, solids=solids, downtime=downtime, pressure=pressure, flow=flow)
    _require_positive(density=density, tank_area=tank_area)

    def lacking(found: set[str]) -> list[Doubt]:
        doubts = [NO_PRESSURE] * (not pressure and not found & PRESSURES)
        doubts += level_doubts(found, tank_area)
        return doubts + [
            _NOT_STATED[name] for name in given if not given[name] and name not in found
        ]

    amount = Need(FILTRATE, ' (for a test at a constant rate, give --flow "50 L/h")')
    extras = [*_GAUGES, "outlet_pressure", "filtering", "test"]
    table = read_table(path, [] if flow else [amount], extras, hints or Hints(), lacking)
    with errors_naming(path):
        refuse_steps_taken_for_totals(table)
        for name, stated in table.stated.items():
            if not math.isclose(given[name] or stated, stated, rel_tol=AGREEMENT):
                table = table.warned(f"The table gives another {name}, but --{name} was used.")
        conditions = Conditions(
            area=area or table.stated["area"],
            viscosity=viscosity or table.stated["viscosity"],
            solids=solids,
            downtime=downtime,
        )
        table = for_filter(table, conditions.area, density)
        if flow:
            table = replace(table, values=table.values | {"flow": np.full(len(table.rows), flow)})
        window = Window(*table.window(start, end))
        return _fit_table(table, conditions, window, pressure, density, tank_area)


def fit_readings(
    time: ArrayLike,
    *,
    pressure: ArrayLike,
    volume: ArrayLike | None = None,
    flow: ArrayLike | None = None,
    area: float,
    viscosity: float,
    solids: float | None = None,
    downtime: float | None = None,
    start: float = -math.inf,
    end: float = math.inf,
) -> Fit:
    """The same fit from arrays. `pressure` and `flow` may be single values; NaN is a gap."""
    conditions = Conditions(area=area, viscosity=viscosity, solids=solids, downtime=downtime)
    _require_positive(**vars(conditions))
    if (volume is None) == (flow is None):
        raise InputError("give either volume or flow")
    given = {"time": time, "pressure": pressure, "volume": volume, "flow": flow}
    arrays = {
        name: np.asarray(values, float) for name, values in given.items() if values is not None
    }
    shape = arrays["time"].shape
    if len(shape) != 1 or any(array.shape not in (shape, ()) for array in arrays.values()):
        raise InputError("time must be a list of readings, and the other lists as long as it")
    values = {n: np.where(np.isfinite(a), a, np.nan) * np.ones(shape) for n, a in arrays.items()}
    table = DataTable(values=values, rows=np.arange(1, shape[0] + 1, dtype=np.int32))
    table = table.take(np.isfinite(np.sum(list(values.values()), axis=0)))
    if not len(table.rows):
        raise InputError("there are no readings")
    return _fit_table(table, conditions, Window(start, end), None, math.nan, None)


def _fit_table(
    table: DataTable,
    conditions: Conditions,
    window: Window,
    pressure: float | None,
    density: float,
    tank_area: float | None,
) -> Fit:
    if window.start >= window.end:
        raise InputError("--from is not before --to")
    gauges = [quantity for quantity in _GAUGES if quantity in table.values][:1]
    if gauges == ["inlet_pressure"] and "outlet_pressure" in table.values:
        gauges.append("outlet_pressure")
    if not gauges:
        table = with_stated_pressure(table, pressure)
    values, warnings = table.values, list(table.warnings)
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
    fit = fit_series(split_tests(table, drops, volume, flow), conditions, window)
    if (gaps := np.isnan(drops)).any() and len(np.unique(drops[~gaps])) > len(fit.tests):
        warnings.append(
            f"Rows with no pressure take it from their neighbours: {gaps.sum()},"
            f" from row {table.rows[gaps][0]}."
        )
    if len(fit.tests) > 1 and not gauges and np.ptp(drops) == 0:
        source = "--pressure" if pressure else "the pressure that the notes give"
        warnings.append(f"All the tests were taken to be at {source}. If not, add a column for it.")
    columns = (table.columns[q] for q in ("time", amount, *gauges) if q in table.columns)
    return replace(
        fit,
        warnings=[*fit.cautions, *warnings, *fit.warnings[len(fit.cautions) :]],
        sources={c.quantity: c.description for c in columns},
        time_text=table.time_text,
    )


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


def _require_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not (np.isreal(value) and 1e-30 < value < 1e30):
            raise InputError(f"{name} must be a number above zero, in SI units; it is {value!r}")
