"""Moves the valve to hold the flux."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from rig.estimation.sample import Sample
from rig.physics.process import Mode, Process, Recipe

_START_SHARE = 0.9  # of β₀, so that a valve larger than described does not overshoot
_TRIMMED_SAMPLES = 30


@dataclass(frozen=True)
class Tuning:
    gain: float = 0.15
    """The share of the flux error that is corrected each period."""


class FlowLoop:
    """One cycle's valve control."""

    def __init__(
        self,
        process: Process,
        period: float,
        tuning: Tuning,
        recipe: Recipe,
        signals: Collection[str],
    ) -> None:
        self._process, self._period, self._tuning = process, period, tuning
        self.restart(recipe)

    def restart(self, recipe: Recipe) -> None:
        """Throttle the valve for a start of the pump."""
        process = self._process
        flow = min(_START_SHARE * recipe.beta0 * process.area, 0.85 * process.pump.max_flow)
        self.position = process.valve.position(
            process.pump.pressure(flow) / flow**2, process.density
        )
        """The command. It starts throttled, so that a clean filter cannot overrun the pump."""
        self._near_target = 0

    def move_to(self, position: float) -> None:
        """Set the valve by hand, in manual mode."""
        self.position = position

    def update(self, sample: Sample, flow: float | None, recipe: Recipe) -> float:
        """The next command. `flow` is the best measure of the filtrate flow now."""
        process = self._process
        trimmed = recipe.mode is Mode.FIXED_VALVE and self._near_target >= _TRIMMED_SAMPLES
        if flow is None or trimmed or recipe.mode is Mode.MANUAL:
            return self.position
        error = max(min(1 - flow / (recipe.beta0 * process.area), 0.2), -0.2)
        self._near_target += abs(error) < 0.02
        loss = min(process.valve.loss(self.position, process.density), 1e30)
        authority = max(loss * (recipe.beta0 * process.area) ** 2, 1.0)
        authority = max(min(authority / process.pump.shutoff_pressure, 1.0), 0.05)
        wanted = process.valve.position(
            loss * math.exp(-2 * self._tuning.gain * error / authority), process.density
        )
        reach = self._period / max(process.valve.stroke_time, self._period)
        self.position += max(min(wanted - self.position, reach), -reach)
        return self.position
