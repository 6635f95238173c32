"""A Kalman filter that keeps a model of the flow true to a meter and to a vessel.

It carries the filtrate that the model says has passed, and the flow as a damped meter would show
it. Each instrument is compared with its like, so its lag never enters the loop. Flows are shares
of the usual flow, and times are in periods.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from rig.control.actuators.feedback import FlowFeedback, MeasuredFlow
from rig.control.actuators.trend import Noise
from rig.control.settings import Settings
from rig.physics.resistance import Array
from rig.sensing.plant_state import PlantState
from rig.sensing.vessel import Gain, Vessel
from rig.signals import Role, named

# Where each stands in the state.
_VOLUME = 0
_SHOWN = 1
_MODEL = 2

_NO_FLOW = 0.03  # less may be an instrument's zero error
_WILDEST = 100.0  # keeps the arithmetic in range, whatever is read
_OUTLIER = 3.5  # standard deviations
_OUTLIERS_TO_BELIEVE = 3  # in a row and on one side: no spike, but a change in the plant
_METER_NOISE = 0.02  # until the readings show it
_LEAST_METER_NOISE = 0.004  # so that a damped meter's smoothness does not pass for accuracy
_PULSED_NOISE = 0.1  # until the readings show how deep the pulses are
_START = 8  # periods, which a meter may lag a pump that has started
_RISEN = 0.9  # of the flow now: with less that long ago, the pump is still starting
_BEAT = 4  # readings of a pulsing flow that may err alike, when the pulses keep time with them
_SETTLING = 3  # readings, while the first flow swells the hoses
_VESSEL_NOISE = 0.1  # of a period's filtrate, until the readings show it
_LEAST_VESSEL_NOISE = 0.03  # no timing is exact
_NOISE_READINGS = 30  # for a variance within a quarter
_CLEAR = 20  # times a vessel's noise: a gain that is known to within a tenth
_STALLED = 0.4  # of the model's flow, or of the most that the vessel has lately shown
_RECOVERED = 0.6  # of the same. More than that, so that noise does not end a stall
_UNSTATED_LAG = 4  # periods by which a meter or the supply may trail without the rig file saying so
_QUIET_PERIODS = 5  # with no measured flow: more than a spike or a missed reading
_LONGEST_COAST = 40.0  # s: enough to empty a vessel


class FlowFilter:
    def __init__(self, settings: Settings, usual_flow: float, *, may_pulse: bool) -> None:
        period = settings.period
        damping = settings.tuning.meter_damping
        self._usual = usual_flow
        self._period = period
        self._may_pulse = may_pulse
        self._damping = math.exp(-period / damping) if damping else 0.0
        self._meter = FlowFeedback(period)
        self._meter_noise = Noise(_METER_NOISE, _LEAST_METER_NOISE)
        self._pulse_variance = _PULSED_NOISE**2
        self._mean_innovation = 0.0
        self._metered_for = 0
        self._vessel_name = next(iter(named(Role.VESSEL, among=settings.signals)), None)
        self._vessel: Vessel | None = None
        self._counted: Gain | None = None
        """The vessel's gains at the last look."""
        self._vessel_noise = Noise(_VESSEL_NOISE, _LEAST_VESSEL_NOISE)
        self._gains: deque[Gain] = deque(maxlen=30)
        self._collected: float | None = None
        """What the vessel held when the model's volume was zero."""
        self._flows: deque[float] = deque(maxlen=100)
        self._outlier_runs = {"meter": 0, "vessel": 0, "gauge": 0}
        self._longest_coast = max(_LONGEST_COAST / period, 2 * _QUIET_PERIODS)
        self._quiet_for = math.inf
        self._metered: float | None = None
        self._has_gained = False
        self._stalled_for = 0
        self._state = np.zeros(0)
        self._covariance = np.zeros((0, 0))
        self.measured: float | None = None
        """A flow that was read in this period, for a model to start from."""

    @property
    def values(self) -> list[float]:
        """The model's."""
        values: list[float] = self._state[_MODEL:].tolist()
        return values

    @property
    def is_informed(self) -> bool:
        return self._quiet_for <= _QUIET_PERIODS

    @property
    def is_coasting(self) -> bool:
        """The model still stands for the flow, if need be with none measured."""
        return self._quiet_for <= self._longest_coast

    @property
    def is_waiting(self) -> bool:
        """There may be more flow than has been read: a slow meter, or a vessel that is handled."""
        if self._meter.is_live:
            return not self._meter.is_new and self.is_informed
        return self._vessel is not None and self._vessel.is_handled

    @property
    def is_lost(self) -> bool:
        """The model has been clearly wrong for several readings."""
        return max(map(abs, self._outlier_runs.values())) >= _OUTLIERS_TO_BELIEVE

    def start(self, values: Sequence[float], covariance: Array, flow: float) -> None:
        self._state = np.array([0.0, flow, *values])
        self._covariance = np.zeros((len(self._state),) * 2)
        self._covariance[_MODEL:, _MODEL:] = covariance
        self._covariance[_SHOWN, _SHOWN] = flow**2
        self._collected = None
        self._outlier_runs = dict.fromkeys(self._outlier_runs, 0)
        self._flows.clear()

    def keep_within(self, index: int, lowest: float, highest: float) -> None:
        """The other states move too, so that the model still fits what has been measured."""
        index += _MODEL
        value = self._state[index]
        shared = self._covariance[index]
        if not lowest <= value <= highest and shared[index] > 0:
            self._state += shared * ((min(max(value, lowest), highest) - value) / shared[index])

    def read(self, plant: PlantState, flow: MeasuredFlow | None, *, collecting: bool) -> None:
        """`flow` is the estimator's, which has rejected a dead meter and calibrated a live one."""
        meter = self._meter
        meter.add(plant, flow)
        metered = min(flow.value / self._usual, _WILDEST) if flow and meter.is_live else 0.0
        self._metered = metered if meter.is_new and metered > _NO_FLOW else None
        gain = None
        slope = 0.0
        if self._vessel_name:
            self._vessel = plant.flows.vessels[self._vessel_name]
            gain = self._gain(self._vessel, collecting=collecting)
            if collecting and self._vessel_name in plant.values and not self._vessel.is_still:
                slope = self._slope()
        self._stalled_for = self._stalled_for + 1 if slope and self._has_stalled() else 0
        if self._stalled_for > _QUIET_PERIODS:
            slope = 0.0
        self._has_gained = gain is not None and slope > _NO_FLOW and not self._stalled_for
        if not slope:
            self._collected = None
        self.measured = self._metered or (slope if self._has_gained and not metered else None)
        self._quiet_for = 0 if max(metered, slope) > _NO_FLOW else self._quiet_for + 1

    def _gain(self, vessel: Vessel, *, collecting: bool) -> Gain | None:
        """Since the last period."""
        before = self._counted
        self._counted = vessel.gains
        if vessel.is_handled or not collecting:
            self._collected = None
            self._gains.clear()
            return None
        if before is None or vessel.gains.span <= before.span:
            return None
        gain = Gain(vessel.gains.volume - before.volume, vessel.gains.span - before.span)
        self._gains.appendleft(gain)
        return gain

    @property
    def _vessel_scatter(self) -> float:
        return self._vessel.noise if self._vessel else 0.0

    def _slope(self) -> float:
        """The vessel's flow, over as few readings as clear its noise. Zero if they show none."""
        volume = span = 0.0
        for gain in self._gains:
            volume = volume + gain.volume
            span = span + gain.span
            if volume > _CLEAR * self._vessel_scatter and span > 2.5 * self._period:
                return min(volume / span / self._usual, _WILDEST)
        return 0.0

    def _has_stalled(self) -> bool:
        """Whether the vessel has all but stopped gaining, as when its tap is opened."""
        modelled = self._flows[-1] * self._usual if self._flows else 0.0
        due = min(modelled, max(gain.flow for gain in self._gains))
        volume = span = 0.0
        for gain in self._gains:
            volume = volume + gain.volume
            span = span + gain.span
            if due * span > _CLEAR / 2 * self._vessel_scatter:
                return volume < (_RECOVERED if self._stalled_for > 1 else _STALLED) * due * span
        return False

    def advance(self, transition: Array, drift: Sequence[float]) -> None:
        """One period of the model's own states. `drift` are their standard deviations."""
        self._state[_MODEL:] = transition @ self._state[_MODEL:]
        covariance = self._covariance
        covariance[_MODEL:] = transition @ covariance[_MODEL:]
        covariance[:, _MODEL:] = covariance[:, _MODEL:] @ transition.T
        covariance.flat[_MODEL * (len(covariance) + 1) :: len(covariance) + 1] += np.square(drift)

    def correct(self, flow: float, gradient: Sequence[float], passing_error: float = 0.0) -> None:
        """With the model's flow in this period, and how that depends on each of its states."""
        flows = self._flows
        state = self._state
        damping = self._damping
        change = flow - flows[-1] if flows else 0.0
        flows.append(flow)
        step = np.eye(len(state))
        step[_VOLUME, _MODEL:] = gradient
        step[_SHOWN] = (1 - damping) * step[_VOLUME]
        step[_SHOWN, :_MODEL] = 0.0, damping
        self._covariance = step @ self._covariance @ step.T
        self._covariance[_VOLUME, _VOLUME] += change**2 + passing_error**2
        self._covariance[_SHOWN, _SHOWN] += passing_error**2
        state[_VOLUME] += flow - change / 4
        state[_SHOWN] += (1 - damping) * (flow - state[_SHOWN])
        if self._metered is not None:
            self._by_meter(self._metered, flow)
        if self._has_gained:
            self._by_vessel(flow)

    def correct_by_gauge(
        self, innovation: float, gradient: Sequence[float], variance: float
    ) -> None:
        self._weigh("gauge", innovation, np.array([0.0, 0.0, *gradient]), variance)

    def _by_meter(self, reading: float, flow: float) -> None:
        is_starting = (
            not self._metered_for and self._flows[-min(_START, len(self._flows))] < _RISEN * flow
        )
        if self._may_pulse and is_starting:
            return  # a meter's lag would pass for the pump's error
        self._metered_for += 1
        if self._may_pulse and self._metered_for <= _SETTLING:
            return
        # A slow meter may show the mean since its last refresh, so a change counts as an error.
        back = min(self._meter.refresh + _UNSTATED_LAG, len(self._flows))
        mistimed = (flow - self._flows[-back]) / 2
        innovation = reading - float(self._state[_SHOWN])
        size = max(flow, _NO_FLOW)
        if self._may_pulse:
            # Pulses that beat with the readings look like a drift, so the mean counts too.
            count = min(self._metered_for, _NOISE_READINGS)
            share = min(max(innovation / size, -1.0), 1.0)
            self._mean_innovation += (share - self._mean_innovation) / (count - _SETTLING)
            self._pulse_variance += (
                (share - self._mean_innovation) ** 2 - self._pulse_variance
            ) / count
            alike = 1 + min(self._pulse_variance / _METER_NOISE**2, _BEAT)
            variance = (
                self._pulse_variance * alike + self._mean_innovation**2 + _LEAST_METER_NOISE**2
            )
        else:
            self._meter_noise.add(innovation / size)
            variance = self._meter_noise.variance
        self._weigh("meter", innovation, self._row(_SHOWN), variance * size**2 + mistimed**2)

    def _by_vessel(self, flow: float) -> None:
        per_period = self._usual * self._period
        collected = (self._counted.volume if self._counted else 0.0) / per_period
        variance = max((self._vessel_scatter / per_period) ** 2, self._vessel_noise.variance)
        if self._collected is None:
            self._collected = collected - float(self._state[_VOLUME])
            self._covariance[_VOLUME] = self._covariance[:, _VOLUME] = 0.0
            self._covariance[_VOLUME, _VOLUME] = variance + flow**2
            return
        innovation = collected - self._collected - float(self._state[_VOLUME])
        self._vessel_noise.add(innovation)
        self._weigh("vessel", innovation, self._row(_VOLUME), variance)

    def _row(self, index: int) -> Array:
        row = np.zeros(len(self._state))
        row[index] = 1.0
        return row

    def _weigh(self, instrument: str, innovation: float, gradient: Array, variance: float) -> None:
        shared = self._covariance @ gradient
        expected = float(gradient @ shared) + variance
        if expected < variance / 2:  # wild readings have cost the covariance its digits
            self._outlier_runs[instrument] = _OUTLIERS_TO_BELIEVE
            return
        most = _OUTLIER * math.sqrt(expected)
        run = self._outlier_runs[instrument]
        side = (innovation > most) - (innovation < -most)
        self._outlier_runs[instrument] = run + side if run * side > 0 else side
        self._state += shared * (min(max(innovation, -most), most) / expected)
        self._covariance -= np.outer(shared, shared / expected)
