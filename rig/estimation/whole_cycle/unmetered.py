"""Stands in for the filtrate of a squeeze or a blow on a rig that has only a feed meter.

The textbook laws give the shape, the feed's own pace gives the speed, and the oven samples give the
level. Without a sample nothing can be said, and the steps are left as they are.
"""

import statistics
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rig.estimation.whole_cycle.record import CycleRecord, StepRecord
from rig.physics.balances import liquid_ratio
from rig.physics.dewatering import blown_share, squeezed_share
from rig.physics.resistance import Array
from rig.physics.steps import StepKind

_SHARES_OF_TIME = np.linspace(0, 1, 25) ** 2
_CREEP = 0.2  # of a squeeze's filtrate: between a mineral's and a sludge's
_MOST_BLOWN = 0.3  # of the liquid: a sludge loses far less and a sand far more
_FIRST_RATE = 2.0  # a step begins at about this many times the feed's last flow
_LEAST_SQUEEZED = 0.05  # of the liquid
# What an endless squeeze would leave, over the liquid that the oven found.
_BEFORE_A_BLOW = 1.1
_IN_THE_END = 0.95


def with_textbook_steps(
    records: Sequence[CycleRecord], moisture: float | None = None
) -> list[CycleRecord]:
    """`moisture` is that of the usual cake, if not the mean of these records' oven samples."""
    moisture = moisture or usual_moisture(records)
    return [
        record if record.is_metered or not moisture else _filled_in(record, moisture)
        for record in records
    ]


def usual_moisture(records: Sequence[CycleRecord]) -> float | None:
    samples = [record.oven_moisture for record in records if record.oven_moisture]
    return statistics.median(samples) if samples else None


def _filled_in(record: CycleRecord, moisture: float) -> CycleRecord:
    balance = record.balance
    solids = record.stated_solids
    if not (solids and balance.contents and balance.densities and record.pace > 0):
        return record
    densities = balance.densities
    liquid = densities.liquid_in(balance.contents, solids) / densities.liquid
    if liquid <= 0:
        return record
    is_blown = any(step.kind is StepKind.BLOW for step in record.steps)
    squeezed_to = (
        solids
        * liquid_ratio(moisture)
        / densities.liquid
        * (_BEFORE_A_BLOW if is_blown else _IN_THE_END)
    )
    first_flow = _FIRST_RATE * record.pace / record.feed.volume
    steps = []
    for step in record.steps:
        if step.dries and not step.volumes:
            times = step.duration * _SHARES_OF_TIME
            step = _with_curve(step, times, _removed(step, times, liquid, squeezed_to, first_flow))
            liquid -= step.volume
        steps.append(step)
    return replace(record, steps=tuple(steps))


def _removed(
    step: StepRecord, times: Array, liquid: float, squeezed_to: float, first_flow: float
) -> Array:
    if step.kind is StepKind.BLOW:
        most = _MOST_BLOWN * liquid
        return most * blown_share(first_flow / _FIRST_RATE**2 * times / most)
    most = max(liquid - squeezed_to, _LEAST_SQUEEZED * liquid)
    return most * squeezed_share(4 / np.pi**2 * first_flow * times / most, _CREEP)


def _with_curve(step: StepRecord, times: Array, volumes: Array) -> StepRecord:
    return replace(step, times=tuple(times.tolist()), volumes=tuple(volumes.tolist()))
