"""A run cut into stretches, over each of which Δt/ΔV and the mean pressure are known."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rig.lab.runs.trace import Array, Trace

_MOST_STRETCHES = 80
_FEWEST_SAMPLES = 20
_LEAST_COVER = 0.8


@dataclass(frozen=True)
class Stretches:
    volumes: Array
    """In the middle of each."""
    slowness: Array
    """Δt/ΔV."""
    drops: Array
    """The mean across the filter."""

    @classmethod
    def of(cls, trace: Trace, times: Array, volumes: Array) -> "Stretches":
        """`volumes` had passed at `times`. A stretch with a pause or a gap in it is left out."""
        count = min(_MOST_STRETCHES, len(trace.times) // _FEWEST_SAMPLES, len(times) - 1)
        ends = np.unique(np.linspace(0, len(times) - 1, max(count + 1, 0)).round().astype(int))
        drop, flow_is_measured = trace.drop, trace.flow_is_measured
        rows = []
        for first, last in pairwise(ends):
            inside = slice(*np.searchsorted(trace.times, times[[first, last]], side="right"))
            covered = np.isfinite(drop[inside]) & flow_is_measured[inside]
            gained = volumes[last] - volumes[first]
            whole = (
                covered.size and covered.mean() >= _LEAST_COVER and trace.filtering[inside].all()
            )
            if whole and gained > 0 and (mean_drop := np.nanmean(drop[inside])) > 0:
                slowness = (times[last] - times[first]) / gained
                rows.append((volumes[first] + gained / 2, slowness, mean_drop))
        return cls(*np.array(rows).reshape(-1, 3).T)
