"""Points from a table of a few readings, as taken by hand."""

from dataclasses import replace

import numpy as np

from rig.lab.arrays import Array, Mask
from rig.lab.fitting.flowing import SUDDEN_FALL, with_slow_ends
from rig.lab.fitting.metering import GUESS_ERROR, most_unseen
from rig.lab.fitting.readings import (
    TARED,
    FitPoints,
    LeftOut,
    Readings,
    Reason,
    Window,
    is_constant_pressure,
    is_constant_rate,
    spans_of,
)
from rig.lab.fitting.resolution import rounding_errors
from rig.lab.fitting.vessel import lasting
from rig.lab.tables.origin import UNTARED, UNTIMED, find_origin

_IDLE_SHARE = 0.06  # of a brisk flow
_IDLE_METER = 0.01  # of the highest flow
_LEAST_GAIN = 2e-3  # of all the filtrate: about what a cylinder can be read to


def table_points(readings: Readings, window: Window) -> FitPoints | None:
    """None if nothing flows."""
    if readings.flow is not None:
        points = _metered(readings, readings.flow)
    else:
        assert readings.volume is not None
        points = _collected(readings, readings.volume)
    if points is None:
        return None
    points = points.without(~window.holds(points.starts, points.ends), Reason.BY_REQUEST)
    return points.without(points.pressure <= 0, Reason.NO_PRESSURE)


def chord_points(readings: Readings, window: Window) -> FitPoints | None:
    """For a constant pressure: t/V against V/2 lies on the same line as Δt/ΔV against V."""
    if readings.volume is None:
        return None
    time = readings.time
    held = readings.volume
    began, empty = _origin(time, held, readings)
    if began < time[0] and not readings.stopwatch:
        return None  # the start was not timed
    later = (time > began) & (held > empty)
    time = time[later]
    elapsed = time - began
    volume = held[later] - empty
    points = FitPoints(
        starts=time,
        ends=time,
        volume=volume / 2,
        flow=volume / elapsed,
        pressure=np.full(len(time), np.median(readings.pressure)),
        trace=(np.append(began, time), np.append(0.0, elapsed), np.append(0.0, volume)),
        chords=True,
        rounding=_relative_rounding(readings.time, held, elapsed, volume / 2),
        asked_until=window.end,
        warnings=[UNTARED] if abs(empty) > TARED * np.ptp(held) else [],
    )
    # A coarse cylinder may show one volume twice. If it does so for longer, nothing flows.
    idle = lasting(np.diff(volume, prepend=0.0) == 0)
    if idle.any():
        points = replace(points, left_out=_idle_spans(idle, time, time)).only(~idle)
    return points.without(~window.holds(points.starts, points.ends), Reason.BY_REQUEST)


def _origin(time: Array, held: Array, readings: Readings) -> tuple[float, float]:
    # The flow falls, so any early mean is less than the first flow, which one rough step may hide.
    early = slice(1, len(time) // 2 + 1)
    means = (held[early] - held[0]) / (time[early] - time[0])
    first_flow = float(means.max()) if means[0] else 0.0
    return find_origin(time, held, max(first_flow, 0.0), stopwatch=readings.stopwatch)


def _relative_rounding(time: Array, amount: Array, spans: Array, gains: Array) -> Array:
    """Of each gain over its span, from one reading of each column."""
    in_time, in_amount = rounding_errors(time, amount)
    return np.hypot(in_time / spans, in_amount / np.maximum(np.abs(gains), 1e-30))


def _reading_rounding(time: Array, read: Array, values: Array) -> Array:
    """Of a gauge or a meter that was read at these times."""
    return rounding_errors(time, read)[1] / np.maximum(values, 1e-30)


def _metered(readings: Readings, flow: Array) -> FitPoints | None:
    time = readings.time
    pressure = readings.pressure
    flow = np.maximum(flow, 0.0)
    flowing = flow > _IDLE_METER * flow.max()
    for row in range(1, len(flow)):
        flowing[row] |= flowing[row - 1] and flow[row] > SUDDEN_FALL * flow[row - 1]
    if not flowing.any():
        return None
    began = 0.0 if readings.stopwatch and time[0] > 0 else time[0]
    before = np.append(0.0, flow[:-1])
    spans = np.diff(time, prepend=began)
    first = int(np.argmax(flowing))
    had_flow = np.append(False, flowing[:-1])
    if first <= 1:  # at most a row of zeros comes before it, so the flow began at once
        before[first] = _flow_at_start(time[flowing] - began, flow[flowing])
        had_flow[first] = True
    # Under a growing cake 1/q is linear in V, which makes the harmonic mean exact.
    harmonic = 2 * before * flow / (before + flow + 1e-300)
    steps = spans * np.where(flowing & had_flow, harmonic, (before + flow) / 2)
    guessed = steps[first] - spans[first] * flow[first]
    flows_at_once = first == 0 and not readings.stopwatch
    read = flow
    if not _is_steady(pressure, flow, flowing):
        read = pressure
        # A pump limits the first rush, and more so the lower the first pressure is.
        steps[first] -= guessed * np.clip(1 - pressure[first] / pressure.max(), 0, 1) / 2
    volume = np.cumsum(steps)
    points = FitPoints(
        starts=time,
        ends=time,
        volume=volume,
        flow=flow,
        pressure=pressure,
        trace=(time, np.cumsum(spans * (flowing | had_flow)), volume),
        rounding=_reading_rounding(time, read, read),
        zero_error=GUESS_ERROR * abs(guessed),
        unseen=most_unseen(time[flowing], flow[flowing]) if flows_at_once else 0.0,
        left_out=_idle_spans(~flowing, time, time),
    )
    return points.only(flowing)


def _is_steady(pressure: Array, flow: Array, flowing: Mask) -> bool:
    gauged = flowing & (pressure > 0)
    return not gauged.any() or is_constant_pressure(pressure[gauged], flow[gauged])


def _flow_at_start(time: Array, flow: Array) -> float:
    """Extrapolated from the first readings, since 1/q² is about linear in the time."""
    if len(time) < 2:
        return float(flow[0])
    at_start = np.polyfit(time[:3], (flow[0] / flow[:3]) ** 2, 1)[1]
    return float(flow[0] / np.sqrt(np.clip(at_start, 1e-4, 1.0)))


def _collected(readings: Readings, held: Array) -> FitPoints | None:
    as_read = held
    stray = _strays(held)
    left_out = spans_of(stray, readings.time, readings.time, Reason.OUTLIER)
    time = readings.time[~stray]
    held = held[~stray]
    pressure = readings.pressure[~stray]
    rates = np.diff(held) / np.diff(time)
    if not (rates > 0).any():
        return None
    began, empty = _origin(time, held, readings)
    untimed = began < time[0] and not readings.stopwatch
    if began < time[0]:
        time = np.insert(time, 0, began)
        held = np.insert(held, 0, empty)
        pressure = np.insert(pressure, 0, pressure[0])

    spans = np.diff(time)
    rates = np.diff(held) / np.diff(time)
    # A gauge read before the pump was started says nothing of the interval after it.
    drops = np.where(pressure[:-1] > 0, (pressure[1:] + pressure[:-1]) / 2, pressure[1:])
    idle = np.abs(rates) <= _IDLE_SHARE * np.percentile(rates[rates > 0], 75)
    passed = np.append(0.0, np.cumsum(np.maximum(rates, 0.0) * spans))
    idle = ~with_slow_ends(~idle, time, passed, drops, _LEAST_GAIN * passed[-1]) | (rates == 0)
    emptied = (rates < 0) & ~idle
    flowing = ~idle & ~emptied
    warnings = [UNTARED] if abs(empty) > TARED * np.ptp(held) and flowing[0] else []
    middles = time[:-1] + spans / 2
    rates[emptied] = np.interp(middles[emptied], middles[flowing], rates[flowing])
    volume = np.concatenate(([0.0], np.cumsum(rates * spans)))
    left_out += _idle_spans(idle, time[:-1], time[1:])
    left_out += spans_of(emptied, time[:-1], time[1:], Reason.VESSEL_EMPTIED)
    points = FitPoints(
        starts=time[:-1],
        ends=time[1:],
        volume=(volume[1:] + volume[:-1]) / 2,
        flow=rates,
        pressure=drops,
        trace=(time, np.concatenate(([0.0], np.cumsum(spans * ~idle))), volume),
        differenced=True,
        rounding=2**0.5 * _relative_rounding(readings.time, as_read, spans, rates * spans),
        left_out=left_out,
        warnings=warnings,
    )
    if untimed:
        flowing[0] = False  # its length is a guess
        left_out.append(LeftOut(began, float(time[1]), Reason.FIRST_POINTS))
        points = replace(points, left_out=left_out, warnings=[UNTIMED])
    if _is_steady(drops, rates, flowing):
        return points.only(flowing)
    level = np.diff(pressure) == 0
    if level.mean() > 0.5:  # raised in steps
        rising = ~np.logical_or.accumulate(level)
        points = points.only(flowing).without(rising[flowing], Reason.FILLING)
        return points.without(~level[flowing & ~rising], Reason.OUTLIER)
    return _at_the_readings(points, flowing, pressure, read=time >= readings.time[int(untimed)])


def _at_the_readings(between: FitPoints, flowing: Mask, pressure: Array, read: Mask) -> FitPoints:
    """A changing pressure is known only where it was read, so the flow is found for there."""
    time, elapsed, volume = between.trace
    moved = np.concatenate(([True], np.diff(elapsed) > 0))
    rival = None
    flowing = flowing & (between.pressure > 0)
    if is_constant_rate(between.pressure[flowing], between.flow[flowing]):
        flow = np.full(len(time), np.polyfit(elapsed[moved], volume[moved], 1)[0])
    else:
        times = elapsed[moved]
        volumes = volume[moved]
        slowness = np.gradient(times, volumes, edge_order=2 if len(times) > 2 else 1)
        flow = np.interp(volume, volumes, 1 / np.where(slowness > 0, slowness, np.inf))
        if (np.diff(volumes) > 0).all():
            from scipy import interpolate  # slow to import

            slowness = interpolate.CubicSpline(volumes, times)(volume, 1)
            rival = 1 / slowness if (slowness > 0).all() else None
    points = replace(
        between,
        starts=time,
        ends=time,
        volume=volume,
        flow=flow,
        pressure=pressure,
        rounding=_reading_rounding(time[read], pressure[read], pressure),
        rival_flow=rival,
        differenced=False,
    )
    return points.only(read & moved & (flow > 0) & ((pressure > 0) | (volume > 0)))


def _strays(held: Array) -> Mask:
    """Readings out of order between two that are in order: a slip of the pen, or a knock."""
    before, middle, after = held[:-2], held[1:-1], held[2:]
    slack = 0.01 * np.abs(after)
    stray = (before < after) & ((middle < before - slack) | (middle > after + slack))
    return np.concatenate(([False], stray, [False]))


def _idle_spans(idle: Mask, starts: Array, ends: Array) -> list[LeftOut]:
    spans = spans_of(idle, starts, ends, Reason.PAUSE)
    if idle[0]:
        spans[0] = replace(spans[0], reason=Reason.LEAD_IN)
    if idle[-1]:
        spans[-1] = replace(spans[-1], reason=Reason.TAIL)
    return spans
