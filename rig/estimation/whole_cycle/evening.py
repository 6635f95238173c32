"""Evens out what the sampling does to a blow's filtrate, and to the volume of a Nutsche's cake.

A blow gives much of its liquid in the first seconds, so the measured volume depends on when the
first sample happened to fall. So does the feed of a Nutsche, whose cake is the small difference of
charge and filtrate. Other cycles show what each usually is.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rig.estimation.whole_cycle.record import CycleRecord, StepRecord
from rig.physics.steps import StepKind

_FEWEST_ALIKE = 3
# A sample that falls early also reads high, which adds about half to the error of its timing.
_EARLY_READS_HIGH = 1.5
_LIQUID_LEFT = 0.015  # of the filtrate, after a timer that is set to end as the liquid runs out
_CAKE_SCATTER = 0.04  # of a charge's solids


def evened(records: Sequence[CycleRecord]) -> list[CycleRecord]:
    return [with_usual_cake(_with_usual_blow(record, records), records) for record in records]


def with_usual_cake(record: CycleRecord, records: Sequence[CycleRecord]) -> CycleRecord:
    """Only a cake that is measured by difference is changed."""
    own = _cake_per_solids(record)
    others = [each for each in map(_cake_per_solids, records) if each]
    contents = record.balance.contents
    if not (own and contents and others):
        return record
    feed = record.feed
    unseen = 0.0 if record.full_volume else _LIQUID_LEFT * feed.volume
    # A first sample that falls late reads low and misses the most, so the highest tells the error.
    rush = max(each.feed.volume_error for each in (record, *records))
    error = math.hypot(_EARLY_READS_HIGH * rush, unseen)
    doubt = error**2 / (error**2 + (_CAKE_SCATTER * contents) ** 2)
    shared = math.hypot(record.balance.contents_error * contents, error / math.sqrt(len(others)))
    contents *= 1 + doubt * (float(np.mean(others)) / own - 1)
    feed = replace(feed, volume_error=error * math.sqrt(1 - doubt + doubt / len(others)))
    balance = replace(record.balance, contents=contents, contents_error=min(shared / contents, 1.0))
    return replace(record, steps=(feed, *record.steps[1:]), balance=balance)


def _cake_per_solids(record: CycleRecord) -> float | None:
    balance = record.balance
    solids = record.stated_solids
    has_formed = record.full_volume or any(record.durations[1:])
    if balance.has_chambers or not (balance.is_measured and has_formed):
        return None
    return balance.contents / solids if balance.contents and solids else None


def _with_usual_blow(record: CycleRecord, records: Sequence[CycleRecord]) -> CycleRecord:
    blown = _blown_per_solids(record)
    if blown is None:
        return record
    others = (_blown_per_solids(other) for other in records if record.has_timers_of(other))
    alike = [each for each in others if each is not None]
    if len(alike) < _FEWEST_ALIKE:
        return record
    blow = record.steps[-1]
    size = record.steps[-1].volume / blown
    error = _EARLY_READS_HIGH * blow.volume_error
    scatter = size * float(np.std(alike, ddof=1))
    doubt = 1.0 if error >= scatter else (error / scatter) ** 2
    volume = blow.volume + doubt * (size * float(np.mean(alike)) - blow.volume)
    blow = replace(
        _with_volume(blow, volume, record.period),
        volume_error=error * math.sqrt(1 - doubt + doubt / len(alike)),
    )
    return replace(record, steps=(*record.steps[:-1], blow))


def _blown_per_solids(record: CycleRecord) -> float | None:
    last = record.steps[-1]
    if last.kind is not StepKind.BLOW or last.volume <= 0 or last.volume_error <= 0:
        return None
    return last.volume / (record.feed.volume + record.balance.held_volume)


def _with_volume(blow: StepRecord, volume: float, period: float) -> StepRecord:
    """The difference is put into its first two samples."""
    early = np.minimum(np.divide(blow.times, min(2 * period, blow.duration)), 1.0)
    volumes = np.maximum(blow.volumes + (volume - blow.volume) * early, 0.0)
    return replace(blow, volumes=tuple(volumes.tolist()))
