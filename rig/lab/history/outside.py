"""The filtrate that a log shows between its cycles, so that none is dropped in silence."""

from collections.abc import Sequence

import numpy as np

from rig.lab.arrays import Array
from rig.lab.history.log import Log
from rig.lab.history.recorded_cycle import RecordedCycle

_WORTH_TELLING = 0.005  # of the filtrate in the cycles
_AT_REST = 0.05  # of the usual flow: more than a meter reads at rest


def filtrate_outside(log: Log, cycles: Sequence[RecordedCycle]) -> float:
    """By a meter or a totaliser. A vessel on a scale is handled between cycles."""
    values = log.table.values
    if not cycles:
        return 0.0
    edges = [0, *(row for cycle in cycles for row in (cycle.rows.start, cycle.rows.stop)), None]
    between = [slice(first, end) for first, end in zip(edges[::2], edges[1::2], strict=True)]
    if "volume" in values and log.is_dated:
        total = values["volume"]
        inside = sum(_gain(total[cycle.rows]) for cycle in cycles)
        # With the cycles' own rows on both sides.
        widened = (slice(max(rows.start - 1, 0), rows.stop and rows.stop + 1) for rows in between)
        outside = sum(_gain(total[rows]) for rows in widened)
    elif (flow := values.get("flow", values.get("feed_flow"))) is not None:
        usual = float(np.median([np.median(np.nan_to_num(flow[cycle.rows])) for cycle in cycles]))
        inside = usual * sum(cycle.duration for cycle in cycles)
        outside = sum(_metered(log.time[rows], flow[rows], _AT_REST * usual) for rows in between)
    else:
        return 0.0
    return outside if outside > _WORTH_TELLING * inside else 0.0


def _gain(total: Array) -> float:
    """Across any return to zero. Noise cancels out, and a lone spike is outvoted."""
    read = total[np.isfinite(total)]
    read[1:-1] = np.median([read[:-2], read[1:-1], read[2:]], axis=0)
    steps = np.diff(read)
    return max(float(steps[read[1:] >= read[:-1] / 2].sum()), 0.0)


def _metered(time: Array, flow: Array, least: float) -> float:
    return float(np.median(np.diff(time)) * flow[flow > least].sum()) if len(flow) > 1 else 0.0
