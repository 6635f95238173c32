"""How dense a cycle's cake was, by its stated solids, at an equal stage of being pressed.

The stage is the pace of the flow as a share of the pace while the cake formed. It does not depend
on the feed's solids or on α. Cakes of one product are about equally dense at one stage, so a cycle
whose cake seems denser had a thinner feed than was stated.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rig.estimation.whole_cycle.record import CycleRecord, StepRecord
from rig.physics.resistance import Array
from rig.physics.steps import StepKind

# From the rush with which a squeeze begins, to where a meter no longer reads the flow well.
_STAGES = np.linspace(-np.log(3.0), -np.log(0.06), 40)
_CLEAR_OF_NOISE = -np.log(0.87)  # a feed's pace begins at 1, so it has no earlier stages
# A squeeze's speed is tied to the feed's pace less closely than the feed's own.
_FEED_STAGE_ERROR = 0.03
_SQUEEZE_STAGE_ERROR = 0.08
_LEAST_ERROR = 0.002  # what noise leaves in the filtrate of a whole feed
# The pace grows with the pressure to the power 1 − s.
_PACE_EXPONENT = 0.5
_PACE_EXPONENT_ERROR = 0.25
_PACE_ERROR = 0.05  # of the solids by the pace, as α usually scatters
_ROUGH = 0.015  # the error of a density that leaves the moisture half a point out
_FAR_OUT = 3.0  # standard deviations: beyond them the tail is too thin to compute with
_USUAL_WEIGHT = 2  # the cycles for which that figure counts


class Density(NamedTuple):
    """Its logarithm, less a constant that is the same for all cycles."""

    value: float
    error: float


class Firmness:
    def __init__(self, records: Sequence[CycleRecord]) -> None:
        courses = [_course(record) for record in records]
        rises = np.diff(np.reshape(courses, (-1, len(_STAGES))), axis=1)
        seen = np.isfinite(rises).sum(axis=0)
        self._rises = np.nansum(rises, axis=0) / np.maximum(seen, 1)
        self._is_known = np.isfinite(np.reshape(courses, (-1, len(_STAGES)))).any(axis=0)
        self._usual = np.append(0.0, np.cumsum(self._rises))
        self.densities = list(map(self._compared, records, courses))
        guesses = _by_pace(records, self.densities)
        self.judged = list(map(self._judged, records, self.densities, guesses))
        """The same, helped out by the feed's pace where they are rough or missing."""

    def density(self, record: CycleRecord) -> Density | None:
        """Of another cycle, which may still be running."""
        return self._compared(record, _course(record))

    def _judged(
        self, record: CycleRecord, known: Density | None, guess: Density | None
    ) -> Density | None:
        if known is None:
            return guess and self._unfilled(record, guess)
        if guess is None or known.error < _ROUGH:
            return known
        trust = known.error**2 / (known.error**2 + guess.error**2)
        value = known.value + trust * (guess.value - known.value)
        return Density(value, guess.error * math.sqrt(trust))

    def _unfilled(self, record: CycleRecord, guess: Density) -> Density:
        """A feed that did not fill the press would have come to its first stage denser still."""
        first = np.argmax(self._is_known & (_STAGES > _CLEAR_OF_NOISE))
        solids = record.stated_solids
        contents = record.balance.contents
        if not (first and solids and contents) or any(step.dries for step in record.steps):
            return guess
        least = (math.log(solids / contents) - self._usual[first] - guess.value) / guess.error
        mean, variance = _above(min(least, _FAR_OUT))
        value = guess.value + guess.error * (mean + max(least - _FAR_OUT, 0.0))
        return Density(value, guess.error * math.sqrt(variance))

    def _compared(self, record: CycleRecord, course: Array) -> Density | None:
        reached = np.flatnonzero(np.isfinite(course) & self._is_known)
        if not len(reached):
            return None
        # A squeeze forgets how it began, and a feed is surest where the chambers have just filled.
        used = reached[-3:] if _squeezes(record) else reached[:3]
        slope = self._rises[max(used[-1] - 1, 0) : used[-1] + 1].max() / (_STAGES[1] - _STAGES[0])
        stage_error = _SQUEEZE_STAGE_ERROR if _squeezes(record) else _FEED_STAGE_ERROR
        error = float(np.hypot(slope * stage_error, _LEAST_ERROR))
        return Density(float(np.mean(course[used] - self._usual[used])), error)


def _by_pace(
    records: Sequence[CycleRecord], densities: Sequence[Density | None]
) -> list[Density | None]:
    """A thinner feed also filters faster, though so does a more open cake.

    The cycles that have a density show how closely the pace follows it on this rig.
    """
    paced = {place: record for place, record in enumerate(records) if _has_pace(record)}
    known = {place: each for place in paced if (each := densities[place])}
    good = {place: each for place, each in known.items() if each.error < _ROUGH}
    if len(good) == len(paced):
        return [None] * len(records)
    pressure = np.median([record.feed.pressure or 1.0 for record in paced.values()])
    # The slurry that the chambers hold makes the pace fall faster than the solids rise.
    power = 1 + np.median([each.balance.held_volume / each.feed.volume for each in paced.values()])
    guesses = {}
    for place, record in paced.items():
        raised = math.log((record.feed.pressure or pressure) / pressure)
        pace = math.log(record.pace) - _PACE_EXPONENT * raised
        stated = math.log(record.balance.solids_per_volume or 1.0)
        guesses[place] = Density(stated + pace / power, _PACE_EXPONENT_ERROR * abs(raised) / power)
    misses = [each.value - guesses[place].value for place, each in (good or known).items()]
    offset = float(np.mean(misses or [0.0]))
    squares = sum((miss - offset) ** 2 for miss in misses) + _USUAL_WEIGHT * _PACE_ERROR**2
    error = math.sqrt(squares / (max(len(misses) - 1, 0) + _USUAL_WEIGHT))
    return [
        Density(guess.value + offset, math.hypot(guess.error, error)) if guess else None
        for guess in map(guesses.get, range(len(records)))
    ]


def _above(least: float) -> tuple[float, float]:
    """The mean and the variance of a standard normal value that is known to exceed `least`."""
    normal = NormalDist()
    mean = normal.pdf(least) / normal.cdf(-least)
    return mean, 1 - mean * (mean - least)


def _has_pace(record: CycleRecord) -> bool:
    return record.balance.has_chambers and record.pace > 0 and (record.feed.pressure or 1.0) > 0


def _squeezes(record: CycleRecord) -> list[StepRecord]:
    return [step for step in record.steps if step.kind is StepKind.SQUEEZE and step.volume > 0]


def _course(record: CycleRecord) -> Array:
    """The logarithm of the cake's density at each stage. NaN at one that was not passed."""
    nothing = np.full(len(_STAGES), np.nan)
    balance = record.balance
    feed = record.feed
    solids = record.stated_solids
    if not (solids and balance.contents and balance.is_measured and record.pace > 0):
        return nothing
    if not balance.has_chambers:  # a Nutsche's cake is not pressed, and has but one stage
        has_formed = record.full_volume or any(record.durations[1:])
        return np.append(np.log(solids / balance.contents), nothing[1:]) if has_formed else nothing
    if squeezes := _squeezes(record):
        step = squeezes[-1]
        volumes = np.array(step.volumes)
        cakes = balance.contents - sum(each.volume for each in squeezes[:-1]) - volumes
        densities = solids / np.maximum(cakes, 1e-9)
        filtrates = np.full(len(cakes), feed.volume)
    elif record.full_volume:
        step = feed
        filtrates = np.array(feed.volumes)
        fed = (filtrates + balance.held_volume) / (feed.volume + balance.held_volume)
        densities = np.maximum(solids * fed / balance.contents, 1e-9)
    else:
        return nothing
    # Over two intervals, since a slow flow is noisy.
    times = np.array(step.times)
    volumes = np.array(step.volumes)
    flows = (volumes[2:] - volumes[:-2]) / (times[2:] - times[:-2])
    paces = flows * filtrates[1:-1]
    densities = densities[1:-1]
    if len(paces) < 2:
        return nothing
    first = np.argmax(paces) if squeezes else np.argmax(filtrates[1:-1] >= record.full_volume) - 1
    kept = slice(max(int(first), 0), None)
    stages = np.maximum.accumulate(-np.log(np.maximum(paces[kept] / record.pace, 1e-9)))
    course = np.interp(_STAGES, stages, np.log(densities[kept]), np.nan, np.nan)
    return np.asarray(course if squeezes else np.where(_STAGES > _CLEAR_OF_NOISE, course, np.nan))
