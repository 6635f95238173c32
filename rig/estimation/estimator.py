"""Follows one cycle: fits Carman's law to the readings and forecasts the stop."""

from collections import deque
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from rig.estimation.estimate import Estimate, Interval
from rig.estimation.sample import Sample
from rig.physics.carman import Cake, cake_thickness
from rig.physics.cycle import Path, planned_supply
from rig.physics.process import Process, Recipe, StopReason

_REFRESH_SAMPLES = 10
_FIRST_FIT_SAMPLES = 30
_Z90 = 1.645


class Estimator:
    def __init__(self, process: Process, signals: Collection[str]) -> None:
        """`signals` names the instruments that the rig has."""
        self._process = process
        self._has_outlet = "outlet_pressure" in signals
        self.estimate = Estimate(time=0.0, volume=0.0)
        self.volume = 0.0
        self.flow: float | None = None
        """The filtrate flow now, from whichever instrument can tell."""
        self._time = 0.0
        self._samples = 0
        self._held: deque[tuple[float, float]] = deque(maxlen=8)
        self._moments = np.zeros((3, 3))
        self._points = 0

    def update(self, sample: Sample, recipe: Recipe) -> bool:
        """Take the next sample. True if `estimate` was refreshed."""
        self.absorb(sample)
        self._samples += 1
        stop = self.estimate.stop_time
        due = stop is not None and not self.estimate.stop_now and sample.time >= stop.value
        if due or self._samples % _REFRESH_SAMPLES == 0:
            self.refresh(recipe)
            return True
        return False

    def absorb(self, sample: Sample) -> None:
        """Take a sample without refitting: the fast way to catch up with a stored cycle."""
        elapsed, self._time = sample.time - self._time, sample.time
        self.flow = self._flow(sample)
        if self.flow is None or not sample.filtering:
            return
        self.volume += self.flow * elapsed
        outlet = sample.outlet_pressure if self._has_outlet else 0.0
        if sample.inlet_pressure is not None and outlet is not None:
            area = self._process.area
            shear = self._process.viscosity * self.flow / area
            row = np.array([shear * self.volume / area, shear, sample.inlet_pressure - outlet])
            self._moments += np.outer(row, row)
            self._points += 1

    def refresh(self, recipe: Recipe) -> Estimate:
        """Refit and forecast now."""
        process, time, volume = self._process, self._time, self.volume
        wash_time = recipe.wash.duration(volume, self.flow or 0.0)
        estimate = Estimate(
            time=time,
            volume=volume,
            flow=self.flow,
            mean_flow=volume / (time + wash_time + recipe.downtime),
            stop_reason=self.estimate.stop_reason,
            withheld="too few readings so far",
        )
        if process.solids and process.cake_density:
            thickness = cake_thickness(
                volume, area=process.area, solids=process.solids, cake_density=process.cake_density
            )
            estimate = replace(estimate, cake_thickness=thickness)
        self.estimate = self._with_fit(estimate, recipe)
        return self.estimate

    def _with_fit(self, estimate: Estimate, recipe: Recipe) -> Estimate:
        normal, right = self._moments[:2, :2], self._moments[:2, 2]
        if self._points < _FIRST_FIT_SAMPLES or np.linalg.det(normal) <= 0:
            return estimate
        inverse = np.linalg.inv(normal)
        constants = inverse @ right
        variance = max(self._moments[2, 2] - constants @ right, 0.0) / (self._points - 2)
        margins = _Z90 * np.sqrt(variance * np.diag(inverse))
        alpha_c, medium = (
            Interval(max(value, 0.0), max(value - margin, 0.0), max(value + margin, 0.0))
            for value, margin in zip(constants.tolist(), margins.tolist(), strict=True)
        )
        if alpha_c.low < 0.7 * alpha_c.value or alpha_c.value == 0:
            return estimate
        process = self._process
        supply = planned_supply(process, recipe, medium.value)
        early, best, late = (
            Path.of(
                Cake(value, medium.value), supply, area=process.area, viscosity=process.viscosity
            )
            .through(estimate.time, estimate.volume)
            .stop(recipe.downtime, recipe.wash, full_volume=process.full_volume, batch=recipe.batch)
            for value in (alpha_c.high, alpha_c.value, alpha_c.low)
        )
        reached: StopReason | None = best.reason if estimate.time >= best.time else None
        solids = process.solids
        return replace(
            estimate,
            alpha_c=alpha_c,
            alpha=Interval(alpha_c.value / solids, alpha_c.low / solids, alpha_c.high / solids)
            if solids
            else None,
            medium_resistance=medium,
            stop_time=Interval(best.time, min(early.time, late.time), max(early.time, late.time)),
            stop_cause=best.reason,
            best_mean_flow=best.mean_flow,
            withheld=None,
            stop_reason=estimate.stop_reason or reached,
        )

    def _flow(self, sample: Sample) -> float | None:
        if sample.filtrate_mass is not None:
            self._held.append((sample.time, sample.filtrate_mass / self._process.density))
        for metered in (sample.filtrate_flow, sample.feed_flow):
            if metered is not None:
                return metered
        if sample.filtrate_mass is None or len(self._held) < 2:
            return None
        (start, first), (end, last) = self._held[0], self._held[-1]
        return (last - first) / (end - start)
