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
    """Where the only meters fell silent and came back, the flow is taken from both sides."""
    time = cycle.time
    is_unread = _is_unread(cycle.signals, len(time))
    if not (is_unread.any() and cycle.signals.keys().isdisjoint(VESSELS)):  # a gain shows what came
        return cycle
    meters = {name: cycle.signals[name].copy() for name in METERS if name in cycle.signals}
    drop = _drop(cycle.signals)
    bridged = 0.0
    for first, end in runs_of(is_unread):
        if first == 0 or end == len(time) or end - first < _FEWEST_MISSED:
            continue
        gap = slice(first, end)
        sides = [first - 1, end]
        drive = np.ones(end - first)
        if (drop[sides] > 0).all():  # the pump may have stopped meanwhile
            usual = np.interp(time[gap], time[sides], drop[sides])
            drive = np.nan_to_num(drop[gap] / usual, nan=1.0).clip(0, _MOST_DRIVE)
        for flow in meters.values():
            flow[gap] = drive * np.interp(time[gap], time[sides], flow[sides])
        flows = np.fmax.reduce([flow[gap] for flow in meters.values()])
        bridged += float(np.nansum(flows * np.diff(time[first : end + 1])))
    return replace(cycle, signals=cycle.signals | meters, bridged=bridged)


def _is_unread(signals: Mapping[str, Array], rows: int) -> Mask:
    is_unread = np.ones(rows, dtype=bool)
    for name in signals.keys() & FLOW_SIGNALS:
        is_unread &= np.isnan(signals[name])
    return is_unread


def _drop(signals: Mapping[str, Array]) -> Array:
    return signals["inlet_pressure"] - signals.get("outlet_pressure", 0.0)
