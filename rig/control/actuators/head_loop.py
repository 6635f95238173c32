"""The loop for a supply that gives a pressure: a centrifugal pump on a drive, or a regulator.

    head(flow, setting) = line + back pressure + resistance · flow

`line` is the static head and the pipe's loss, with whatever the rig file has wrong. It is learnt,
as are the filter's resistance and its growth. The filter works in shares of the working pressure
and of the usual flow.
"""

import math
import statistics
from abc import abstractmethod
from collections import deque

import numpy as np

from rig.control.actuators.actuator import held_drop
from rig.control.actuators.supply_loop import SupplyLoop
from rig.control.actuators.trend import Noise
from rig.control.settings import Settings
from rig.physics.process import Recipe
from rig.sensing.plant_state import PlantState

# Resistance, its growth in a period, the growth of that, and the line.
_TRANSITION = np.array([[1, 1, 0.5, 0], [0, 1, 1, 0], [0, 0, 0.99, 0], [0, 0, 0, 1.0]])
_LEAST_RESISTANCE = 0.002  # what a gauge can resolve
_YOUNGEST = 20  # periods: the age at which a model starts. A young cake's resistance bends fastest
_OLDEST = 150  # periods: no cake is taken to bend more slowly than at this age
_SETTLED = 40  # periods, by which the line is known
_WANDER = 0.002  # of the resistance, in a period
_MOST_FALL = 0.7  # of the resistance, in a period; more is a new start
_MOST_GROWTH = 0.1  # likewise
_SQUEEZE = 0.35  # of each change in flow, since a cake compresses under it
_LINE_WANDER = 2e-4  # in a period, as a tank's level falls
_CURVE_ERROR = 0.15  # of each change in head, since a data sheet is no better
_GAUGE_NOISE = 0.005  # until the readings show it
_LEAST_GAUGE_NOISE = 0.001  # so that a gauge with no noise does not overrule the meter

# The search for a first flow. Heads are shares of the working pressure.
_SEARCH_STEP = 0.004  # in a second, or in a longer period: about what a clean cloth takes
_SEARCH_GROWTH = 0.06  # of the head so far, likewise, so that a lift is soon overcome
_GENTLE_CREEP = 0.015 / 60  # in a second. A clean cloth takes a few times this minute's worth
_ENOUGH_FLOW = 0.4  # a trickle's resistance is lost in the gauge's zero error
_LONGEST_SEARCH = 12  # readings of a trickle, after which it must do
_RETURN = 0.2  # of the setting before a pause, in each period
_NEARLY = 0.9  # of that setting, since the cake may have loosened
_USUAL_DAMPING = 3.0  # s: a meter that is damped more needs a slower search

_LINE_RANGE = (-0.25, 0.6)  # beyond it lies a fault, and to learn that would be wind-up
_STILL_RISING = 0.015  # in a second. Faster than a cake grows: the supply has not caught up yet
_LINE_GAIN = 0.6  # times `tuning.gain`


class HeadLoop(SupplyLoop):
    _usual_line: float
    """The share of the working pressure that a first fill allows for the line,"""
    _line_creep: float
    """and how much more each second, so that no static head holds it up for good."""
    _gentle_for = 0.0
    """For so long a first fill allows for no lift, since that head would rush a clean cloth."""

    def __init__(self, settings: Settings, full_scale: float) -> None:
        self._scale = settings.working_pressure
        self._clean = self._usual_line * self._scale
        """What the line took early in the last cycle, so that the next fills at β₀."""
        self._knows_line = False
        super().__init__(settings, full_scale)

    @abstractmethod
    def _head(self, flow: float, setting: float) -> float:
        """By the rig file."""

    @abstractmethod
    def _setting_at(self, flow: float, head: float) -> float:
        """The inverse of `_head`."""

    @abstractmethod
    def _flow_at(self, setting: float, steady: float, resistance: float) -> float:
        """Where the head meets this steady pressure and this resistance."""

    def begin_cycle(self, recipe: Recipe) -> None:
        self._is_first_model = True
        super().begin_cycle(recipe)

    def _forget(self) -> None:
        self._age: int | None = None
        """Of the model, in periods. None until a flow has been measured."""
        self._flow_now = self._head_now = self._searched = 0.0
        self._line = 0.0
        """As the gauge alone shows it, in Pa. The pressure is held by this one."""
        self._flowed_for = 0
        self._gauge_noise = Noise(_GAUGE_NOISE, _LEAST_GAUGE_NOISE)
        self._recent: deque[tuple[float, float]] = deque(maxlen=3)
        """The head, and the pressure that has arrived of it."""

    def _flow(self) -> float | None:
        return None if self._age is None else self._modelled(self.setting)

    def _modelled(self, setting: float, ahead: int = 0) -> float:
        return self._flow_at(setting, *self._load(ahead))

    def _load(self, ahead: int) -> tuple[float, float]:
        resistance, growth, _, line = self._filter.values
        resistance = max(
            resistance + ahead * min(growth, _MOST_GROWTH * resistance), _LEAST_RESISTANCE
        )
        return line * self._scale + self._outlet, resistance * self._scale / self._usual

    def _setting_for(self, flow: float) -> float:
        steady, resistance = self._load(ahead=1)
        return self._setting_at(flow, steady + resistance * flow)

    def _likely_setting(self, recipe: Recipe) -> float:
        return self._setting_at(min(self._target(recipe), self._usual), self._outlet + self._clean)

    def _search(self, target: float, recipe: Recipe) -> float:
        """Raise the head until something flows. An empty filter shows neither flow nor pressure."""
        settings = self._settings
        scale = self._scale
        arrived = max((self._pressure or 0.0) - self._outlet, 0.0)
        if not self.setting:
            self._searched = arrived  # a back pressure that stands in the filter
        lasted = max(self._time, self._cycle_time)
        allowed = self._clean + self._line_creep * lasted * scale
        if lasted < self._gentle_for and not (self._knows_line or self._on_cake):
            allowed = _GENTLE_CREEP * lasted * scale
        if self._pump_pressure is not None:  # it shows what the line takes
            allowed = self._pump_pressure - self._outlet - arrived + _SEARCH_STEP * scale
        if not self._filter.is_waiting:
            pace = min(settings.period / (1 + settings.tuning.meter_damping / _USUAL_DAMPING), 1.0)
            step = pace * (_SEARCH_STEP * scale + _SEARCH_GROWTH * self._searched)
            self._searched = min(self._searched + step, allowed + arrived)
        # With the filter full and tight, the whole head would arrive at once.
        safe = max(held_drop(recipe, 0.0), allowed + self._clean)
        safe = min(safe, settings.process.held_pressure)
        wanted = self._setting_at(target, self._outlet + self._searched)
        wanted = min(wanted, self._setting_at(0.0, self._outlet + max(safe, self._searched)))
        back = min(self.setting + self._on_cake * _RETURN, _NEARLY * self._on_cake)
        return max(wanted, back, (settings.tuning.start_position or 0.0) * self.highest)

    def _learn(self, plant: PlantState) -> None:
        flows = self._filter
        pressure = self._pressure
        self._pump_pressure = plant.values.get("pump_pressure")
        if self._age is not None and flows.is_coasting and not flows.is_lost:
            self._track()
        self._flowed_for += flows.is_informed
        if pressure is None:
            return
        if flows.measured and (self._age is None or flows.is_lost):
            is_enough = flows.measured > _ENOUGH_FLOW or self._flowed_for > _LONGEST_SEARCH
            if is_enough:
                self._start_model(flows.measured, pressure)
        self._learn_line(pressure)

    def _start_model(self, share: float, pressure: float) -> None:
        flow = share * self._usual
        scale = self._scale
        head = self._head(flow, self._reached)
        resistance = max((pressure - self._outlet) / scale / share, _LEAST_RESISTANCE)
        line = (head - self._outlet) / scale - resistance * share
        error = resistance / 2 + 2 * _GAUGE_NOISE / share
        errors = [error, error / _YOUNGEST, error / _YOUNGEST**2 / 4, 0.01 + abs(line) / 2]
        self._filter.start([resistance, 0.0, 0.0, line], np.diag(np.square(errors)), share)
        self._line += head - self._head(self._flow_now, self._reached)
        self._recent.clear()
        self._age = 0
        self._flow_now = flow
        self._head_now = head

    def _track(self) -> None:
        flows = self._filter
        scale = self._scale
        usual = self._usual
        assert self._age is not None
        self._age += 1
        before = self._flow_now
        flow = self._modelled(self._reached)
        resistance_before = flows.values[0]
        size = resistance_before + 10 * _LEAST_RESISTANCE
        age = min(_YOUNGEST + self._age, _OLDEST)
        moved = abs(flow - before) / max(flow, before, 1e-3 * usual)
        shifted = abs(self._head(0.0, self._reached) - self._head_now) / scale
        flows.advance(
            _TRANSITION,
            [
                size * (_WANDER + _SQUEEZE * moved),
                size * 2 / age**2,
                size * 2 / age**3,
                _LINE_WANDER + _CURVE_ERROR * shifted,
            ],
        )
        self._head_now = self._head(0.0, self._reached)
        flow, by_resistance, by_line = self._sensitivities()
        flows.correct(flow, [by_resistance, 0.0, 0.0, by_line])
        if self._pressure is not None and flows.is_informed:
            flow, by_resistance, by_line = self._sensitivities()
            resistance = flows.values[0]
            innovation = (self._pressure - self._outlet) / scale - resistance * flow
            self._gauge_noise.add(innovation)
            gradient = [flow + resistance * by_resistance, 0.0, 0.0, resistance * by_line]
            flows.correct_by_gauge(
                innovation, gradient, self._gauge_noise.variance + (shifted / 2) ** 2
            )
        flows.keep_within(0, max(_MOST_FALL * resistance_before, _LEAST_RESISTANCE), math.inf)
        self._flow_now = self._modelled(self._reached)
        if self._age == _SETTLED and self._is_first_model:
            self._clean = max(flows.values[3], _SEARCH_STEP) * scale
            self._knows_line = True
        self._is_first_model &= self._age < _SETTLED

    def _sensitivities(self) -> tuple[float, float, float]:
        """The flow, and its derivatives by the resistance and by the line."""
        flow = self._modelled(self._reached)
        step = 0.01 * self._usual
        droop = self._head(flow, self._reached) - self._head(flow + step, self._reached)
        slope = max(self._filter.values[0], _LEAST_RESISTANCE) + max(droop, 0) / self._scale / 0.01
        share = flow / self._usual
        return share, -share / slope, -1 / slope

    def _learn_line(self, pressure: float) -> None:
        """For the pressure's sake, from the gauge alone."""
        head = self._head(self._flow_now, self._reached)
        recent = self._recent
        recent.append((head, pressure))
        taken = statistics.median_low(given - arrived for given, arrived in recent)
        noise = 3 * min(self._gauge_noise.variance**0.5, _GAUGE_NOISE) * self._scale
        rise = max(head - recent[0][0], pressure - recent[0][1]) - noise
        has_caught_up = (
            len(recent) == 3 and rise < _STILL_RISING * self._scale * 2 * self._settings.period
        )
        arrives = self._filter.is_informed or pressure > head / 2
        if taken < self._line or (has_caught_up and arrives):
            self._line += _LINE_GAIN * self._settings.tuning.gain * (taken - self._line)
        lowest, highest = _LINE_RANGE
        self._line = min(max(self._line, lowest * self._scale), highest * self._scale)

    def _most_for(self, ceiling: float) -> float:
        flow = 0.0
        if self._age is not None:
            # Never count on more flow than now, since a cake may compress.
            flow = min(self._flow_now, (ceiling - self._outlet) / self._load(ahead=1)[1])
        return self._setting_at(max(flow, 0.0), ceiling + self._line)
