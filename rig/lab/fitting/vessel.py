"""The filtrate that has passed, from a long log of a vessel that is knocked and emptied."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rig.lab.arrays import Array, Mask, runs_of
from rig.lab.fitting.readings import LeftOut, Reason

_JUMP_SIGMAS = 10
_SETTLING_READINGS = 2
_RATE_READINGS = 30
_LONGEST_ABSENCE = 300.0
"""Seconds for which a vessel may be off the scale, while the filtrate is taken to flow on."""


@dataclass(frozen=True)
class Collected:
    volume: Array
    bridged: Mask
    """The steps between readings that are estimates."""
    noise: float
    stride: int
    """So many readings apart, the flow stands clear of the noise."""
    left_out: list[LeftOut]


def collected(time: Array, held: Array) -> Collected:
    noise, steps, spans = _noise(held), np.diff(held), np.diff(time)
    jumps = _jumps(steps, spans, noise)
    stride = _stride(np.cumsum(np.where(jumps, 0.0, steps)), noise)
    # A vessel that is drained through a tap falls too slowly to show between two readings.
    coarse = np.add.reduceat(np.where(jumps, 0.0, steps), np.arange(0, len(steps), stride))
    draining = ndimage.binary_dilation(coarse < -_JUMP_SIGMAS * noise)
    bridged = ndimage.binary_dilation(jumps, iterations=_SETTLING_READINGS)
    bridged |= np.repeat(draining, stride)[: len(steps)]
    _join_absences(bridged, time, held, _rates(bridged, steps, spans))

    mended, left_out = steps.copy(), []
    total = float(steps[~bridged].sum())
    for (start, end), rate in zip(runs_of(bridged), _rates(bridged, steps, spans), strict=True):
        duration, change = time[end] - time[start], held[end] - held[start]
        expected = rate.mean() * duration
        came_back = abs(change - expected) < 4 * noise + 0.1 * expected
        mended[start:end] = spans[start:end] / duration * (change if came_back else expected)
        reason = Reason.VESSEL_EMPTIED if change < -0.02 * abs(total) else Reason.VESSEL_DISTURBED
        left_out.append(LeftOut(float(time[start]), float(time[end]), reason))
    volume = held[0] + np.concatenate(([0.0], np.cumsum(mended)))
    return Collected(volume, bridged, noise, stride, left_out)


def despiked(values: Array) -> Array:
    """For a gauge or a meter. Steps and ramps pass unchanged."""
    smooth = ndimage.median_filter(values, 7, mode="mirror")
    wild = np.abs(values - smooth) > np.maximum(6 * _noise(values), 0.2 * np.abs(smooth))
    return np.where(wild, smooth, values)


def _noise(values: Array) -> float:
    """Repeated readings are passed over, so that a coarse display counts as noise."""
    bends = np.abs(np.diff(values, 2))
    floor = 1e-9 * float(np.abs(values).max()) + 1e-30
    bends = bends[bends > floor]
    if len(bends) < max(0.002 * len(values), 20):
        return floor
    return float(np.median(bends)) / (0.6745 * 6**0.5)


def _jumps(steps: Array, spans: Array, noise: float) -> Mask:
    rates = steps / spans
    # The faster of the two sides, so that the rush through a clean cloth is not a jump.
    before, after = (ndimage.median_filter(rates, 7, origin=o, mode="mirror") for o in (3, -3))
    expected = np.maximum(np.maximum(before, after), 0.0) * spans
    margin = _JUMP_SIGMAS * noise
    return (steps < -margin) | (steps > 6 * expected + margin)


def _stride(volume: Array, noise: float) -> int:
    stride = 1
    while 2 * stride <= len(volume) // 16:
        gains = np.diff(volume[::stride])
        clear = gains[lasting(gains > 6 * noise)]
        most = len(clear) >= 8 and clear.sum() > 0.7 * gains.sum()
        if most and typical(clear, clear) > 25 * noise:
            break
        stride *= 2
    return stride


def lasting(mask: Mask) -> Mask:
    """Without its runs of one or two."""
    return ndimage.binary_opening(mask, np.ones(3, dtype=bool))


def typical(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _rates(bridged: Mask, steps: Array, spans: Array) -> Array:
    """For each bridged run, the flow before it and the flow after it."""
    gained, passed = (np.cumsum(np.append(0.0, values[~bridged])) for values in (steps, spans))
    good_before = np.cumsum(~bridged)[[start for start, _ in runs_of(bridged)]]
    marks = np.clip(good_before[:, None] + _RATE_READINGS * np.arange(-1, 2), 0, len(gained) - 1)
    rates = np.diff(gained[marks]) / np.maximum(np.diff(passed[marks]), 1e-30)
    # At either end of the log there is only one side.
    return np.maximum(np.where(np.diff(marks) > 0, rates, rates[:, ::-1]), 0.0)


def _join_absences(bridged: Mask, time: Array, held: Array, rates: Array) -> None:
    """A flat stretch between a jump down and a jump up is an empty scale, not an idle filter."""
    runs = runs_of(bridged)
    for index in range(len(runs) - 1):
        (first, lifted), (replaced, last) = runs[index], runs[index + 1]
        duration = time[replaced] - time[lifted]
        expected = min(rates[index, 0], rates[index + 1, 1]) * duration
        flat = abs(held[replaced] - held[lifted]) < 0.3 * expected
        away = held[lifted] < held[first] and held[last] > held[replaced]
        if replaced - lifted <= _SETTLING_READINGS or (
            flat and away and duration < _LONGEST_ABSENCE
        ):
            bridged[lifted:replaced] = True
