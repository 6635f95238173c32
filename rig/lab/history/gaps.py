"""Stretches of a log in which no instrument read the filtrate.

A live rig can only wait. A record also shows what came after the gap.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rig.lab.arrays import Array, Mask, runs_of
from rig.lab.history.cycles import CycleRows
from rig.lab.history.recorded_cycle import RecordedCycle
from rig.signals import FLOW_SIGNALS, METERS, VESSELS

_FEWEST_MISSED = 3  # rows. The estimator bridges fewer by itself
_PRESSED = 0.05  # of the log's high drops. With less, the feed is off
_MOST_DRIVE = 2.0  # times the drop on both sides of a gap. More is a gauge's noise near zero
_NEGLIGIBLE = 0.01  # of a cycle's rows


class Gaps:
    def __init__(self, time: Array, signals: Mapping[str, Array]) -> None:
        self._time = time
        self._is_unread = _is_unread(signals, len(time))
        self._is_pressed = np.ones(len(time), dtype=bool)
        self._has_gauge = "inlet_pressure" in signals
        if self._has_gauge and self._is_unread.any():
            drop = np.nan_to_num(_drop(signals))
            self._is_pressed = drop > _PRESSED * np.percentile(drop, 99)
        self._is_at_rest = self._is_unread & ~self._is_pressed
        if self._has_gauge:
            self._is_at_rest &= np.isfinite(signals["inlet_pressure"])

    def with_meters_at_rest(self, signals: Mapping[str, Array]) -> dict[str, Array]:
        """A meter in an empty pipe gives no reading. With the feed off, that is no flow."""
        if not self._is_at_rest.any():
            return dict(signals)
        return {
            name: np.where(self._is_at_rest, 0.0, values) if name in METERS else values
            for name, values in signals.items()
        }

    def cut_off(self, cycle: CycleRows) -> bool:
        """Whether the filter ran unread at the start or the end. Nothing tells what passed then."""
        first, end = cycle.rows.start, cycle.rows.stop
        # Unless a PLC marks the cycle, a gap may have hidden its true ends.
        beyond = 0 if cycle.found.is_by_plc or not self._has_gauge else end - first
        around = slice(max(first - beyond, cycle.log_start), end + beyond)
        for start, stop in np.reshape(runs_of(self._is_unread[around]), (-1, 2)) + around.start:
            if (start <= first + 1 and stop >= first) or (start <= end <= stop + 1):
                missed = np.sum(self._is_pressed[start:stop] | cycle.found.is_by_plc)
                if missed >= max(_FEWEST_MISSED, _NEGLIGIBLE * (end - first)):
                    return True
        return False


def with_gaps_bridged(cycle: RecordedCycle) -> RecordedCycle:
    """Where the instruments fell silent and came back, the filtrate is taken from both sides."""
    time = cycle.time
    gaps = [
        slice(first, end)
        for first, end in runs_of(_is_unread(cycle.signals, len(time)))
        if first > 1 and end < len(time) and end - first >= _FEWEST_MISSED
    ]
    if not gaps:
        return cycle
    filled = {name: cycle.signals[name].copy() for name in FLOW_SIGNALS if name in cycle.signals}
    vessels = [filled[name] for name in VESSELS if name in filled]
    meters = [filled[name] for name in METERS if name in filled]
    estimated = 0.0
    for gap in gaps:
        sides = [gap.start - 1, gap.stop]
        drive = _drive(time, _drop(cycle.signals), gap)
        spans = np.diff(time[gap.start - 1 : gap.stop + 1])
        for flow in meters:
            flow[gap] = drive * np.interp(time[gap], time[sides], flow[sides])
        for held in vessels:
            shares = np.cumsum(np.append(drive, 1.0) * spans)
            gain = held[gap.stop] - held[gap.start - 1]
            if 0 <= gain <= _MOST_DRIVE * _rate_before(time, held, gap) * shares[-1]:
                held[gap] = held[gap.start - 1] + gain * shares[:-1] / shares[-1]
        if not vessels:
            estimated += float(
                np.nansum(np.fmax.reduce([flow[gap] for flow in meters]) * spans[1:])
            )
    return replace(cycle, signals=cycle.signals | filled, bridged=estimated)


def _drive(time: Array, drop: Array, gap: slice) -> Array:
    """The drop in each row, over that on both sides. The pump may have stopped meanwhile."""
    sides = [gap.start - 1, gap.stop]
    if not (drop[sides] > 0).all():
        return np.ones(gap.stop - gap.start)
    shares: Array = drop[gap] / np.interp(time[gap], time[sides], drop[sides])
    return np.nan_to_num(shares, nan=1.0).clip(0, _MOST_DRIVE)


def _rate_before(time: Array, held: Array, gap: slice) -> float:
    """Over as many rows as the gap has. A gain far beyond it is a vessel that was changed."""
    rows = [max(2 * gap.start - gap.stop - 1, 0), gap.start - 1]
    return float(np.diff(held[rows])[0] / np.diff(time[rows])[0])


def _is_unread(signals: Mapping[str, Array], rows: int) -> Mask:
    is_unread = np.ones(rows, dtype=bool)
    for name in signals.keys() & FLOW_SIGNALS:
        is_unread &= np.isnan(signals[name])
    return is_unread


def _drop(signals: Mapping[str, Array]) -> Array:
    return signals["inlet_pressure"] - signals.get("outlet_pressure", 0.0)
