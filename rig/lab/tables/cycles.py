"""The cycles in a log that ran on between them, found as they are on an observed rig."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rig.estimation.cycle_finder import CycleFinder
from rig.estimation.sample import Sample
from rig.lab.arrays import Array, Mask
from rig.physics.process import Process, Recipe

_SHORTEST_CYCLE = 10  # rows; less is a flush or a splash
_LONG_GAP = 20  # times the usual step
_USUAL_DOWNTIME = 1200.0


class FoundCycle(NamedTuple):
    rows: slice
    paused: Mask


def find_cycles(
    time: Array,
    steps: Iterable[tuple[Sample, Recipe]],
    process: Process,
    signals: Collection[str],
    *,
    has_begun: bool,
) -> list[FoundCycle]:
    """A log in which no flow is seen to begin is one cycle."""
    finder, paused = CycleFinder(process, signals), np.zeros(len(time), dtype=bool)
    if has_begun:
        finder.mark(float(time[0]))
    spans = []
    for row, (sample, recipe) in enumerate(steps):
        began = finder.began
        finder.add(sample, recipe)
        paused[row] = finder.is_paused
        if began is not None and finder.began is None and not finder.was_false:
            spans.append((began, finder.ended))
    if finder.began is not None:
        spans.append((finder.began, finder.quiet_since or float(time[-1])))
    rows = [
        slice(int(first) - 1, int(last)) for first, last in np.searchsorted(time, spans, "right")
    ]
    rows = [each for each in rows if each.stop - each.start >= _SHORTEST_CYCLE]
    return [FoundCycle(each, paused[each]) for each in rows or [slice(0, len(time))]]


def separate_logs(time: Array, downtime: float | None) -> Iterator[slice]:
    """A logger that runs only while the rig filters starts its clock afresh, or leaves a gap."""
    steps = np.diff(time)
    restarts = (steps < 0) & (time[1:] <= time[0] + 0.05 * (time[:-1] - time[0]))
    usual = float(np.median(steps)) if len(steps) else 0.0
    gaps = steps > max(_LONG_GAP * usual, (downtime or _USUAL_DOWNTIME) / 2)
    first = 0
    for row in (np.flatnonzero(restarts | gaps) + 1).tolist():
        if min(row - first, len(time) - row) >= _SHORTEST_CYCLE:
            yield slice(first, row)
            first = row
    yield slice(first, len(time))
