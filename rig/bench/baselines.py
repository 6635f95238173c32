"""The stop rules that people use today, fed the same samples as the estimator."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.physics.process import Process
from rig.physics.resistance import Array
from rig.sensing.sample import Sample
from rig.signals import METERS, VESSELS

_WARM_UP = 30  # samples; no rule is blamed for the pump's start
# The flow is a mean over this share of the cycle so far. Its lag costs 0.01 % of the throughput.
_SMOOTHING = 0.05
_SHORTEST_MEAN = 10  # samples
_FIRST_FILTRATE = 0.002  # of the whole, by which an empty filter has surely filled


@dataclass(frozen=True)
class Verdicts:
    """What a rule said at each sample."""

    stop_times: Array | None
    """Its forecast, if it makes one. Infinite while it has none."""
    stops: NDArray[np.bool_]


def baselines(samples: list[Sample], process: Process, downtime: float) -> dict[str, Verdicts]:
    times = np.array([sample.time for sample in samples])
    volumes = _volumes(samples, times, process)
    index = np.arange(len(times))
    earlier = np.maximum(index - np.maximum(_SMOOTHING * index, _SHORTEST_MEAN).astype(int), 0)
    flows = (volumes - volumes[earlier]) / np.maximum(times - times[earlier], 1e-9)
    warm = index >= _WARM_UP + np.argmax(volumes > _FIRST_FILTRATE * volumes.max())
    line = _t_over_v_line(times, volumes, warm, downtime)
    return {
        "t = downtime": Verdicts(np.full(len(times), downtime), times >= downtime),
        "t/V line": Verdicts(line, times >= line),
        "flow = mean": Verdicts(None, warm & (flows <= volumes / (times + downtime))),
    }


def _volumes(samples: list[Sample], times: Array, process: Process) -> Array:
    """From the meter if there is one, or else the vessel. A bad reading repeats the last."""
    best_first = (*reversed(METERS), *VESSELS)
    name = next(n for n in best_first if any(getattr(sample, n) is not None for sample in samples))
    values = np.array([getattr(sample, name) for sample in samples], dtype=float)
    good = np.isfinite(values)
    values = values[good][np.maximum(np.cumsum(good) - 1, 0)]
    if name in METERS:
        return np.cumsum(values * np.diff(times, prepend=0.0))
    return np.asarray((values - values[0]) * process.volume_per_unit(name))


def _t_over_v_line(times: Array, volumes: Array, warm: NDArray[np.bool_], downtime: float) -> Array:
    """The optimum of the constant-pressure line through all points so far: t* = θ + B V*."""
    used = 1.0 * warm * (volumes > 0)
    x, y = volumes * used, times / np.where(used, volumes, math.inf)
    n, sx, sy, sxx, sxy = (np.cumsum(term) for term in (used, x, y, x * x, x * y))
    with np.errstate(all="ignore"):
        slope = (n * sxy - sx * sy) / (n * sxx - sx**2)
        best = downtime + (sy - slope * sx) / n * np.sqrt(downtime / slope)
    return np.where((n >= _WARM_UP) & (best > 0), best, math.inf)
