"""A run cut into stretches, over each of which Δt/ΔV and the mean pressure are known."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rig.lab.arrays import Array
from rig.lab.runs.trace import Trace
from rig.physics.carman import Cake
from rig.physics.process import Process

_MOST_STRETCHES = 80  # more points would run together in a plot
_FEWEST_SAMPLES = 20  # in a stretch, to average out a meter's noise
_LEAST_COVER = 0.8  # of a stretch by good readings, or its mean drop may be off


@dataclass(frozen=True)
class Stretches:
    volumes: Array
    """In the middle of each."""
    slowness: Array
    """Δt/ΔV."""
    drops: Array
    """The mean across the filter."""
    resistances: Array
    """Of cake and medium together, allowing for the temperature if that was measured."""

    def cake_drops(self, cake: Cake) -> Array:
        return self.drops * (1 - cake.medium_resistance / self.resistances)

    @classmethod
    def of(cls, trace: Trace, process: Process, times: Array, volumes: Array) -> "Stretches":
        """`volumes` had passed at `times`. A stretch with a pause or a gap in it is left out."""
        count = min(_MOST_STRETCHES, len(trace.times) // _FEWEST_SAMPLES, len(times) - 1)
        # Even in time: estimates come closest together at the start, where the drop is least.
        even = np.linspace(times[0], times[-1], count + 1) if count > 0 else times[:0]
        ends = np.unique(np.searchsorted(times, even))
        drop = trace.drop
        flow_is_measured = trace.flow_is_measured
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
                resistance = slowness * mean_drop * process.area / trace.viscosity(process, inside)
                rows.append((volumes[first] + gained / 2, slowness, mean_drop, resistance))
        return cls(*np.array(rows).reshape(-1, 4).T)
