"""Where the flow begins in a log that was started before the pump.

Only the rows up to just after that moment decide it, so a shorter log gives the same answer.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rig.lab.arrays import Array, Mask
from rig.physics.process import Process, Recipe

_LEAST_SHARE = 0.15  # of the flow at β₀
_GROUP = 5
_RISING_GROUPS = 4


def first_flowing_row(
    time: Array, signals: dict[str, Array], process: Process, recipe: Recipe
) -> int:
    """The last row before any instrument shows a lasting flow, or 0 if none ever does."""
    least = _LEAST_SHARE * recipe.beta0 * process.area
    per_unit = {"filtrate_mass": 1 / process.density, "filtrate_level": process.tank_area or 0.0}
    starts = []
    for name, values in signals.items():
        rows = np.flatnonzero(np.isfinite(values))
        found = None
        if name.endswith("_flow"):
            found = _first_run(values[rows] > least, _GROUP)
        elif name in per_unit:
            found = _first_rise(time[rows], values[rows] * per_unit[name], least)
        if found is not None:
            starts.append(int(rows[found - 1]) if found else 0)
    return min(starts, default=0)


def _first_rise(time: Array, volume: Array, least: float) -> int | None:
    """A vessel that is put on the scale rises once; one that fills goes on rising."""
    whole = len(time) // _GROUP * _GROUP
    times, levels = (np.median(x[:whole].reshape(-1, _GROUP), axis=1) for x in (time, volume))
    rates = np.diff(levels) / np.diff(times)
    group = _first_run(rates > least, _RISING_GROUPS)
    if not group:
        return group
    # Follow the rise back to the level at which the vessel stood.
    began = times[group + 2] - (levels[group + 2] - levels[group]) / rates[group + 2]
    return int(np.searchsorted(time, np.clip(began, times[group], times[group + 1]), side="right"))


def _first_run(mask: Mask, length: int) -> int | None:
    if len(mask) < length:
        return None
    starts = np.flatnonzero(sliding_window_view(mask, length).all(axis=1))
    return int(starts[0]) if len(starts) else None
