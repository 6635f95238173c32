"""The filtrate that has passed, from a long log of a vessel that is knocked and emptied."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rig.lab.arrays import Array, Mask, narrowed, weighted_median, widened
from rig.lab.fitting.readings import LeftOut, Reason
from rig.sensing.vessel import Handling, Vessel

_SETTLING_READINGS = 2  # to either side of a handling, while the scale still swings
_BATCH_READINGS = 50_000  # sorted at a time, so that a long log needs little memory


@dataclass(frozen=True)
class Collected:
    volume: Array
    bridged: Mask
    """The steps between readings that are estimates."""
    noise: float
    stride: int
    """So many readings apart, the flow stands clear of the noise."""
    left_out: list[LeftOut]
    zero_error: float = 0.0
    unseen: float = 0.0


def collected(time: Array, held: Array) -> Collected:
    vessel = Vessel(noise=_noise(held))
    handlings: list[Handling] = []
    for reading in zip(map(float, time), map(float, held), strict=True):
        vessel.add(*reading)
        if vessel.handling and vessel.handling not in handlings[-1:]:
            handlings.append(vessel.handling)
    if unfinished := vessel.handling_so_far:
        handlings.append(unfinished)

    steps = np.diff(held)
    spans = np.diff(time)
    left_out = []
    bridged = np.zeros(len(steps), dtype=bool)
    for began, ended, change, filtrate in handlings:
        stretch = slice(*np.searchsorted(time, (began, ended)))
        if filtrate == change and (steps[stretch] >= -vessel.noise).all():
            continue  # it only rose, and all of the rise is filtrate: a sudden start
        steps[stretch] = spans[stretch] * filtrate / (ended - began)
        bridged[stretch] = True
        emptied = change < -0.02 * abs(vessel.collected)
        left_out.append(
            LeftOut(began, ended, Reason.VESSEL_EMPTIED if emptied else Reason.VESSEL_DISTURBED)
        )
    volume = np.concatenate(([0.0], np.cumsum(steps)))
    bridged = widened(bridged, _SETTLING_READINGS)
    stride = _stride(volume[1:], vessel.noise)
    return Collected(held[0] + volume, bridged, vessel.noise, stride, left_out)


def metered(volume: Array, zero_error: float, unseen: float) -> Collected:
    """A meter's total, which nobody knocks or empties."""
    noise = _noise(volume)
    bridged = np.zeros(len(volume) - 1, dtype=bool)
    stride = _stride(volume[1:] - volume[0], noise)
    return Collected(volume, bridged, noise, stride, [], zero_error, unseen)


def despiked(values: Array) -> Array:
    """For a gauge or a meter. Steps and ramps pass unchanged."""
    windows = sliding_window_view(np.pad(values, 3, "reflect"), 7)
    batches = np.array_split(windows, len(values) // _BATCH_READINGS + 1)
    smooth = np.concatenate([np.sort(batch)[:, 3].copy() for batch in batches])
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


def _stride(volume: Array, noise: float) -> int:
    stride = 1
    while 2 * stride <= len(volume) // 16:
        gains = np.diff(volume[::stride])
        clear = gains[lasting(gains > 6 * noise)]
        most = len(clear) >= 8 and clear.sum() > 0.7 * gains.sum()
        if most and weighted_median(clear, clear) > 25 * noise:
            break
        stride *= 2
    return stride


def lasting(mask: Mask) -> Mask:
    """The mask without its runs of only one or two True."""
    return widened(narrowed(np.pad(mask, 1)))[1:-1]
