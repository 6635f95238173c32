"""Tells that a cycle has begun on the cake of the one before, which its own count leaves out."""

import math

from rig.control.causes import Cause
from rig.control.saved import LastCake
from rig.control.settings import Settings
from rig.control.values import Priority
from rig.sensing.sample import Sample

_MEASURABLE = 0.02  # of the working pressure; less is mostly the gauge's zero error
_FEWEST_SPANS = 2  # a slow meter lags through the first
_DIRTY = 2.0  # times a clean filter's resistance, which a worn cloth alone does not reach
_LEFT = 0.25  # of the last cake's resistance
_ADVICE = "The last cake is probably still in place, and is not counted. Stop and clean."


class OldCake:
    """Follows the drop for each unit of flow through one cycle, a trip delay at a time."""

    def __init__(self, settings: Settings, before: LastCake | None) -> None:
        self._settings = settings
        self._lowest: float = math.inf
        self._latest: float = 0.0
        self._spans = 0
        self._volume = 0.0
        self.before = before
        self._began: tuple[float, float] | None = None
        self._drops: list[float] = []

    def add(self, sample: Sample, drop: float | None, volume: float) -> None:
        self._volume = volume
        if not sample.filtering or drop is None:
            self._began = None
            return
        if self._began is None:
            self._began = (sample.time, volume)
            self._drops = []
        self._drops.append(drop)
        span = sample.time - self._began[0]
        passed = volume - self._began[1]
        if span >= self._settings.trip_delay and passed > 0:
            self._began = None
            drop = sum(self._drops) / len(self._drops)
            if drop > _MEASURABLE * self._settings.working_pressure:
                self._latest = drop * span / passed
                self._spans += 1
                self._lowest = min(self._lowest, self._latest)

    def left_behind(self) -> LastCake | None:
        """What the next cycle is to compare its start with."""
        if self._spans < _FEWEST_SPANS:  # too short to show whether the filter had been cleaned
            return self.before
        if self.before and self.cause:  # this cycle never saw the filter clean
            return LastCake(self.before.clean, self._latest, self.before.volume + self._volume)
        return LastCake(self._lowest, self._latest, self._volume)

    @property
    def may_fill_the_space(self) -> bool:
        """Together with this cycle's, if all of the old cake is still there."""
        full = self._settings.process.full_volume
        if full is None or self.before is None or self.before.volume + self._volume < full:
            return False
        return self.cause is not None

    @property
    def cause(self) -> Cause | None:
        if self.before is None:
            return None
        clean = self.before.clean
        left = self.before.at_end
        if self._spans < _FEWEST_SPANS or left < _DIRTY * clean:
            return None
        if self._lowest < max(_DIRTY * clean, clean + _LEFT * (left - clean)):
            return None
        times = f"{self._lowest / clean:.1f} times"
        text = f"This cycle began with {times} the resistance of a clean filter"
        return Cause("old-cake", Priority.HIGH, text, _ADVICE)
