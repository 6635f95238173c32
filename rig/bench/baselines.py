"""The stop rules that people use today, fed the same samples as the estimator."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.estimation.sample import Sample
from rig.physics.cycle import Array
from rig.physics.process import Process

_WARM_UP = 30  # samples; no rule is blamed for the pump's start
_SCALE_SPAN = 10  # samples over which a scale's gain gives the flow


@dataclass(frozen=True)
class Verdicts:
    """What a rule said at each sample."""

    stop_times: Array | None
    """Its forecast, if it makes one. Infinite while it has none."""
    stops: NDArray[np.bool_]


def baselines(samples: list[Sample], process: Process, downtime: float) -> dict[str, Verdicts]:
    times = np.array([sample.time for sample in samples])
    flows, volumes = _flows_and_volumes(samples, times, process)
    warm = np.arange(len(times)) >= _WARM_UP
    line = _t_over_v_line(times, volumes, warm, downtime)
    return {
        "t = downtime": Verdicts(np.full(len(times), downtime), times >= downtime),
        "t/V line": Verdicts(line, times >= line),
        "flow = mean": Verdicts(None, warm & (flows <= volumes / (times + downtime))),
    }


def _flows_and_volumes(
    samples: list[Sample], times: Array, process: Process
) -> tuple[Array, Array]:
    """From the meter if there is one, or else the vessel. A bad reading repeats the last."""
    per_unit = {
        "filtrate_flow": None,
        "feed_flow": None,
        "filtrate_mass": 1 / process.density,
        "filtrate_level": process.tank_area,
    }
    name = next(n for n in per_unit if any(getattr(sample, n) is not None for sample in samples))
    values = np.array([getattr(sample, name) for sample in samples], dtype=float)
    good = np.isfinite(values)
    values = values[good][np.maximum(np.cumsum(good) - 1, 0)]
    if (factor := per_unit[name]) is None:
        return values, np.cumsum(values * np.diff(times, prepend=0.0))
    volumes = (values - values[0]) * factor
    earlier = np.maximum(np.arange(len(times)) - _SCALE_SPAN, 0)
    return (volumes - volumes[earlier]) / np.maximum(times - times[earlier], 1e-9), volumes


def _t_over_v_line(times: Array, volumes: Array, warm: NDArray[np.bool_], downtime: float) -> Array:
    """The optimum of the constant-pressure line through all points so far: t* = θ + B V*."""
    used = 1.0 * warm * (volumes > 0)
    x, y = volumes * used, times / np.where(used, volumes, math.inf)
    n, sx, sy, sxx, sxy = (np.cumsum(term) for term in (used, x, y, x * x, x * y))
    with np.errstate(all="ignore"):
        slope = (n * sxy - sx * sy) / (n * sxx - sx**2)
        best = downtime + (sy - slope * sx) / n * np.sqrt(downtime / slope)
    return np.where((n >= _WARM_UP) & (best > 0), best, math.inf)
