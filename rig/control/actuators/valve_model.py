"""The flow that pump and valve deliver against a pressure, as the flow loop has learnt it.

    head − inlet pressure = pump's droop at this flow + valve's loss · flow²

The rig file gives the first guess. A Kalman filter corrects the head and the valve's loss from
the measured flow, which takes in a static head and the pipe's loss. The gauge and the valve's
command are quick and quiet where a scale is slow and noisy, so the loop acts on this model's flow,
and the measured flow only keeps the model true.
"""

import math
from collections import deque
from itertools import islice
from statistics import fmean

from rig.control.actuators.trend import Noise
from rig.physics.hydraulics import crossing
from rig.physics.supplies.centrifugal import Pump

SLOPE_PERIODS = 10
"""The span over which a quick scale's slope is taken."""
_LONGEST_SPAN = 3000  # periods: ten counts of the coarsest total, at the shortest period

# Standard deviations, as shares. A loss is a square, so 0.5 there is 25 % of Kv.
_HEAD_ERROR = 0.07
_LOSS_ERROR = 0.5
_DRIFT = 0.002  # of the driving pressure, in each period
_LAG_ERROR = 0.1  # of the recent change in flow, since any instrument's lag is only roughly known
_SHAPE_ERROR = 0.5  # of each change in the valve's loss

_OUTLIER = 3.0  # standard deviations
_OUTLIERS_TO_BELIEVE = 3  # in a row: no spike, but a change in the plant
# Errors beyond these are faults, and to learn them would be wind-up.
_HEAD_RANGE = (0.5, 1.5)
_MOST_LOG_LOSS = 3.0


class ValveModel:
    def __init__(self, pump: Pump, damping: float) -> None:
        """`damping` is the flowmeter's time constant, in periods."""
        self._damping = math.exp(-1 / damping) if damping else 0.0
        self._damped: tuple[float, float] | None = None
        self._pump = pump
        self._shutoff = pump.shutoff_pressure
        # Against the rig file's
        self._head = 1.0
        self._log_loss = 0.0
        self.relearn()
        self._recent: deque[tuple[float, float]] = deque(maxlen=_LONGEST_SPAN)
        self._noises = {lagging: Noise(0.01, 0.002) for lagging in (False, True)}
        self._last_loss: float | None = None
        self._outliers = 0

    def flow(self, valve_loss: float, inlet: float) -> float:
        """`valve_loss` is always by the rig file's characteristic."""
        loss = valve_loss * math.exp(self._log_loss)
        driving = self._driving(inlet)
        return crossing(
            lambda q: driving - self._droop(q) - loss * q**2, 0.0, (driving / loss) ** 0.5
        )

    def valve_loss(self, flow: float, inlet: float) -> float:
        return (self._driving(inlet) - self._droop(flow)) / flow**2 * math.exp(-self._log_loss)

    def flow_share(self, before: float, after: float, inlet: float, drop: float) -> float:
        """The share by which the flow changes with the valve's loss, if the filter is rigid."""
        driving = 2 * self._driving(inlet)
        alone = self.flow(after, inlet) / self.flow(before, inlet) - 1
        return alone * driving / (driving + drop)

    def relearn(self) -> None:
        """Let the next readings outweigh what has been learnt."""
        self._head_variance = _HEAD_ERROR**2
        self._loss_variance = _LOSS_ERROR**2
        self._covariance = 0.0
        self.has_learnt = False

    def note(self, valve_loss: float, inlet: float) -> None:
        """Each period: where the valve is and what it works against."""
        now = math.log(valve_loss), inlet
        self._recent.append(now)
        was = self._damped or now
        self._damped = (
            now[0] + self._damping * (was[0] - now[0]),
            now[1] + self._damping * (was[1] - now[1]),
        )

    def learn(self, flow: float, span: int, periods: int) -> None:
        """Compare the flow with the model's, through the same lag, `periods` after the last.

        A vessel gives the mean over a `span` of periods. For a meter that is zero.
        """
        self.has_learnt = True
        log_loss, inlet = self._damped or self._recent[-1]
        past = list(islice(reversed(self._recent), max(span, SLOPE_PERIODS) + 1))
        if span:
            log_loss, inlet = (fmean(each) for each in zip(*past[: span + 1], strict=True))
        valve_loss = math.exp(log_loss)
        first, last = (self.flow(math.exp(x), p) for x, p in (past[-1], past[0]))
        mistimed = min(_LAG_ERROR * periods, 0.5) * math.log(last / first)
        self._allow_for_drift(valve_loss, inlet, periods)

        # In shares of the shut-off pressure.
        by_valve = valve_loss * math.exp(self._log_loss) * flow**2 / self._shutoff
        taken = by_valve + self._droop(flow) / self._shutoff
        innovation = taken + inlet / self._shutoff - self._head
        # The model's own flow scales the noise, so that a high reading weighs as a low one does.
        driving = self._driving(inlet) / self._shutoff
        by_valve *= driving / taken
        noise = self._noises[span > 0]
        noise.add(innovation / (2 * driving))
        variance = (2 * driving) ** 2 * (noise.variance + mistimed**2)
        self._correct(innovation, by_valve, variance)

    def _droop(self, flow: float) -> float:
        return self._shutoff - self._pump.pressure(flow)

    def _driving(self, inlet: float) -> float:
        return max(self._head * self._shutoff - inlet, 1e-3 * self._shutoff)

    def _allow_for_drift(self, valve_loss: float, inlet: float, periods: int) -> None:
        moved = math.log(valve_loss / (self._last_loss or valve_loss))
        self._last_loss = valve_loss
        drift = _DRIFT * self._driving(inlet) / self._shutoff
        if self._head_variance < _HEAD_ERROR**2:
            self._head_variance += periods * drift**2
        if self._loss_variance < _LOSS_ERROR**2:
            self._loss_variance += periods * _DRIFT**2 + (_SHAPE_ERROR * moved) ** 2

    def _correct(self, innovation: float, by_valve: float, variance: float) -> None:
        with_head = self._head_variance - by_valve * self._covariance
        with_loss = self._covariance - by_valve * self._loss_variance
        expected = with_head - by_valve * with_loss + variance
        most = _OUTLIER * math.sqrt(expected)
        self._outliers = self._outliers + 1 if abs(innovation) > most else 0
        innovation = min(max(innovation, -most), most)
        lowest, highest = _HEAD_RANGE
        self._head = min(max(self._head + with_head / expected * innovation, lowest), highest)
        log_loss = self._log_loss + with_loss / expected * innovation
        self._log_loss = min(max(log_loss, -_MOST_LOG_LOSS), _MOST_LOG_LOSS)
        self._head_variance -= with_head**2 / expected
        self._loss_variance -= with_loss**2 / expected
        self._covariance -= with_head * with_loss / expected
        if self._outliers >= _OUTLIERS_TO_BELIEVE:  # no spike: the plant has changed
            self._head_variance += most**2
            self._loss_variance += most**2
