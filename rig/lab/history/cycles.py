"""The cycles in a log, found as they are on an observed rig, and then judged in hindsight."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from rig.estimation.cycle_finder import USUAL_DOWNTIME, CycleFinder
from rig.estimation.found_cycle import FoundCycle
from rig.lab.arrays import Array, Mask, runs_of
from rig.physics.process import Process, Recipe
from rig.sensing.counting.first_rush import gained_between
from rig.signals import FLOW_SIGNALS

_DECIDING = (*FLOW_SIGNALS, "inlet_pressure", "outlet_pressure", "step", "running")
_BATCH_ROWS = 10_000
_FEWEST_ROWS = 4  # for a start, an end and two constants
_FEWEST_ROWS_APART = 10  # a few rows beyond a gap are stragglers, and no log of their own
_LONG_GAP = 20  # times the usual time between rows, so that no slow log is cut at each row
_FLUSH = 0.1  # of the cycle beside it: no feed varies so much
_OLD_CAKE = 1.5  # times the resistance at which another cycle began: more than cloths differ
_SAME_TIMER = 0.97  # of the length of that cycle: to within a coarse row
_NEARLY_WHOLE = 0.9  # of a cycle: the rest may be its start-up, or its run-down


class Flaw(StrEnum):
    """Why a cycle is not imported."""

    NO_START = "had begun before the rows do"
    NO_END = "had not ended when the rows do"
    TOO_SMALL = "gave too little filtrate, like a flush or a false start"
    UNMEASURED = "had no readings of the filtrate at its start or its end"
    ALREADY_LOGGED = "was in the log already"


@dataclass(frozen=True)
class CycleRows:
    rows: slice
    log_start: int
    """The first row since the clock last started afresh or left a gap."""
    found: FoundCycle
    duration: float
    downtime: float | None = None
    """Since the cycle before, if the rows cover all of that time."""
    flaw: Flaw | None = None
    is_alone: bool = False

    def is_paused(self, time: Array) -> Mask:
        """For each of these times."""
        paused = np.zeros(len(time), dtype=bool)
        for stopped, went_on in self.found.pauses:
            side = "left" if self.found.is_by_plc else "right"
            first, last = time.searchsorted((stopped, went_on), side)  # type: ignore[call-overload]
            paused[first:last] = True
        return paused


def find_cycles(
    time: Array,
    signals: Mapping[str, Array],
    process: Process,
    recipe: Recipe,
    *,
    is_dated: bool,
    has_begun: bool = False,
) -> Iterator[CycleRows]:
    """Each as soon as it is sure. With `has_begun`, the first row is the start of a cycle."""
    parts = list(_separate_logs(time, signals, recipe.downtime))
    if "running" in signals and not is_dated:
        # A rig's own export of one run is such a log, and its pauses can be of any length.
        recipe = replace(recipe, downtime=math.inf)
    cycles = (
        cycle
        for part in parts
        for cycle in _cycles_in(time, part, signals, process, recipe, has_begun=has_begun)
    )
    return _judged(cycles, is_dated=is_dated)


def _separate_logs(
    time: Array, signals: Mapping[str, Array], downtime: float | None
) -> Iterator[slice]:
    """Where the clock starts afresh, or the readings leave a gap long enough for a cleaning."""
    steps = np.diff(time)
    usual = float(np.median(steps[:_BATCH_ROWS])) if len(steps) else 0.0
    longest = max(_LONG_GAP * usual, (downtime or USUAL_DOWNTIME) / 2)
    gaps = [(row, row) for row in (np.flatnonzero((steps < 0) | (steps > longest)) + 1).tolist()]
    is_unread = np.ones(len(time), dtype=bool)
    for name in signals.keys() & _DECIDING:
        is_unread &= np.isnan(signals[name])
    gaps += [
        (start, end)
        for start, end in runs_of(is_unread)
        if start > 0 and time[min(end, len(time) - 1)] - time[start - 1] > longest
    ]
    first = 0
    for start, end in sorted(gaps):
        is_afresh = steps[start - 1] < 0 and start > first
        rows_after = len(time) - end or math.inf  # with none, the log ends before the gap
        if is_afresh or min(start - first, rows_after) >= _FEWEST_ROWS_APART:
            yield slice(first, start)
            first = end
    if first < len(time):
        yield slice(first, len(time))


def _cycles_in(
    time: Array,
    part: slice,
    signals: Mapping[str, Array],
    process: Process,
    recipe: Recipe,
    *,
    has_begun: bool,
) -> Iterator[CycleRows]:
    times = time[part]
    read = {name: signals[name][part] for name in _DECIDING if name in signals}
    for found in _found(times, read, process, recipe, has_begun=has_begun):
        ended = float(times[-1]) if found.ended is None else found.ended
        first = max(int(times.searchsorted(found.began, "right")) - 1, 0)
        # A PLC's word changes in the row after the cycle's last.
        is_after = found.is_by_plc and found.ended is not None
        last = int(times.searchsorted(ended, "left" if is_after else "right"))
        if is_after and 0 < last < len(times):
            edge = slice(last - 1, last + 1)
            (then, before), (now, after) = readings(times[edge], {n: read[n][edge] for n in read})
            last += gained_between(before.get, after.get, now - then)
        rows = slice(part.start + first, part.start + last)
        yield CycleRows(rows, part.start, found, ended - float(times[first]), found.downtime)


def _found(
    time: Array, read: Mapping[str, Array], process: Process, recipe: Recipe, *, has_begun: bool
) -> Iterator[FoundCycle]:
    finder = CycleFinder(process, read.keys())
    if has_begun:
        finder.mark(float(time[0]))
    latest = finder.cycle
    for now, values in readings(time, read):
        finder.add(now, values, recipe)
        if finder.cycle and finder.cycle is not latest:
            if latest and not latest.is_false:
                yield latest
            latest = finder.cycle
    if latest is None and _is_one_test(read):
        latest = FoundCycle(float(time[0]), start_was_seen=False)
    if latest:
        if latest.ended is None:
            latest.ended = finder.stopped_for_good_at
        yield latest


def _is_one_test(read: Mapping[str, Array]) -> bool:
    """For a log in which no flow is seen to begin: whether it was there all along."""
    if "step" in read or "running" in read:
        return False
    for name in FLOW_SIGNALS:
        values = read.get(name, np.empty(0))
        values = values[np.isfinite(values)]
        if len(values) < 2:
            continue
        if not name.endswith("flow"):
            values = np.diff(values)
        if np.mean(values > 0) > _NEARLY_WHOLE and values.sum() > 0:
            return True
    return False


def readings(time: Array, signals: Mapping[str, Array]) -> Iterator[tuple[float, dict[str, float]]]:
    """Each row's time and its good readings."""
    names = list(signals)
    for first in range(0, len(time), _BATCH_ROWS):
        batch = slice(first, first + _BATCH_ROWS)
        table = np.column_stack([signals[name][batch] for name in names])
        is_whole = np.isfinite(table.sum(axis=1)).tolist()
        for now, row, whole in zip(time[batch].tolist(), table.tolist(), is_whole, strict=True):
            values = dict(zip(names, row, strict=True))
            if not whole:
                values = {name: value for name, value in values.items() if math.isfinite(value)}
            yield now, values


def _judged(cycles: Iterator[CycleRows], *, is_dated: bool) -> Iterator[CycleRows]:
    """Each beside the next one, and beside the last that had no flaw."""
    before: CycleRows | None = None
    has_rested = False
    idle: float | None = 0.0
    """Before flushes, and in them, since the last cycle."""
    cycle = next(cycles, None)
    is_first = True
    while cycle:
        after = next(cycles, None)
        flaw = _flaw(cycle, before, after, is_dated=is_dated, has_rested=has_rested)
        downtime = None if idle is None or cycle.downtime is None else idle + cycle.downtime
        yield replace(cycle, flaw=flaw, downtime=downtime, is_alone=is_first and after is None)
        idle = 0.0
        if flaw is Flaw.TOO_SMALL:
            idle = None if downtime is None else downtime + cycle.duration
        has_rested |= cycle.found.ended is not None
        before = before if flaw else cycle
        cycle = after
        is_first = False


def _began_on_old_cake(cycle: CycleRows, whole: CycleRows) -> bool:
    if cycle.duration < _FLUSH * whole.duration:
        return True
    # Near zero a gauge says little, and a timer that has run its full time says more.
    if cycle.duration >= _SAME_TIMER * whole.duration:
        return False
    clean = whole.found.first_resistance or 0.0
    return (cycle.found.first_resistance or 0.0) > _OLD_CAKE * clean


def _flaw(
    cycle: CycleRows,
    before: CycleRows | None,
    after: CycleRows | None,
    *,
    is_dated: bool,
    has_rested: bool,
) -> Flaw | None:
    """A logger that runs only while the rig filters shows no start and no end, and misses none."""
    found = cycle.found
    others = [other for other in (before, after) if other]
    if not found.start_was_seen:
        seen = next((each for each in others if each.found.start_was_seen), None)
        if seen and _began_on_old_cake(cycle, seen):
            return Flaw.NO_START
    is_open = found.ended is None
    if is_open and is_dated and (has_rested or (found.is_by_plc and found.start_was_seen)):
        return Flaw.NO_END
    # Tests that were logged apart may be of any size.
    beside = [before] if before and found.downtime is not None else []
    beside += [after] if after and after.found.downtime is not None else []
    if any(found.volume < _FLUSH * each.found.volume for each in beside):
        return Flaw.TOO_SMALL
    if others and cycle.rows.stop - cycle.rows.start < _FEWEST_ROWS:
        return Flaw.TOO_SMALL
    if is_open and has_rested and before and cycle.duration < _NEARLY_WHOLE * before.duration:
        return Flaw.NO_END
    return None
