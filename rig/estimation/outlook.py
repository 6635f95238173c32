"""The fits and the forecast of one cycle, made again only when they may have changed."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from rig.estimation import findings
from rig.estimation.cake_tracker import FEWEST_BLOCKS, CakeTracker
from rig.estimation.constants import with_constants
from rig.estimation.estimate import Estimate, Interval
from rig.estimation.forecast import (
    CHARGE_ERROR,
    FOR_SUPPLY,
    Fitted,
    Forecast,
    Present,
    forecast,
    is_useful,
)
from rig.estimation.history import Blocks
from rig.estimation.memory import Memory
from rig.estimation.points import Points
from rig.estimation.supply_fit import SupplyFit, SupplyTracker
from rig.estimation.trend import by_trend
from rig.physics.paths import Goal
from rig.physics.process import Process, Programme, Recipe, StopReason

# A cycle that goes as foreseen is refitted when it is this much older, by the share of it that has
# passed: seldom at first, when nobody acts on the forecast, and often near the stop.
_SHARES_PASSED = (0.0, 0.2, 0.8, 1.0)
_PACES = (1.15, 1.06, 1.05, 1.02)
_OFF_COURSE = 0.01  # a block that departs by this, beyond its noise, is refitted at once
_NO_CAKE = "the readings are not those of a filter"


class Outlook:
    """Volumes and flows here are true ones."""

    def __init__(self, process: Process, signals: Collection[str], memory: Memory) -> None:
        self._process = process
        self._memory = memory
        self.cake = CakeTracker(memory)
        self._proven = process.area * max((c.throughputs[-1] for c in memory.cycles), default=0.0)
        self._supplies = SupplyTracker(process, signals, memory)
        self.supply: SupplyFit | None = None
        self.forecast: Forecast | None = None
        self._trend: tuple[Interval, StopReason] | None = None
        self._recipe: Recipe | None = None
        self._has_failed = False
        self._fitted_until = self._seen_until = -math.inf

    @property
    def fitted(self) -> Fitted:
        if self._trend:
            return Fitted(*self._trend)
        ahead = self.forecast
        if ahead and ahead.stop and ahead.stop_time and ahead.stop_time.low > 0:
            return Fitted(ahead.stop_time, ahead.stop.reason, ahead.full_from)
        return Fitted()

    def learnt(self, ran_out_at: float) -> Memory:
        """The volume at which the liquid ran out, or zero."""
        cycles = self.cake.learnt(ran_out_at / self._process.area)
        return replace(self._memory, cycles=cycles, supply=self._supplies.learnt())

    def update(
        self, blocks: Blocks, now: Present, recipe: Recipe, since: float, goal: Goal, *, fresh: bool
    ) -> None:
        """The recipe has been in force `since` then. `fresh` leaves no block unfitted."""
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
                self._update(blocks, now, recipe, since, goal, fresh=fresh)
                self._follow_trend(blocks, now, goal)
        except (ArithmeticError, np.linalg.LinAlgError):
            # Readings that no cake can give must cost the forecast, and not trip the rig.
            self.cake.fit = self.supply = self.forecast = self._trend = None
            self._has_failed = True

    def _update(
        self, blocks: Blocks, now: Present, recipe: Recipe, since: float, goal: Goal, *, fresh: bool
    ) -> None:
        process = self._process
        latest = float(blocks.time[-1]) if len(blocks) else 0.0
        refit = latest > self._fitted_until and (fresh or self._is_stale(blocks, now))
        self._seen_until = latest
        if refit:
            self._fitted_until = latest
            points = Points(blocks, process.area)
            self.cake.refit(points, self._pressure_scale(points, goal))
        if (fit := self.cake.fit) is None:
            self.supply = self.forecast = None
            return
        if refit or recipe != self._recipe or self.supply is None:
            self._recipe = recipe
            self.supply = self._supplies.fit(blocks, fit, recipe, since, FOR_SUPPLY)
        elif self.forecast and not fresh:
            late = now.time - self.forecast.path.at(now.volume)[0]
            if abs(late) < _OFF_COURSE * now.time / 2:
                return
        charge = fit.course.cycles[-1].ran_out_at * process.area if fit.course.cycles else 0.0
        if now.volume < charge * (1 + 2 * CHARGE_ERROR):  # beyond that, today's is a larger one
            goal = replace(goal, charge=charge)
        self.forecast = forecast(fit, self.supply, now, process.area, goal, self._proven)

    def _follow_trend(self, blocks: Blocks, now: Present, goal: Goal) -> None:
        """It stands in for a fit that cannot tell, unless that sees the end come sooner."""
        self._trend = None
        fitted = self.fitted.stop_time
        if self.supply is None or (fitted and is_useful(fitted, now.time)):
            return
        ceiling = self.supply.ceiling
        if not isinstance(ceiling, Programme) and ceiling < (goal.end_pressure or 0.0):
            goal = replace(goal, end_pressure=None)
        trend = by_trend(blocks, goal, now.time)
        stop = self.forecast.stop if self.forecast else None
        if trend and (stop is None or stop.reason is trend[1] or trend[0].value < stop.time):
            self._trend = trend

    def described(self, estimate: Estimate, now: Present, goal: Goal, trips: bool) -> Estimate:
        """`trips` if the goal's pressure limit is one at which the pump trips."""
        fit = self.cake.fit
        ahead = self.forecast
        if fit is None or ahead is None:
            return replace(estimate, withheld=_NO_CAKE) if self._has_failed else estimate
        if len(fit.points) >= FEWEST_BLOCKS:
            estimate = with_constants(estimate, fit, now, self._process)
        found = (*self.cake.findings, *estimate.findings)
        estimate = replace(estimate, findings=found, cycles_remembered=len(fit.course.cycles))
        time, cause, _ = self.fitted
        if time is None or not is_useful(time, now.time):
            return replace(estimate, withheld=self._why_withheld(goal))
        if trips and cause is StopReason.PRESSURE_LIMIT:
            found = (*found, findings.PRESSURE_FIRST)
        time = Interval(*(max(each, now.time) for each in (time.value, time.low, time.high)))
        estimate = replace(
            estimate, stop_time=time, stop_cause=cause, withheld=None, findings=found
        )
        if self._trend or ahead.stop is None:
            return estimate
        return replace(
            estimate,
            window=ahead.window,
            best_mean_flow=ahead.stop.mean_flow,
            forecast=tuple(point for point in ahead.mean_flows if point[0] >= now.time),
        )

    def _is_stale(self, blocks: Blocks, now: Present) -> bool:
        fit = self.cake.fit
        ahead = self.forecast
        if (
            fit is None
            or ahead is None
            or len(fit.points) < FEWEST_BLOCKS
            or fit.misses_latest_block
        ):
            return True
        if blocks.time[-1] <= self._seen_until:
            return False
        passed = now.time / max(ahead.stop.time, now.time) if ahead.stop else 0.0
        if blocks.time[-1] > self._fitted_until * np.interp(passed, _SHARES_PASSED, _PACES):
            return True
        volume = float(blocks.volume[-1])
        (noise, drift, *_) = fit.roughness
        return any(
            abs(measured - foreseen)
            > (_OFF_COURSE + 3 * drift) * foreseen + 3 * noise * variance**0.5
            for measured, variance, foreseen in (
                (blocks.flow[-1], blocks.flow_variance[-1], ahead.path.at(volume)[1]),
                (blocks.drop[-1], blocks.drop_variance[-1], ahead.path.drop_at(volume)),
            )
        )

    def _pressure_scale(self, points: Points, goal: Goal) -> float:
        """What the gauges must be able to show, which sets the size of their errors."""
        process = self._process
        if math.isfinite(min(process.supply.most_pressure, process.max_pressure)):
            return process.pressure_scale
        return (
            max(goal.end_pressure or 0.0, points.drops.max(initial=0.0)) or process.pressure_scale
        )

    def _why_withheld(self, goal: Goal) -> str:
        if goal == Goal(None, goal.wash):
            return "the rig file gives no downtime and no limit, so nothing ends the cycle"
        if self.cake.fit and self.cake.fit.changes:
            return "the cake has changed, and how it grows now is not known yet"
        if self.forecast and self.forecast.stop is None:
            return "neither a best time nor a limit is in sight yet"
        return "the cake's resistance has not grown enough to tell"
