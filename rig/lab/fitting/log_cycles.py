"""A long log as one test for each of its cycles, which are those that `replay` finds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rig.lab.fitting.readings import LONGEST_TABLE, Conditions, Readings, Window
from rig.lab.history.cycles import CycleRows, Flaw, find_cycles
from rig.physics.process import Mode, Process, Recipe

_MOST_CYCLES = 50  # more would be slow to fit, and too many to read


def each_cycle(
    log: Readings,
    conditions: Conditions,
    window: Window,
    time_text: Callable[[float], str],
    *,
    is_dated: bool,
) -> tuple[list[Readings], list[str]]:
    """Those that reach into the window, and a note on each that cannot be a test."""
    if len(log.time) <= LONGEST_TABLE:
        return [log], []
    cycles = _cycles_in(log, conditions, is_dated=is_dated)
    tests = []
    notes = []
    idle_from = 0
    for cycle in cycles:
        began, ended = _feed(cycle)
        if began < window.end and ended > window.start:
            if cycle.flaw in (None, Flaw.NO_END):
                name = f"{log.name} from {time_text(began)}".strip()
                tests.append(replace(_cut_out(log, cycle, idle_from), name=name))
            else:
                notes.append(f"The flow from {time_text(began)} was left out: it {cycle.flaw}.")
        idle_from = cycle.rows.stop
    if len(tests) == 1:  # its fit tells of any flow beside it
        return [replace(log, feed=tests[0].feed)], []
    if len(tests) > _MOST_CYCLES:
        notes.append(
            f"Only the last {_MOST_CYCLES} of {len(tests)} cycles were fitted. Choose others with"
            " --from and --to, or take them all in with `rig import`."
        )
    return tests[-_MOST_CYCLES:] or [log], notes


def _cycles_in(log: Readings, conditions: Conditions, *, is_dated: bool) -> list[CycleRows]:
    given = {
        "filtrate_volume": log.volume,
        "filtrate_flow": log.flow,
        "inlet_pressure": log.pressure if np.ptp(log.pressure) else None,
        "running": None if log.filtering is None else log.filtering.astype(float),
    }
    signals = {name: values for name, values in given.items() if values is not None}
    process = Process(area=conditions.area, viscosity=conditions.viscosity)
    recipe = Recipe(mode=Mode.OBSERVE, downtime=conditions.downtime)
    return list(find_cycles(log.time, signals, process, recipe, is_dated=is_dated))


def _feed(cycle: CycleRows) -> tuple[float, float]:
    found = cycle.found
    return found.began, found.feed_ended or found.ended or np.inf


def _cut_out(log: Readings, cycle: CycleRows, idle_from: int) -> Readings:
    """With the idle rows before it, which show the empty vessel, unless it has only a few."""
    feed = _feed(cycle)
    last = min(int(log.time.searchsorted(feed[1], "right")), cycle.rows.stop)
    first = min(max(idle_from, cycle.log_start), cycle.rows.start)
    if last - first <= LONGEST_TABLE:
        first = cycle.rows.start
    names = ("time", "pressure", "volume", "flow", "filtering", "rows")
    columns = {name: getattr(log, name) for name in names}
    own = {name: column[first:last] for name, column in columns.items() if column is not None}
    return replace(log, **own, feed=feed, stopwatch=log.stopwatch and first == 0)
