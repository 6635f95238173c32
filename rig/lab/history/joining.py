"""Files that go on from each other, as one log, so that a cycle may lie across two of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rig.lab.history.log import Log
from rig.lab.tables.clock import HOUR
from rig.lab.tables.quantities import FILTRATE
from rig.lab.tables.summer_time import may_change_at

_ROWS_MISSED = 3  # between two files that still go on from each other
_SAME_MOMENT = 1e-3  # s


def joined(logs: Sequence[Log]) -> list[Log]:
    """Each with those that follow it in this order, and go on from it."""
    groups: list[list[tuple[Log, float]]] = []
    for log in logs:
        if groups:
            furthest, offset = max(groups[-1], key=lambda each: each[0].time[-1] + each[1])
            if (wait := _wait_between(furthest, log)) is not None:
                groups[-1].append((log, float(furthest.time[-1] + offset + wait - log.time[0])))
                continue
        groups.append([(log, 0.0)])
    return [_as_one(group) for group in groups]


def _wait_between(earlier: Log, later: Log) -> float | None:
    """From the last row of one to the first of the other. None unless it goes on or overlaps."""
    if not (earlier.has_known_dates and later.has_known_dates and _are_alike(earlier, later)):
        return None
    ended = float(earlier.time[-1])
    wait = (later.timestamp(float(later.time[0])) or 0.0) - (earlier.timestamp(ended) or 0.0)
    steps = np.diff(max(earlier.time, later.time, key=len)[:100])
    missed = _ROWS_MISSED * float(np.median(steps)) if steps.size else 0.0
    if 0 < abs(abs(wait) - HOUR) <= missed and earlier.table.zone is None:
        # The clock of another zone than this computer's was changed just between the two.
        day, wall = earlier.table.first_days[0], earlier.table.on_the_wall(ended)[0]  # type: ignore[index]
        if may_change_at(day, wall, np.sign(wait) * HOUR):
            wait -= np.sign(wait) * HOUR
    if earlier.table.is_on_change or later.table.is_on_change:
        missed = HOUR  # nothing may have moved for so long
    return wait if float(earlier.time[0]) - ended <= wait <= missed else None


def _are_alike(earlier: Log, later: Log) -> bool:
    """A tag may have been added to the export, but the filtrate and the drop are read alike."""
    differing = earlier.table.values.keys() ^ later.table.values.keys()
    if differing & {*FILTRATE, "pressure", "inlet_pressure"} or "mode" in later.table.values:
        return False
    return earlier.stated_pressure == later.stated_pressure


def _as_one(group: Sequence[tuple[Log, float]]) -> Log:
    """Each comes with what to add to its times. Where they overlap, the earlier one counts."""
    first = group[0][0]
    if len(group) == 1:
        return first
    reached = -np.inf
    pieces, parts = [], []
    for log, offset in group:
        log.time[:] += offset
        if log.time[-1] > reached:
            pieces.append(replace(log.pieces[0], began=reached, offset=offset))
            parts.append((log.table, int(log.time.searchsorted(reached))))
            reached = float(log.time[-1]) + _SAME_MOMENT
    columns = {name: column for table, _ in parts for name, column in table.columns.items()}
    values = {  # column by column, each given up as it is copied, to spare memory
        name: np.concatenate(
            [table.values.pop(name, np.full(len(table.rows), np.nan))[row:] for table, row in parts]
        )
        for name in {name: None for table, _ in parts for name in table.values}
    }
    rows = np.concatenate([table.rows[row:] for table, row in parts])
    table = replace(first.table, values=values, rows=rows, columns=columns | first.table.columns)
    notes = [note for log, _ in group for note in log.notes]
    return Log(table, pieces, list(dict.fromkeys(notes)), first.stated_pressure)
