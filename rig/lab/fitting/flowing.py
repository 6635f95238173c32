"""When filtrate flows. The flow decides that; a gauge near zero does not."""

import numpy as np

from rig.lab.arrays import Array, Mask, runs_of

SUDDEN_FALL = 0.25
"""A flow that falls below this share at once has been stopped. A cake slows it by degrees."""
_PRESSURE_HELD = 0.5  # a pressure that falls below this share has been let off
_PRESSURE_RAISED = 1.5  # a pressure that rises by this factor at once has met full frames


def with_slow_ends(flowing: Mask, time: Array, volume: Array, pressure: Array, gain: float) -> Mask:
    """Adds the stretches in which the flow is slow but goes on, as at the end of a press cycle.

    `flowing` and `pressure` are for the spans between the readings. `gain` is the least filtrate
    that stands clear of the noise.
    """
    flowing = flowing.copy()
    highest = np.maximum.accumulate(volume)
    high = _PRESSURE_HELD * pressure.max()
    pressure_integral = np.append(0.0, np.cumsum(pressure * np.diff(time)))
    for start, end in runs_of(~flowing):
        if start == 0:
            continue
        levels = np.arange(highest[start], highest[end] + gain / 2, gain) + gain
        before = min(int(np.searchsorted(highest, highest[start] - gain, "right")), start) - 1
        later = np.minimum(np.searchsorted(highest, levels), len(time) - 1)
        marks = np.unique([max(before, 0), start, *later])
        spans = np.diff(time[marks])
        rates = np.diff(highest[marks]) / spans
        pressures = np.diff(pressure_integral[marks]) / spans
        gradual = rates[1:] >= SUDDEN_FALL * rates[:-1]
        # When the frames have filled, the flow falls at once, but the pressure leaps as it does.
        leaps = pressures[1:] > np.maximum(_PRESSURE_RAISED * pressures[:-1], high)
        filled = leaps & (np.diff(highest[marks])[1:] >= gain / 2)
        goes_on = (gradual | filled) & (pressures[1:] >= _PRESSURE_HELD * pressures[0])
        reached = marks[1 + int(np.argmin(np.append(goes_on, False)))]
        flowing[start : min(reached, end)] = True
    return flowing
