"""Chooses the times of all the steps together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rig.estimation.whole_cycle.cycle_model import CycleModel, Scaling
from rig.physics.process import Process
from rig.physics.resistance import Array

# A point of moisture above the limit counts as this loss of output, in nepers. That is far more
# than a point costs while it can be had, and yet it ends a step that no longer dries the cake.
_FOR_A_POINT_TOO_WET = 1.0
# The last step that may vary is tried finely, since it must land the cake on its limit.
_COARSE = 7
_FINE = 65
_MOST_POINTS = 6000
# A cycle counts for less the more its times differ, by this logarithm, and with its age in cycles.
_FARTHER = 0.25
_OLDER = 40
_WITHIN_LIMIT = 0.001  # of moisture: the last figure that is shown

Range = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Aim:
    process: Process
    dead_time: float
    max_moisture: float | None

    def is_missed_by(self, result: "Result") -> bool:
        return (result.moisture or 0.0) > (self.max_moisture or 1.0) + _WITHIN_LIMIT


@dataclass(frozen=True, kw_only=True)
class Result:
    """Of a mean cycle."""

    times: tuple[float, ...]
    solids: float
    moisture: float | None
    rate: float
    """Of solids, over the whole cycle."""
    cost: float | None
    """For each kilogram of dry solids, if there are prices."""

    @property
    def merit(self) -> float:
        return 1 / self.cost if self.cost else self.rate


@dataclass(frozen=True)
class Cycles:
    """Recorded cycles, which stand for those to come. Any times are judged by those nearest."""

    models: Sequence[CycleModel]
    """The latest last."""
    scaling: Scaling

    def result(self, times: Sequence[float | None], aim: Aim) -> Result:
        arrays = [None if time is None else np.asarray(time) for time in times]
        solids, moisture, taken = self._mean(arrays, aim)
        cost = _cost(solids, moisture, taken, aim)
        return Result(
            times=tuple(map(float, taken)),
            solids=float(solids),
            moisture=None if moisture is None else float(moisture),
            rate=float(solids / (aim.dead_time + sum(taken))),
            cost=None if cost is None else float(cost),
        )

    def best(self, ranges: Sequence[Range | None], aim: Aim, passes: int = 4) -> Result:
        """A wash without a range takes what it needs. Each pass looks closer around the best."""
        free = [index for index, each in enumerate(ranges) if each and each[1] > each[0]]
        times = [each and each[0] for each in ranges]
        limits = {index: each for index, each in enumerate(ranges) if each and index in free}
        spans = dict(limits)
        coarse = _COARSE
        while coarse > 3 and coarse ** (len(free) - 1) * _FINE > _MOST_POINTS:
            coarse -= 2
        for done in range(passes if free else 0):
            axes = [np.geomspace(*spans[i], _FINE if i == free[-1] else coarse) for i in free]
            tried = [None if time is None else np.asarray(time) for time in times]
            for index, mesh in zip(free, np.ix_(*axes), strict=True):
                tried[index] = mesh
            scores = np.broadcast_to(self._score(tried, aim), [len(axis) for axis in axes])
            places = np.unravel_index(np.argmax(scores), scores.shape)
            for index, axis, place in zip(free, axes, places, strict=True):
                times[index] = best = float(axis[place])
                reach = float(axis[1] / axis[0]) ** 1.5
                if index == free[-1] and len(free) > 1:  # it follows every move of the others
                    reach = math.exp(0.5 ** (done + 1))
                low, high = limits[index]
                spans[index] = (max(best / reach, low), min(best * reach, high))
        return self.result(times, aim)

    def _score(self, times: Sequence[Array | None], aim: Aim) -> Array:
        solids, moisture, taken = self._mean(times, aim)
        cost = _cost(solids, moisture, taken, aim)
        score = np.log(solids / (aim.dead_time + sum(taken)) if cost is None else 1 / cost)
        if moisture is not None and aim.max_moisture is not None:
            score = score - 100 * _FOR_A_POINT_TOO_WET * np.maximum(moisture - aim.max_moisture, 0)
        return np.asarray(score)

    def shares(self, times: Sequence[Array | None]) -> Array:
        """What each cycle counts for, on the first axis, in judging the first so many steps."""
        misfits = []
        for age, model in enumerate(reversed(self.models)):
            misfits.append(age / _OLDER + _distance(model, times) ** 2 / (2 * _FARTHER**2))
        stacked = np.array(np.broadcast_arrays(*misfits[::-1]))
        weights = np.exp(stacked.min(axis=0) - stacked)
        return np.asarray(weights / weights.sum(axis=0))

    def feed_distance(self, times: Sequence[float]) -> float:
        """As a logarithm, from the feeds of the cycles by which these times are judged."""
        feeds = np.array([model.feed.duration for model in self.models])
        shares = self.shares([np.asarray(time) for time in times])
        return abs(float(shares @ np.log(feeds / times[0])))

    def _mean(
        self, times: Sequence[Array | None], aim: Aim
    ) -> tuple[Array, Array | None, list[Array]]:
        outcomes = [model.outcome(times, self.scaling) for model in self.models]

        def mean(values: Sequence[Array], of_steps: int) -> Array:
            if len(values) == 1:
                return values[0]
            shares = self.shares(times[:of_steps])
            return np.asarray(sum(map(np.multiply, shares, values)))

        moistures = [each.moisture for each in outcomes if each.moisture is not None]
        taken = []
        for index, (time, step) in enumerate(zip(times, aim.process.steps, strict=True)):
            if time is None:
                needed = mean([each.times[index] for each in outcomes], index)
                time = np.clip(needed, step.min_time, step.max_time)
            taken.append(time)
        moisture = mean(moistures, len(times)) if len(moistures) == len(outcomes) else None
        return mean([each.solids for each in outcomes], 1), moisture, taken


def _distance(model: CycleModel, times: Sequence[Array | None]) -> Array:
    """A last step that was longer shows a shorter one whole, and so is at no distance."""
    pairs = zip(times, model.durations, strict=False)
    apart = [np.log1p(time) - math.log1p(own) for time, own in pairs if time is not None]
    apart[-1] = np.maximum(apart[-1], 0.0)
    return np.asarray(np.sqrt(sum(each**2 for each in apart)))


def _cost(solids: Array, moisture: Array | None, times: list[Array], aim: Aim) -> Array | None:
    if (prices := aim.process.prices) is None:
        return None
    running = sum(
        step.price_per_hour * time for step, time in zip(aim.process.steps, times, strict=True)
    )
    cycle = prices.per_cycle + (prices.per_hour * (aim.dead_time + sum(times)) + running) / 3600
    hauling = 0.0 if moisture is None else prices.per_wet_tonne / 1000 / (1 - moisture)
    return np.asarray(cycle / solids + hauling)
