"""Points from a logger's file: finds the run among idle stretches, and averages it in blocks."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.lab.arrays import Array, Mask, narrowed, runs_of, weighted_median, widened
from rig.lab.fitting.flowing import with_slow_ends
from rig.lab.fitting.metering import AT_REST, first_rush, logged_volume
from rig.lab.fitting.readings import TARED, FitPoints, LeftOut, Readings, Reason, Window
from rig.lab.fitting.vessel import Collected, collected, despiked, lasting, metered
from rig.lab.notation import volume_text
from rig.lab.tables.origin import UNMETERED, UNTARED, find_origin, metered_from_zero

_MOST_BLOCKS = 48  # enough to place the ends of a stretch to about 2 %
_FEWEST_BLOCKS = 8  # half of them must still fix a law and show its scatter
_BLOCK_SIGMAS = 150  # a block that gains this much has its flow to 1 % or better
_LEAST_RISE = 100  # in standard deviations of a reading: eight blocks need about this much


@dataclass(frozen=True)
class _Cells:
    """The log in pieces just long enough to tell whether filtrate flows."""

    edges: NDArray[np.intp]
    starts: Array
    ends: Array
    gains: Array
    pressures: Array
    flowing: Mask
    bridged: Mask
    """The vessel was being handled, so the gain is an estimate."""


def log_points(readings: Readings, window: Window) -> FitPoints | None:
    """None if nothing flows."""
    time = readings.time
    pressure = despiked(readings.pressure)
    vessel = _vessel(readings)
    cells = _cells(time, pressure, vessel)
    asked = window.holds(cells.starts, cells.ends)
    run = _run(cells, *readings.feed)
    if run is None and 0 < np.ptp(vessel.volume) < _LEAST_RISE * vessel.noise:
        scatter = volume_text(vessel.noise)
        raise InputError(
            f"has too little filtrate beside the scatter of its readings, {scatter};"
            " filter for longer, or use a finer instrument"
        )
    if run is None or not (cells.flowing & asked)[run].any():
        return None
    inside = np.zeros_like(asked)
    inside[run] = True

    began, empty = _origin(readings, vessel, cells, run.start)
    volume = vessel.volume - empty
    # Flow starts and stops somewhere within the cells next to an idle one.
    steady = narrowed(cells.flowing)
    blocks = _blocks(cells, steady & inside & asked & ~cells.bridged, vessel.noise)
    means = np.array([_block(time[b], volume[b], pressure[b]) for b in blocks]).reshape(-1, 3)
    sound = (means[:, :2] > 0).all(axis=1)
    edges = cells.edges[run.start : run.stop + 1]
    filtering = np.cumsum(np.append(0.0, ((cells.ends - cells.starts) * cells.flowing)[run]))
    elapsed = np.maximum(filtering + time[edges[0]] - began, 0.0)
    start, end = max(time[edges[0]], window.start), min(time[edges[-1]], window.end)
    warnings = []
    if run.start == 0 and abs(empty) > TARED * volume[edges[-1]]:
        warnings.append(UNTARED)
    if _starts_late(readings, run):
        warnings.append(UNMETERED)
    first_cell = float(cells.ends[run.start] - cells.starts[run.start])
    points = FitPoints(
        starts=np.array([time[block][0] for block in blocks])[sound],
        ends=np.array([time[block][-1] for block in blocks])[sound],
        volume=means[sound, 0],
        flow=means[sound, 1],
        pressure=means[sound, 2],
        trace=(time[edges], elapsed, volume[edges]),
        zero_error=max(vessel.noise if empty else 0.0, vessel.zero_error),
        unseen=vessel.unseen if run.start == 0 else 0.0,
        start_error=first_cell / 2 if run.start else 0.0,
        left_out=_left_out(cells, run, asked)
        + [jump for jump in vessel.left_out if jump.end > start and jump.start < end],
        warnings=warnings,
    )
    return points.without(points.pressure <= 0, Reason.NO_PRESSURE)


def _starts_late(readings: Readings, run: slice) -> bool:
    time = readings.time
    stopwatch = readings.stopwatch
    is_late = stopwatch and time[0] > 0 and not metered_from_zero(time, stopwatch=stopwatch)
    return bool(readings.volume is None and run.start == 0 and is_late)


def _vessel(readings: Readings) -> Collected:
    time = readings.time
    held = readings.volume
    if held is None:
        assert readings.flow is not None
        flow = despiked(readings.flow)
        rush = first_rush(readings.flow)
        flow[rush] = readings.flow[rush]  # through a clean cloth it may well look like a spike
        from_zero = metered_from_zero(time, stopwatch=readings.stopwatch)
        is_timed = from_zero or (readings.stopwatch and time[0] == 0)
        vessel = metered(*logged_volume(time, flow, rush, began=0.0 if is_timed else None))
    else:
        vessel = collected(time, held)
    if readings.filtering is None:
        return vessel
    passed = np.cumsum(np.append(0.0, np.diff(vessel.volume) * readings.filtering[1:]))
    return replace(vessel, volume=vessel.volume[0] + passed)


def _cells(time: Array, pressure: Array, vessel: Collected) -> _Cells:
    count = max((len(time) - 1) // vessel.stride, 1)
    edges = np.append(np.arange(count) * vessel.stride, len(time) - 1)
    gains = np.diff(vessel.volume[edges])
    rates = gains / np.diff(time[edges])
    pressures = np.add.reduceat(pressure[:-1], edges[:-1]) / np.diff(edges)
    flowing = gains > 4 * vessel.noise
    if flowing.any():
        usual = weighted_median(rates[flowing], gains[flowing])
        clear = max(10 * vessel.noise, weighted_median(gains[flowing], gains[flowing]) / 4)
        flowing = lasting(flowing & (rates > AT_REST * usual))
        flowing = with_slow_ends(flowing, time[edges], vessel.volume[edges], pressures, clear)
    bridged = np.add.reduceat(vessel.bridged, edges[:-1]) > np.diff(edges) / 2
    for start, end in runs_of(bridged):
        if not flowing[end + 1 :][:1].any():  # the vessel was removed as the flow ended
            flowing[start : end + 1] = False
    return _Cells(edges, time[edges[:-1]], time[edges[1:]], gains, pressures, flowing, bridged)


def _run(cells: _Cells, began: float, ended: float) -> slice | None:
    """From the first stretch of flow in this time to the last."""
    flows = [
        (first, last)
        for first, last in runs_of(cells.flowing)
        if cells.starts[first] < ended and cells.ends[last - 1] > began
    ]
    return slice(flows[0][0], flows[-1][1]) if flows else None


def _origin(
    readings: Readings, vessel: Collected, cells: _Cells, first: int
) -> tuple[float, float]:
    if first == 0:
        flow = cells.gains[0] / (cells.ends[0] - cells.starts[0])
        return find_origin(readings.time, vessel.volume, float(flow), stopwatch=readings.stopwatch)
    idle = slice(cells.edges[max(first - 2, 0)], cells.edges[first] + 1)
    began = (cells.starts[first] + cells.ends[first]) / 2  # the rows show no more than its cell
    return float(began), float(np.median(vessel.volume[idle]))


def _blocks(cells: _Cells, usable: Mask, noise: float) -> list[slice]:
    """The readings of blocks, none of which spans a break.

    Volume and time count alike in their size, so a slow hour is not outweighed by a quick filling.
    """
    total = float(cells.gains[usable].sum())
    durations = cells.ends - cells.starts
    if total <= 0:
        return []
    count = np.clip(total / (_BLOCK_SIGMAS * noise), _FEWEST_BLOCKS, _MOST_BLOCKS)
    sizes = count / 2 * (cells.gains / total + durations / durations[usable].sum())
    # Short breaks are spanned when there are so many that no block would fit between them.
    runs = [(a, b) for a, b in runs_of(usable) if sizes[a:b].sum() > 0.5]
    if sum(sizes[a:b].sum() for a, b in runs) < 0.7 * count:
        runs = runs_of(narrowed(widened(usable, 8), 8) & cells.flowing | usable)
    blocks = []
    for start, end in runs:
        grown = np.maximum.accumulate(np.cumsum(sizes[start:end]))
        if (parts := round(grown[-1])) > 0:
            cuts = np.searchsorted(grown, grown[-1] * np.arange(1, parts) / parts) + 1
            edges = cells.edges[np.unique([start, *(start + cuts), end])]
            blocks += [slice(a, b + 1) for a, b in pairwise(edges)]
    return blocks


def _block(time: Array, volume: Array, pressure: Array) -> tuple[float, float, float]:
    """Volume, flow and pressure, weighted as a least-squares slope weighs the steps.

    Carman's law is linear in q and in qV, so with the same weights on all it holds for the block.
    """
    middles = (time[1:] + time[:-1]) / 2
    weights = (middles - time[0]) * (time[-1] - middles)
    duration = weights @ np.diff(time)
    gain = weights @ np.diff(volume)
    if gain <= 0:
        return 0.0, 0.0, 0.0
    pressure_integral = weights @ (np.diff(time) * (pressure[1:] + pressure[:-1]) / 2)
    return weights @ np.diff(volume**2) / (2 * gain), gain / duration, pressure_integral / duration


def _left_out(cells: _Cells, run: slice, asked: Mask) -> list[LeftOut]:
    place = np.arange(len(asked))
    before, after = place < run.start, place >= run.stop
    # Flow outside the run that is small beside it is priming or dripping, not a run of its own.
    other = np.zeros_like(asked)
    for side in (before, after):
        if cells.gains[side & cells.flowing].sum() > 0.25 * cells.gains[run].sum():
            first, last = place[side & cells.flowing][[0, -1]]
            other[first : last + 1] = True
    reasons = {
        Reason.BY_REQUEST: ~asked,
        Reason.OTHER_RUN: asked & other,
        Reason.LEAD_IN: asked & before & ~other,
        Reason.TAIL: asked & after & ~other,
        Reason.PAUSE: asked & ~before & ~after & ~cells.flowing,
    }
    outside = np.where((before | after) & cells.flowing, cells.gains, 0.0)
    return [
        LeftOut(float(cells.starts[a]), float(cells.ends[b - 1]), reason, float(outside[a:b].sum()))
        for reason, mask in reasons.items()
        for a, b in runs_of(mask)
    ]
