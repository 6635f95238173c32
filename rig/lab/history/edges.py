"""When a cycle began and ended between rows far apart, by the sizes of a vessel's gains."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rig.lab.history.recorded_cycle import RecordedCycle
from rig.sensing.counting.first_rush import SPARSE
from rig.signals import VESSELS

_FIRST_GAINS = 3  # through which Ruth's parabola is drawn
_WHOLE_ROW = 0.9  # of the gain before: the cake's growth and noise take off less
_LEAST_SHARE = 0.02  # of a row, so that no two rows come to share a time


def vessel_of(cycle: RecordedCycle) -> str | None:
    """None if there is none, or the rows are too close together or too few for this."""
    time = cycle.time
    if len(time) <= 2 * _FIRST_GAINS or np.median(np.diff(time)) < SPARSE:
        return None
    return next((name for name in VESSELS if name in cycle.signals), None)


def from_first_filtrate(cycle: RecordedCycle, vessel: str) -> RecordedCycle:
    """The first row, which shows the filter at rest, is moved up to the moment when it began."""
    time = cycle.time
    volumes = cycle.signals[vessel][1 : _FIRST_GAINS + 1] - cycle.signals[vessel][0]
    if not (np.diff(volumes, prepend=0) > 0).all():
        return cycle
    # Time is a parabola in the volume, at a held pressure and at a held flow.
    began = np.polyfit(volumes / volumes[-1], time[1 : _FIRST_GAINS + 1], 2)[-1]
    late = float(np.clip(round(began, 2), 0, time[1]))
    cycle = replace(
        cycle,
        time=np.maximum(time - late, 0),
        began=cycle.began + late,
        duration=cycle.duration - late,
        downtime=None if cycle.downtime is None else cycle.downtime + late,
    )
    # The estimator takes its pace from the first rows, so a short one joins the next.
    return _with_rows(cycle, np.delete(np.arange(len(time)), 1)) if late > time[1] / 2 else cycle


def to_last_filtrate(cycle: RecordedCycle, vessel: str, held_next: float) -> RecordedCycle:
    """`held_next` is the vessel's reading in the row after the cycle's last."""
    time = cycle.time.copy()
    held = cycle.signals[vessel]
    before, last = np.diff(held[-3:]) / np.diff(time[-3:])
    span = time[-1] - time[-2]
    # A counter that is zeroed as the cycle ends hides its last gain: half a row's, at a guess.
    is_zeroed = held_next == 0
    unseen = last * span / 2 if is_zeroed else held_next - held[-1]  # too little to pass for a flow
    if cycle.filtering[-1] and last > before / 2 > 0 and 0 < unseen <= last * span / 2:
        cycle = _with_rows(cycle, np.append(np.arange(len(time)), len(time) - 1))
        cycle.signals[vessel][-1] += unseen
        time = np.append(time, time[-1] + max(unseen / last, _LEAST_SHARE * span))
    elif 0 < last < _WHOLE_ROW * before and cycle.duration <= time[-1]:
        time[-1] -= span * (1 - max(last / before, _LEAST_SHARE))
    else:
        return cycle
    ended = float(time[-1])
    return replace(cycle, time=time, duration=ended, ended_early=cycle.duration - ended)


def _with_rows(cycle: RecordedCycle, rows: NDArray[np.intp]) -> RecordedCycle:
    return replace(
        cycle,
        time=cycle.time[rows],
        signals={name: values[rows] for name, values in cycle.signals.items()},
        filtering=cycle.filtering[rows],
        recipes={int(rows.searchsorted(row)): recipe for row, recipe in cycle.recipes.items()},
    )
