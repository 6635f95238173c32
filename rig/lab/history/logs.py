"""Reads users' files as logs of a rig's signals."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rig.errors import InputError
from rig.lab.arrays import Array
from rig.lab.history.joining import joined
from rig.lab.history.log import Log, Piece
from rig.lab.tables.choice import Need
from rig.lab.tables.doubts import Doubt
from rig.lab.tables.given import NO_PRESSURE, PRESSURES, level_doubts, with_stated_pressure
from rig.lab.tables.hints import Hints, own_quantity, quantity_of
from rig.lab.tables.quantities import FILTRATE
from rig.lab.tables.reader import errors_naming, read_table
from rig.lab.tables.table import DataTable, is_vacuum
from rig.lab.tables.totals import for_filter, refuse_steps_taken_for_totals
from rig.physics.process import Mode, Process, Recipe
from rig.sensing.totaliser import Totaliser
from rig.signals import SAMPLED_SIGNALS

SETPOINTS = {
    "mode": "mode",
    "beta0": "beta0",
    "pressure_setpoint": "pressure",
    "downtime": "downtime",
    "dose": "dose",
}
"""From a column's quantity to the field of the recipe that it sets."""
_BODY_FEED = ("dosing", "dose")
"""Read only if the rig file has one. In other logs these may be a coagulant's."""
_AFRESH = 0.05  # of the time so far: a clock that goes back to less has been started again
_STEPS_SHOWN = 12


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is known besides the files."""

    process: Process
    recipe: Recipe
    hints: Hints = field(default_factory=Hints)
    has_running_signal: bool = False
    """A rig's own export has no column for it."""
    pressure: float | None = None
    """It stands in for a gauge that the log lacks, ahead of the recipe's."""
    start: str | None = None
    end: str | None = None
    """These cut a stretch out of the log, as "13:44" or "5 min"."""


def read_logs(
    paths: Sequence[Path],
    request: Request,
    progress: Callable[[Path, float], None] = lambda *_: None,
    *,
    by_date: bool = False,
) -> list[Log]:
    """In the order given, unless `by_date`. Then logs with no dates come last."""
    logs = [_read(path, request, progress) for path in paths]
    if by_date:
        logs.sort(key=lambda log: log.timestamp(float(log.time[0])) or np.inf)
    return joined(logs)


def read_beginning(path: Path, request: Request, rows: int) -> Log | None:
    """A file's first rows. None if they cannot be read, or may not be its earliest."""
    try:
        log = _read(path, request, lambda *_: None, rows)
    except InputError:
        return None
    return log if log.table.is_beginning and (np.diff(log.table.rows) >= 0).all() else None


def signals_in(table: DataTable, request: Request) -> dict[str, Array]:
    """By the names of the rig's signals."""
    process = request.process
    values = dict(table.values)
    if "volume" in values:
        values["volume"] = _counted_on(values["time"], values["volume"])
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
    named = {name: values.get(quantity_of(name)) for name in SAMPLED_SIGNALS}
    named |= {name: values.get(own_quantity(name)) for name in request.hints.own_signals}
    return {name: column for name, column in named.items() if column is not None}


def _counted_on(time: Array, total: Array) -> Array:
    is_read = np.isfinite(total)
    counted = total.copy()
    counted[is_read] = np.fromiter(map(Totaliser().add, time[is_read], total[is_read]), float)
    return counted


def _read(
    path: Path,
    request: Request,
    progress: Callable[[Path, float], None],
    most_rows: int | None = None,
) -> Log:
    process, recipe = request.process, request.recipe
    by_recipe = recipe.mode in (Mode.OBSERVE, Mode.CONSTANT_PRESSURE) and recipe.pressure_at(0)

    def lacking(given: set[str]) -> list[Doubt]:
        has_pressure = request.pressure or by_recipe or given & PRESSURES
        return [NO_PRESSURE] * (not has_pressure) + level_doubts(given, process.tank_area)

    extras = ["pressure", "filtering", "outage", *map(quantity_of, SAMPLED_SIGNALS), *SETPOINTS]
    unused = set() if process.body_feed else set(_BODY_FEED)
    if not process.steps[0].plc_steps and "step" not in request.hints.columns:
        unused.add("step")
    table = read_table(
        path,
        [Need(FILTRATE)],
        [name for name in extras if name not in unused],
        request.hints,
        lacking,
        several_tests=False,
        most_rows=most_rows,
        progress=lambda share: progress(path, share),
    )
    with errors_naming(path):
        refuse_steps_taken_for_totals(table)
        table = _in_order(_between(table, request.start, request.end))
        table = _with_known_steps(for_filter(table, process.area, process.density), process)
        _check_setpoints(table)
        table, stated = _with_pressure(table, request.pressure)
    notes = [f"{path}: {text}" for text in dict.fromkeys(table.warnings)]
    return Log(table, [Piece(path, replace(table, values={}), -np.inf)], notes, stated)


def _between(table: DataTable, start: str | None, end: str | None) -> DataTable:
    if start is None and end is None:
        return table
    time = table.values["time"]
    first, last = table.window(start, end)
    if not (inside := (time >= first) & (time <= last)).any():
        raise InputError("has no readings between --from and --to")
    return table.keep(inside)


def _in_order(table: DataTable) -> DataTable:
    time = table.values["time"]
    steps = np.diff(time, prepend=-np.inf)
    for row in np.flatnonzero(steps < 0):
        if time[row] > time[0] + _AFRESH * (time[row - 1] - time[0]) or table.first_days:
            raise InputError(
                f"row {table.rows[row]}: the time goes back, but not to the start of a cycle."
                " Correct the row, or split the file there"
            )
    if steps.all():
        return table
    text = f"Rows that repeat a time were skipped: {np.sum(steps == 0)}."
    return table.keep(steps != 0).warned(text)


def _with_pressure(table: DataTable, given: float | None) -> tuple[DataTable, float | None]:
    if gauge := next((name for name in ("inlet_pressure", "pressure") if name in table.values), ""):
        if given:
            raise InputError(
                f"has its own pressure, in column {table.columns[gauge].heading!r};"
                f" leave out --pressure, or add --column {gauge}=none"
            )
        return table, None
    if not given and "stated_pressure" not in table.values:
        return table, None
    table = with_stated_pressure(table, given)
    drops = table.values["pressure"]
    return table, float(drops[0]) if np.ptp(drops) == 0 else None


def _with_known_steps(table: DataTable, process: Process) -> DataTable:
    """Without the step column, unless the rig file says what its values mean."""
    if "step" not in table.values:
        return table
    steps = table.values["step"]
    feeds = process.steps[0].plc_steps
    heading = table.columns["step"].heading
    if feeds and "step" not in table.labels:
        if not np.isin(steps, feeds).any() and len(seen := np.unique(steps[steps > 0])) > 1:
            raise InputError(
                f"column {heading!r} never has the feed's step, {_listed(feeds)}, but only"
                f" {_listed(seen)}; correct plc_steps in the rig file"
            )
        return table
    cause = "it holds words" if feeds else "the rig file has no [[steps]] with plc_steps"
    values = {name: column for name, column in table.values.items() if name != "step"}
    text = f"Column {heading!r} was not used, as {cause}. Cycles were found from the readings."
    return replace(table, values=values).warned(text)


def _listed(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number:g}" for number in list(numbers)[:_STEPS_SHOWN])


def _check_setpoints(table: DataTable) -> None:
    for quantity in SETPOINTS.keys() & table.values.keys():
        values = table.values[quantity]
        is_bad = values <= 0
        remedy = "must be above zero; correct it, or leave it empty"
        if quantity == "mode":
            words = table.labels["mode"]
            unknown = [index for index, word in enumerate(words) if word.lower() not in list(Mode)]
            is_bad = np.isin(values, unknown)
            remedy = f"is not one of {', '.join(Mode)}; correct it, or give --column mode=none"
            if is_bad.any():
                remedy = f"{words[int(values[is_bad][0])]!r} {remedy}"
        if is_bad.any():
            heading = table.columns[quantity].heading
            raise InputError(f"row {table.rows[is_bad][0]}, column {heading!r}: {remedy}")
