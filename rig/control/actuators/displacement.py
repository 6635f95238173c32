"""Moves the speed of a displacement pump.

    flow = gain · swept − slip(pressure) − stored

The gain and the slip are learnt, and `stored` is what goes to swell the hoses as the pressure
rises. The filter works in shares of the working pressure and of the usual flow.
"""

import math

import numpy as np

from rig.control.actuators.ripple import Ripple
from rig.control.actuators.shortfall import Shortfall
from rig.control.actuators.supply_loop import SupplyLoop
from rig.control.settings import Settings
from rig.physics.process import Recipe
from rig.physics.supplies.displacement import DisplacementPump
from rig.sensing.plant_state import PlantState

# The gain, the slip that goes as the pressure and as its cube, the stored flow and its growth.
_TRANSITION = np.eye(5) + np.diag([0, 0, 0, 1.0], 1) - np.diag([0, 0, 0, 0, 0.01])
_SLIP = 0.05  # of the greatest flow, at the working pressure: a usual pump's
_SLIP_ERROR = 0.08  # a worn one slips several times as much
_GAIN_ERROR = 0.04  # a data sheet's
_STORED_ERROR = 0.02  # hoses take little, once the first flow has swollen them
_RANGES = ((0.3, 2.0), (0.0, 1.0), (0.0, 1.0))  # of the gain and the slips; beyond lies a fault
_WANDER = 3e-4  # of the stored flow, in a period, as the pressure's climb changes
_GROWTH_WANDER = 1e-5  # of that flow's growth, likewise
_GROWTH_ERROR = 2e-4  # of the same, at a start
_LEARNING = 200  # periods at β₀, which average out all but the slowest beat of pulses
_ONCE_LEARNT = 0.5  # times the first errors, for the next start
_AFTER_A_CHANGE = 3.0  # times the same, once the model has been plainly wrong
_SLIP_PERIODS = 8  # over which the pressure is averaged for the slip
_GAUGE_NOISE = 0.002  # of the working pressure, once smoothed
_CUSHION = 5.0  # s in which the greatest flow would raise a shut line to the working pressure

# The pressure loop works in shares of the speed, which suits a cake of any tightness.
_SMOOTHING = 3.0  # periods
_PROPORTIONAL = 3.0  # times `tuning.gain`: it damps the swing that hoses would give
_INTEGRAL = 0.5  # times the same: a rigid line would hunt with more
_FROM_REST = 0.08  # of the usual speed: what those shares are of, at the least
_STEEPEST_RAMP = 0.03  # of the setpoint, in a period; more is a step
_HIGHEST_CREST = 0.985  # of `max_pressure`: room for the gauge's error
_DEEPEST_RIPPLE = 0.2  # of the pressure; more needs a damper, or is no pulse
_CLIMB_PERIODS = 3.0  # the loop overshoots by so many periods of a climb
_CLIMB_FADING = 0.98  # in a period, so that a cake's climb is still allowed for at the limit
_MOST_ROOM = 0.05  # of the pressure, that is left for that
_NOISY_JUMP = 0.01  # of the pressure, from one reading to the next
_EASING_FROM = 0.975  # of `max_pressure`: just under the highest crest
_EASING_BAND = 0.2  # beyond that, to a standstill
_BRAKING_FROM = 0.02  # above the held pressure: more than the loop trails a fast cake by
_BRAKING_BAND = 0.08  # beyond that, to a standstill
_GENTLE_BRAKING = 0.015  # the first of that band, so that a noisy reading gives the cake no jolt


class DisplacementLoop(SupplyLoop):
    _may_pulse = True

    def __init__(self, settings: Settings) -> None:
        assert isinstance(settings.process.pump, DisplacementPump)
        self._pump = settings.process.pump
        self._scale = settings.working_pressure
        self._learnt = [1.0, _SLIP, _SLIP]
        self._width = 1.0
        """The gain and the slips, for the next start; and their errors, against the first ones."""
        self._ripple = Ripple()
        super().__init__(settings, full_scale=1.0)

    def _forget(self) -> None:
        self._slow = self._smooth = self._rise = self._last = self._jump = self._ceiling = 0.0
        self._speed_before = 0.0
        self._held_for = 0
        self._climb = self._cake_climb = 0.0
        """Of the pressure, in a period. A cake's is remembered, since it goes on at the limit."""
        self._start_model(self._width)
        self._shortfall = Shortfall(self._settings.period)

    def _start_model(self, width: float) -> None:
        errors = width * np.array(
            [_GAIN_ERROR, _SLIP_ERROR, _SLIP_ERROR, _STORED_ERROR, _GROWTH_ERROR]
        )
        self._filter.start([*self._learnt, 0.0, 0.0], np.diag(errors**2), 0.0)

    def _gradient(self, speed: float) -> list[float]:
        share = max(self._slow / self._scale, 0.0)
        most = self._pump.max_flow / self._usual
        swept = self._pump.flow(max(self._slow, 0.0), speed) / self._usual
        return [swept, -most * share, -most * share**3, -1.0, 0.0]

    def _modelled(self, speed: float) -> float:
        terms = zip(self._gradient(speed), self._filter.values, strict=True)
        return sum(by * value for by, value in terms)

    def _delivery(self, speed: float) -> float:
        return self._modelled(speed) / max(self._gradient(speed)[0], 1e-6)

    def _flow(self) -> float:
        return self._modelled(self.setting) * self._usual

    def _setting_for(self, flow: float) -> float:
        at_rest = self._modelled(0.0)
        flat_out = self._modelled(1.0)
        return (flow / self._usual - at_rest) / max(flat_out - at_rest, 1e-6)

    def _wanted(self, recipe: Recipe) -> float:
        if self._trimming or self._kept is not None:
            self._shortfall.forget()
        elif not self.is_saturated:
            self._shortfall.add(self.setting, self._smooth, self._delivery)
        return min(super()._wanted(recipe), self._shortfall.most_speed)

    def _likely_setting(self, recipe: Recipe) -> float:
        return min(self._target(recipe) / self._pump.max_flow, 1.0)

    def _learn(self, plant: PlantState) -> None:
        flows = self._filter
        pressure = self._pressure
        self._crest = plant.crest
        self._pulse_depth = plant.pulse_depth
        self._sped_up = 1 - self._speed_before / self._reached if self._reached else 0.0
        self._speed_before = self._reached
        if pressure is not None:
            self._ripple.add(pressure, self._reached, is_limited=self.is_saturated)
            self._jump = pressure - self._last
            self._last = pressure
            self._rise = (pressure - self._smooth) / _SMOOTHING
            self._smooth += self._rise
            self._slow += (pressure - self._slow) / _SLIP_PERIODS
            climb = (self._smooth - self._slow) / (_SLIP_PERIODS - _SMOOTHING)
            climb -= _GAUGE_NOISE * self._scale
            is_by_cake = not (self._trimming or self.is_saturated)
            self._cake_climb = max(_CLIMB_FADING * self._cake_climb, is_by_cake * climb)
            self._climb = max(self._cake_climb, climb)
        rise = max(abs(self._rise) / self._scale - _GAUGE_NOISE, 0.0) / self._settings.period
        storing = _CUSHION * rise * self._pump.max_flow / self._usual
        flows.advance(_TRANSITION, [0.0, 0.0, 0.0, _WANDER, _GROWTH_WANDER])
        flows.correct(
            max(self._modelled(self._reached), 0.0), self._gradient(self._reached), storing
        )
        for index, (lowest, highest) in enumerate(_RANGES):
            flows.keep_within(index, lowest, highest)
        if flows.is_lost:
            self._held_for = 0
            self._start_model(_AFTER_A_CHANGE)
        self._held_for += flows.is_informed and not self.is_saturated
        if self._held_for > _LEARNING and not self.is_saturated:
            self._learnt = flows.values[:3]
            self._width = _ONCE_LEARNT

    def _most_for(self, ceiling: float) -> float:
        """Proportional and integral, since hoses may store nothing, or a minute's flow."""
        process = self._settings.process
        gain = self._settings.tuning.gain
        depth = min(max(self._ripple.depth, self._pulse_depth), _DEEPEST_RIPPLE * ceiling)
        # Readings that keep time with the pulses may all fall in the troughs.
        limit = min(process.held_pressure, _HIGHEST_CREST * process.max_pressure - depth)
        ceiling = min(ceiling, limit - min(_CLIMB_PERIODS * self._climb, _MOST_ROOM * limit))
        ramp = ceiling - self._ceiling
        self._ceiling = ceiling
        rise = self._rise - (ramp if abs(ramp) < _STEEPEST_RAMP * ceiling else 0.0)
        change = gain * (_INTEGRAL * (ceiling - self._smooth) - _PROPORTIONAL * rise) / ceiling
        speed = max(self.setting, _FROM_REST * self._usual / self._pump.max_flow)
        return self.setting + speed * min(change, self._braking(limit, depth), self._easing())

    def _easing(self) -> float:
        """The change of speed when the crests creep up on the limit, as behind a fast cake."""
        foreseen = self._crest + _CLIMB_PERIODS * max(self._rise, 0.0)
        excess = foreseen / self._settings.process.max_pressure - _EASING_FROM
        return -excess / _EASING_BAND if excess > 0 else math.inf

    def _braking(self, limit: float, depth: float) -> float:
        """The change of speed when the pressure runs at its limit faster than the loop can act."""
        by_itself = self._jump - max(self._sped_up, 0.0) * self._last
        scatter = max(depth, _NOISY_JUMP * limit)
        periods_to_stop = 1 + self.setting / self._reach / 2
        foreseen = self._last - depth / 2 + max(by_itself - scatter, 0.0) * periods_to_stop
        excess = foreseen / limit - 1 - _BRAKING_FROM
        if excess <= 0 or self._jump <= 0:
            return math.inf
        return -excess / _BRAKING_BAND * min(excess / _GENTLE_BRAKING, 1.0)
