"""Cuts each cycle out of a log, with its signals and its recipes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rig.lab.arrays import Array, filled_down
from rig.lab.history.cycles import CycleRows, Flaw, find_cycles
from rig.lab.history.edges import from_first_filtrate, to_last_filtrate, vessel_of
from rig.lab.history.gaps import Gaps, with_gaps_bridged
from rig.lab.history.log import Log
from rig.lab.history.logs import SETPOINTS, Request, signals_in
from rig.lab.history.recorded_cycle import RecordedCycle
from rig.lab.tables.origin import find_origin, metered_from_zero
from rig.lab.tables.table import DataTable
from rig.physics.process import Mode, Process, Recipe
from rig.signals import FLOW_SIGNALS, VESSELS

_START_UP = 30.0  # s that a pump may take to bring the flow up, which is part of the cycle
_PUMP_OFF = 0.02  # of the pressure scale


def cycles_of(log: Log, request: Request) -> Iterator[RecordedCycle]:
    table = log.table
    signals = signals_in(table, request)
    for quantity in table.values.keys() & {"filtering", *SETPOINTS}:
        table.values[quantity] = filled_down(table.values[quantity])
    deciding = dict(signals)
    if "filtering" in table.values:
        deciding["running"] = table.values["filtering"]
    if log.stated_pressure:  # it says nothing of whether the rig runs
        del deciding["inlet_pressure"]
    gaps = Gaps(log.time, deciding)
    if not (log.is_own_export or deciding.keys() & {"step", "running"}):
        deciding = gaps.with_meters_at_rest(deciding)
    is_cut = request.start is not None and not log.is_dated
    found = find_cycles(
        log.time, deciding, request.process, request.recipe, is_dated=log.is_dated, has_begun=is_cut
    )
    ended_early = 0.0
    for each in found:
        cycle = _with_a_pressure(_cycle(log, signals, each, request))
        if cycle.downtime is not None:
            cycle = replace(cycle, downtime=cycle.downtime + ended_early)
        if not log.is_own_export:  # which is to give the numbers that it gave live
            if not (cycle.flaw or cycle.is_alone) and gaps.cut_off(each):
                cycle = replace(cycle, flaw=Flaw.UNMEASURED)
            cycle = _with_true_ends(with_gaps_bridged(cycle), each, signals)
        ended_early = cycle.ended_early
        yield cycle


def _with_true_ends(
    cycle: RecordedCycle, found: CycleRows, signals: dict[str, Array]
) -> RecordedCycle:
    """On each side on which the log shows the filter at rest."""
    if (vessel := vessel_of(cycle)) is None:
        return cycle
    if cycle.rows.start > found.log_start:
        cycle = from_first_filtrate(cycle, vessel)
    if found.found.ended is not None and (after := signals[vessel][cycle.rows.stop :]).size:
        cycle = to_last_filtrate(cycle, vessel, float(after[0]))
    return cycle


def _cycle(
    log: Log, signals: dict[str, Array], found: CycleRows, request: Request
) -> RecordedCycle:
    table, time = log.table, log.time
    rows, began = _start_of(found, table, is_cut=request.start is not None)
    if "filtering" in table.values and not log.is_dated:
        filtering = table.values["filtering"][rows] != 0
    else:
        filtering = ~found.is_paused(time[rows])
    if found.found.is_by_plc and found.found.ended is not None:
        filtering &= time[rows] < found.found.ended
    if found.found.is_past_its_cake:
        filtering &= time[rows] <= (found.found.feed_ended or math.inf)
    own = {name: values[rows] for name, values in signals.items()}
    if "pump_pressure" in own and began:  # a logger runs on while the pump is off
        filtering &= ~(own["pump_pressure"] < _PUMP_OFF * request.process.pressure_scale)
    note = None
    if found.is_alone and rows.start:
        place = f"row {table.rows[rows.start]} ({table.time_text(began)})"
        note = f"{log.path_at(began)}: Time is counted from {place}, where the flow begins."
    cycle = RecordedCycle(
        time=time[rows] - began,
        signals=own,
        filtering=filtering,
        process=_as_logged(request.process, own),
        recipes=_recipes(table.take(rows), _at_pressure(request.recipe, log.stated_pressure)),
        rows=rows,
        began=began,
        duration=float(time[found.rows.start]) + found.duration - began,
        downtime=found.downtime,
        flaw=found.flaw,
        is_alone=found.is_alone,
        outages=_outages(table.take(rows), began),
        note=note,
        began_by_flag=(request.has_running_signal and log.is_own_export)
        or ("filtering" in table.values and rows.start > found.log_start),
    )
    is_from_first = rows.start == found.log_start and request.start is None
    if is_from_first and "filtering" not in table.values and table.stopwatch:
        return _from_zero(cycle, time[rows]) or cycle
    return cycle


def _start_of(found: CycleRows, table: DataTable, *, is_cut: bool) -> tuple[slice, float]:
    """The cycle's rows, and the time from which it counts."""
    time = table.values["time"]
    first = found.rows.start
    opened = float(time[found.log_start])
    is_stopwatch = table.first_days is None and 0 <= opened <= _START_UP and not is_cut
    # A rig's own export of a run may begin with the filling, which is part of the cycle.
    may_fill = is_stopwatch and found.is_alone and "filtering" in table.values
    is_soon = time[first] - opened <= _START_UP and found.downtime is None
    if may_fill or is_soon:
        first = found.log_start
    began = 0.0 if is_stopwatch and first == found.log_start else float(time[first])
    return slice(first, found.rows.stop), began


def _from_zero(cycle: RecordedCycle, time: Array) -> RecordedCycle | None:
    """With a row for time zero, if filtrate had passed by the first of these stopwatch times."""
    if len(time) < 2 or time[0] <= 0:
        return None
    # A gauge's first reading holds for time zero only if it does not change.
    row = {
        name: float(values[0]) if name in FLOW_SIGNALS or values[0] == values[1] else math.nan
        for name, values in cycle.signals.items()
    }
    vessels = [name for name in VESSELS if name in row]
    for name in vessels:
        held = cycle.signals[name]
        later = min(len(time) - 1, max(int(np.searchsorted(time, 2 * time[0])), 1))
        flow = float((held[later] - held[0]) / (time[later] - time[0]))
        began, row[name] = find_origin(time, held, flow, stopwatch=True)
        if began:
            return None
    if not vessels and not metered_from_zero(time, stopwatch=True):
        return None
    return replace(
        cycle,
        time=np.append(0.0, time),
        signals={name: np.append(row[name], values) for name, values in cycle.signals.items()},
        filtering=np.append(True, cycle.filtering),
        recipes={index + (index > 0): recipe for index, recipe in cycle.recipes.items()},
        began=0.0,
        duration=cycle.duration + cycle.began,
    )


def _as_logged(process: Process, signals: dict[str, Array]) -> Process:
    """With no record of the dosing pump, the filter aid is counted from the dose."""
    if process.body_feed is None or "dosing" in signals:
        return process
    return replace(process, body_feed=replace(process.body_feed, max_rate=None))


def _at_pressure(recipe: Recipe, pressure: float | None) -> Recipe:
    if pressure is None:
        return recipe
    mode = Mode.OBSERVE if recipe.mode is Mode.OBSERVE else Mode.CONSTANT_PRESSURE
    return replace(recipe, mode=mode, pressure=pressure, programme=None)


def _with_a_pressure(cycle: RecordedCycle) -> RecordedCycle:
    """The recipe's stands in for a gauge."""
    if "inlet_pressure" in cycle.signals:
        return cycle
    held = [recipe.pressure_at(sample.time) for sample, recipe in cycle.steps()]
    return replace(cycle, signals=cycle.signals | {"inlet_pressure": np.array(held, dtype=float)})


def _outages(table: DataTable, began: float) -> dict[float, float]:
    if (lengths := table.values.get("outage")) is None:
        return {}
    times = table.values["time"][lengths > 0] - began
    return dict(zip(times.tolist(), lengths[lengths > 0].tolist(), strict=True))


def _recipes(table: DataTable, recipe: Recipe) -> dict[int, Recipe]:
    changes: dict[int, dict[str, Any]] = {0: {}}
    for quantity in SETPOINTS.keys() & table.values.keys():
        values = table.values[quantity]
        is_new = np.isfinite(values) & (np.diff(values, prepend=np.nan) != 0)
        for row in np.flatnonzero(is_new).tolist():
            change = changes.setdefault(row, {})
            change[SETPOINTS[quantity]] = float(values[row])
            if quantity == "mode":
                change["mode"] = Mode(table.labels["mode"][int(values[row])].lower())
            if quantity == "pressure_setpoint":  # as on a live rig, it replaces steps or a ramp
                change["programme"] = None
    recipes = {}
    for row in sorted(changes):
        recipe = recipes[row] = replace(recipe, **changes[row])
    return recipes
