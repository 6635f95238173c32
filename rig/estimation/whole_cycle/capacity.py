"""The dry solids that fill a press's chambers: as seen, as stated, or as its squeezes bound it."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rig.estimation.whole_cycle.record import CycleRecord
from rig.physics.process import Process
from rig.physics.steps import FilterKind, StepKind

# Uneven cakes touch, and slow the flow, while a few per cent of the chambers are still slurry. That
# does a chamber press no harm, since it is fed on, but a membrane press would be left short.
_TOUCHES_EARLY = 1.03
_SHOWS_LATE = 1.06  # a feed can go this far beyond full chambers before that is seen
_FULLEST = 3  # of the cycles that were not seen full: one alone may have had a thin feed
_HIGH_BOUND = 0.8  # the quantile of the squeezes' bounds that counts
_BOUND_MAY_BE_LOW = 1.1  # where a squeeze starts slowly, its end of filtering is put too early


class Capacity(NamedTuple):
    solids: float
    is_bound: bool = False
    """Then the chambers hold no more than this, and perhaps a third less."""


def capacity_of(
    process: Process, records: Sequence[CycleRecord], factors: Sequence[float]
) -> Capacity | None:
    """`factors` correct the stated solids of each record."""
    seen = []
    unfilled = []
    bounds = []
    for record, factor in zip(records, factors, strict=True):
        balance = record.balance
        per_volume = factor * (balance.solids_per_volume or 1.0)
        if record.full_volume:
            seen.append(per_volume * (record.full_volume + balance.held_volume))
            continue
        unfilled.append(per_volume * (record.feed.volume + balance.held_volume))
        if fill := _least_fill(record):
            bounds.append(unfilled[-1] / fill)
    if seen and process.kind is FilterKind.MEMBRANE_PRESS:
        # The one cycle that filled it may be old, and the cake may have become denser since.
        held = statistics.median(sorted(unfilled)[-_FULLEST:] or [0.0]) / _SHOWS_LATE
        return Capacity(max(_TOUCHES_EARLY * statistics.median(seen), held))
    if seen:
        return Capacity(statistics.median(seen))
    if process.chamber_volume and process.cake_density:
        return Capacity(process.chamber_volume * process.cake_density)
    if bounds:
        return Capacity(_BOUND_MAY_BE_LOW * float(np.quantile(bounds, _HIGH_BOUND)), is_bound=True)
    return None


def _least_fill(record: CycleRecord) -> float | None:
    """A share of the chambers that the cake is sure to have taken up when the feed ended.

    A squeeze first filters the slurry that is left, at no less than the feed's pace. Once it is
    slower than that, all that the chambers hold is cake, which has only shrunk since. One that
    is never so quick may be held back by something else, and shows nothing.
    """
    squeeze = next((step for step in record.steps if step.kind is StepKind.SQUEEZE), None)
    contents = record.balance.contents
    feed = record.feed
    if not (squeeze and len(squeeze.volumes) > 2 and contents and record.balance.has_chambers):
        return None
    weaker = min(squeeze.pressure / feed.pressure, 1.0) if squeeze.pressure and feed.pressure else 1
    times = np.array(squeeze.times)
    volumes = np.array(squeeze.volumes)
    flows = np.diff(volumes) / np.diff(times)
    quick = np.flatnonzero(flows * (feed.volume + volumes[1:]) >= weaker * record.pace)
    if not len(quick) or quick[-1] == len(flows) - 1:
        return None
    gone = float(volumes[quick[-1] + 1])
    return 1 - gone / contents if math.isfinite(gone) and gone < contents else None
