"""A cycle in fewer rows, for its record: the fit takes means over longer stretches anyway."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rig.lab.arrays import Array, Mask
from rig.lab.history.recorded_cycle import RecordedCycle
from rig.signals import METERS, VESSELS

_FEWEST_MEANS = 60  # over a whole cycle: as many as the fit keeps
_SHARE_OF_AGE = 1 / 6  # the most that one mean spans, of the time since the last jump
_JUMP = 0.1  # of a signal's usual height in this cycle, from one row to the next
_ROUNDING = 1e-6  # of a gain: what floating point leaves


def condensed(cycle: RecordedCycle) -> RecordedCycle:
    """Rows are averaged only where all is smooth. A jump, spike, stroke or gap stays as it is."""
    longest = len(cycle.time) // _FEWEST_MEANS
    if longest < 2 or cycle.outages or len(cycle.recipes) > 1:
        return cycle
    firsts = _first_rows(_jumps(cycle), longest)
    counts = np.diff(firsts, append=len(cycle.time))
    return replace(
        cycle,
        time=np.add.reduceat(cycle.time, firsts) / counts,
        signals={
            name: np.add.reduceat(values, firsts) / counts for name, values in cycle.signals.items()
        },
        filtering=cycle.filtering[firsts],
    )


def _jumps(cycle: RecordedCycle) -> Mask:
    """For each row but the first, whether it is unlike the one before."""
    spans = np.diff(cycle.time)
    jumps: Mask = (np.diff(cycle.filtering) != 0) | (spans > 2 * np.median(spans))
    for name, values in cycle.signals.items():
        jumps |= np.diff(np.isnan(values)) != 0
        if name == "step":
            jumps |= np.abs(np.diff(values)) > 0
        elif name in (*METERS, *VESSELS, "inlet_pressure"):
            one_count = 0.0
            if name in VESSELS:
                one_count = _resolution(np.diff(values)) / np.median(spans)
                values = np.append(np.nan, np.diff(values) / spans)
            height = np.percentile(np.abs(np.nan_to_num(values)), 75)
            jumps |= np.abs(np.diff(values)) > _JUMP * height + one_count
    return jumps


def _resolution(gains: Array) -> float:
    """A total that counts in steps gains one more or less from row to row, which is no jump."""
    changes = np.abs(np.diff(gains))
    changes = changes[changes > _ROUNDING * np.nanmax(np.abs(gains), initial=0)]
    return float(changes.min()) if changes.size else 0.0


def _first_rows(jumps: Mask, longest: int) -> NDArray[np.intp]:
    """Of each mean. The rows on both sides of a jump stand alone, so that no filtrate is lost."""
    firsts = []
    start = 0
    for end in [*(np.flatnonzero(jumps) + 1).tolist(), len(jumps) + 1]:
        row = start
        while row < end:
            firsts.append(row)
            count = min(int(_SHARE_OF_AGE * (row - start)), longest, end - 1 - row)
            row += max(count, 1)
        start = end
    return np.array(firsts, dtype=np.intp)
