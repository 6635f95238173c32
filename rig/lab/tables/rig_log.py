"""A log as the samples that a live rig would have given the estimator."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rig.errors import InputError
from rig.estimation.sample import Sample
from rig.lab.arrays import Array, filled_down
from rig.lab.tables.choice import Need
from rig.lab.tables.cycles import find_cycles, separate_logs
from rig.lab.tables.doubts import Doubt
from rig.lab.tables.given import NO_PRESSURE, PRESSURES, level_doubts, with_stated_pressure
from rig.lab.tables.hints import Hints
from rig.lab.tables.origin import find_origin, metered_from_zero
from rig.lab.tables.quantities import FILTRATE
from rig.lab.tables.reader import errors_naming, read_table
from rig.lab.tables.table import DataTable, is_vacuum
from rig.lab.tables.totals import for_filter, refuse_steps_taken_for_totals
from rig.physics.process import Mode, Process, Recipe
from rig.signals import FLOW_SIGNALS, SAMPLED_SIGNALS, VESSELS

_SIGNALS = {quantity: f"filtrate_{quantity}" for quantity in ("flow", "mass", "level", "volume")}
_SETPOINTS = {
    "mode": "mode",
    "beta0": "beta0",
    "pressure_setpoint": "pressure",
    "downtime": "downtime",
    "dose": "dose",
}
"""From a column's quantity to the field of the recipe that it sets."""
_EXTRAS = (
    *("pressure", "inlet_pressure", "outlet_pressure", "pump_pressure", "temperature"),
    *("valve", "valve_position", "speed", "regulator", "filtering", "outage", "dosing"),
    *_SETPOINTS,
)
_BODY_FEED = ("dosing", "dose")
"""Read only if the rig file has one. In other logs these may be a coagulant's."""
_START_UP_ROWS, _START_UP_SECONDS = 10, 30.0
"""A pump may take this long to bring the flow up, and that is part of the cycle."""
_BATCH_ROWS = 10_000


@dataclass(frozen=True)
class RigLog:
    time: Array
    """Since filtration began."""
    signals: dict[str, Array]
    filtering: Array
    changes: dict[int, dict[str, Any]]
    """To the recipe, by row."""
    warnings: list[str]
    pressure: float | None = None
    """The constant drop that a flag or the table's notes give, if the log has no gauge."""
    outages: dict[float, float] = field(default_factory=dict)
    """By the time of the row that follows each: at most how long the rig's service was down."""

    def steps(self, recipe: Recipe) -> Iterator[tuple[Sample, Recipe]]:
        columns = np.column_stack((self.time, self.filtering, *self.signals.values()))
        for first in range(0, len(columns), _BATCH_ROWS):
            rows = columns[first : first + _BATCH_ROWS].tolist()
            for index, (time, filtering, *values) in enumerate(rows, first):
                if index in self.changes:
                    recipe = replace(recipe, **self.changes[index])
                read = zip(self.signals, values, strict=True)
                good = {name: value for name, value in read if not math.isnan(value)}
                outage = self.outages.get(time)
                yield Sample.of(time, good, filtering=filtering != 0, outage=outage), recipe


def read_cycles(
    path: Path,
    process: Process,
    recipe: Recipe,
    hints: Hints,
    pressure: float | None = None,
    start: str | None = None,
    end: str | None = None,
) -> list[RigLog]:
    """`pressure`, or else the recipe's, stands in for a gauge that the log lacks.

    `start` and `end` cut the cycle out of a longer log, as "13:44" or "5 min".
    """
    by_recipe = recipe.mode in (Mode.OBSERVE, Mode.CONSTANT_PRESSURE) and recipe.pressure_at(0)

    def lacking(given: set[str]) -> list[Doubt]:
        has_pressure = pressure or by_recipe or given & PRESSURES
        return [NO_PRESSURE] * (not has_pressure) + level_doubts(given, process.tank_area)

    extras = [name for name in _EXTRAS if process.body_feed or name not in _BODY_FEED]
    table = read_table(path, [Need(FILTRATE)], extras, hints, lacking, several_tests=False)
    with errors_naming(path):
        refuse_steps_taken_for_totals(table)
        table = _between(table, start, end)
        stated = None
        if table.values.keys().isdisjoint({"pressure", "inlet_pressure"}):
            if pressure or "stated_pressure" in table.values:
                table = with_stated_pressure(table, pressure)
                drops = table.values["pressure"]
                stated = float(drops[0]) if np.ptp(drops) == 0 else None
        elif pressure:
            gauge = "inlet_pressure" if "inlet_pressure" in table.values else "pressure"
            raise InputError(
                f"has its own pressure, in column {table.columns[gauge].heading!r};"
                f" leave out --pressure, or add --column {gauge}=none"
            )
        cycles = [
            replace(cycle, pressure=stated)
            for rows in separate_logs(table.values["time"], recipe.downtime)
            for cycle in _cycles(table.take(rows), process, recipe, is_cut=start is not None)
        ]
    for cycle in cycles:
        if "inlet_pressure" not in cycle.signals:
            held = [recipe.pressure_at(time) for time in cycle.time.tolist()]
            cycle.signals["inlet_pressure"] = np.array(held, dtype=float)
    return cycles


def _between(table: DataTable, start: str | None, end: str | None) -> DataTable:
    time, (first, last) = table.values["time"], table.window(start, end)
    if not (inside := (time >= first) & (time <= last)).any():
        raise InputError("has no readings between --from and --to")
    return table if inside.all() else table.take(inside)


def _cycles(
    table: DataTable, process: Process, recipe: Recipe, *, is_cut: bool
) -> Iterator[RigLog]:
    table = for_filter(_without_repeats(table), process.area, process.density)
    time = table.values["time"]
    filtering = np.nan_to_num(filled_down(table.values.get("filtering", time * 0 + 1)), nan=1)
    whole = RigLog(time, _signals(table, process), filtering, {}, table.warnings)
    if "filtering" in table.values:  # a rig's own export, which says what it did
        # It may begin with the filling, which is part of the cycle.
        from_its_start = table.first_days is None and 0 <= time[0] <= _START_UP_SECONDS
        first = 0 if from_its_start else int(np.argmax(filtering != 0))
        yield _cycle(table, whole, slice(first, None), process, is_cut)
        return
    # A stated pressure stands in for a gauge, but says nothing of whether the rig runs.
    read = [name for name, x in whole.signals.items() if name in FLOW_SIGNALS or (x != x[0]).any()]
    steps = replace(whole, signals={name: whole.signals[name] for name in read}).steps(recipe)
    for rows, paused in find_cycles(time, steps, process, read, has_begun=is_cut):
        filtering[rows][paused] = 0
        yield _cycle(table, whole, rows, process, is_cut)
        whole = replace(whole, warnings=[])


def _cycle(table: DataTable, whole: RigLog, rows: slice, process: Process, is_cut: bool) -> RigLog:
    """With its time counted from where the flow begins."""
    signals, time, first = whole.signals, whole.time, rows.start
    if first <= _START_UP_ROWS or time[first] - time[0] <= _START_UP_SECONDS:
        first = 0
    rows = slice(first, rows.stop)
    log = RigLog(
        time=time[rows],
        signals={name: values[rows] for name, values in signals.items()},
        filtering=whole.filtering[rows],
        changes=_changes(table, first),
        warnings=whole.warnings,
        outages=_outages(table, 0.0),
    )
    if not (first or is_cut):
        if "filtering" not in table.values and (padded := _from_zero(log, table.stopwatch)):
            return padded
        if table.first_days is None and 0 <= time[0] <= _START_UP_SECONDS:
            return log
    if "pump_pressure" in signals:  # a logger runs on while the pump is off
        log.filtering[log.signals["pump_pressure"] < 0.02 * process.pressure_scale] = 0
    text = (
        f"Time is counted from row {table.rows[first]} ({table.time_text(time[first])}),"
        " where the flow begins."
    )
    outages = _outages(table, time[first])
    return replace(
        log, time=log.time - time[first], warnings=[*log.warnings, text], outages=outages
    )


def _outages(table: DataTable, began: float) -> dict[float, float]:
    if (lengths := table.values.get("outage")) is None:
        return {}
    times = table.values["time"][lengths > 0] - began
    return dict(zip(times.tolist(), lengths[lengths > 0].tolist(), strict=True))


def _from_zero(log: RigLog, stopwatch: bool) -> RigLog | None:
    """With a row for time zero, if filtrate had passed by the first row."""
    time = log.time
    if not stopwatch or len(time) < 2 or time[0] <= 0:
        return None
    # A gauge's first reading holds for time zero only if it does not change.
    row = {
        name: float(values[0]) if name in FLOW_SIGNALS or values[0] == values[1] else math.nan
        for name, values in log.signals.items()
    }
    vessels = [name for name in VESSELS if name in row]
    for name in vessels:
        held = log.signals[name]
        later = min(len(time) - 1, max(int(np.searchsorted(time, 2 * time[0])), 1))
        flow = float((held[later] - held[0]) / (time[later] - time[0]))
        began, row[name] = find_origin(time, held, flow, stopwatch=True)
        if began:
            return None
    if not vessels and not metered_from_zero(time, stopwatch=True):
        return None
    return replace(
        log,
        time=np.append(0.0, time),
        signals={name: np.append(row[name], values) for name, values in log.signals.items()},
        filtering=np.append(1.0, log.filtering),
        changes={index + (index > 0): change for index, change in log.changes.items()},
    )


def _without_repeats(table: DataTable) -> DataTable:
    steps = np.diff(table.values["time"], prepend=-np.inf)
    if (steps < 0).any():
        raise InputError(
            f"row {table.rows[steps < 0][0]}: the time goes back, but not to the start of a cycle."
            " Correct the row, or split the file there"
        )
    if steps.all():
        return table
    text = f"Rows that repeat a time were skipped: {np.sum(steps == 0)}."
    return table.take(steps > 0).warned(text)


def _signals(table: DataTable, process: Process) -> dict[str, Array]:
    values = dict(table.values)
    if "volume" in values and not table.columns["volume"].heading.startswith("filtrate_volume ("):
        # Only a rig's own export holds a totaliser. A cylinder is knocked and emptied, as a
        # vessel on a balance is.
        values.setdefault("mass", values.pop("volume") * process.density)
    if process.tank_area is None:
        values.pop("level", None)
    if "inlet_pressure" not in values:
        values.pop("outlet_pressure", None)  # the drop will stand in for the inlet pressure
        if (drops := values.get("pressure")) is not None:
            values["inlet_pressure"] = -drops if is_vacuum(drops) else drops
    named = {_SIGNALS.get(quantity, quantity): column for quantity, column in values.items()}
    return {name: named[name] for name in SAMPLED_SIGNALS if name in named}


def _changes(table: DataTable, first: int) -> dict[int, dict[str, Any]]:
    changes: dict[int, dict[str, Any]] = {}
    for quantity in _SETPOINTS.keys() & table.values.keys():
        values = filled_down(table.values[quantity])
        for index in np.flatnonzero(np.isfinite(values) & (np.diff(values, prepend=np.nan) != 0)):
            value: float | Mode = float(values[index])
            place = f"row {table.rows[index]}, column {table.columns[quantity].heading!r}"
            if quantity == "mode":
                word = table.labels["mode"][int(values[index])]
                if word.lower() not in list(Mode):
                    raise InputError(
                        f"{place}: {word!r} is not one of {', '.join(Mode)};"
                        " correct it, or give --column mode=none"
                    )
                value = Mode(word.lower())
            elif values[index] <= 0:
                raise InputError(f"{place}: must be above zero; correct it, or leave it empty")
            change = changes.setdefault(max(int(index) - first, 0), {})
            change[_SETPOINTS[quantity]] = value
            if quantity == "pressure_setpoint":  # as on a live rig, it replaces steps or a ramp
                change["programme"] = None
    return changes
