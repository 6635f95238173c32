"""Sees cycles begin, pause and end, from the readings of a rig that someone else runs."""

from collections import deque
from collections.abc import Collection

from rig.estimation.flow_from_pressures import FlowFromPressures
from rig.estimation.flow_start import KEPT_READINGS, FlowStart
from rig.estimation.measurements import Measurements
from rig.estimation.sample import Sample
from rig.physics.process import Process, Recipe
from rig.signals import FLOW_SIGNALS, Role, named

_COLLAPSED = 0.25  # of the drop while filtrate flowed
_FEWEST_READINGS, _SHORTEST_STOP = 10, 5.0
# How long a stop may last and still be a pause: a share of the cycle so far, and a most in seconds.
_PRESSURE_OFF = (0.05, 60.0)
_PRESSURE_ON = (0.1, 150.0)  # the filtrate may only be going elsewhere while a vessel is emptied
_VESSEL_AWAY = (0.5, 300.0)
_ZERO_ERROR = 10  # times the mean flow so far, which was then a dribble, a drift or a zero error


class CycleFinder:
    """Times are those of the samples, on any clock."""

    def __init__(self, process: Process, signals: Collection[str]) -> None:
        self._process, self._signals = process, signals
        self._start = FlowStart(process, signals)
        # To a meter alone, a flush late in a test looks just like the start after a zero error.
        self._has_second_signal = bool(named(Role.GAUGE, Role.VESSEL, among=signals))
        self._contact: deque[float] = deque(maxlen=2)  # two readings, so that a blip does nothing
        self._has_rested = self._was_running = self._has_contact = False
        self.recent: deque[Sample] = deque(maxlen=KEPT_READINGS)
        self.began: float | None = None
        """Of the cycle that is open."""
        self.start_was_seen = True
        self.ended = 0.0
        """When the flow of the last cycle stopped."""
        self.was_false = False
        """Whether that cycle turned out to be a meter's zero error."""
        self._open(None)

    @property
    def is_quiet(self) -> bool:
        """No flow shows, though it is too soon to call the cycle over."""
        return not self._has_contact and (self._quiet_for > 2 or self._was_stopped)

    @property
    def quiet_since(self) -> float | None:
        return self._quiet_since if self.is_quiet else None

    @property
    def is_paused(self) -> bool:
        """The flow has stopped and the pressure has gone."""
        return self.is_quiet and self._has_collapsed

    @property
    def _has_collapsed(self) -> bool:
        return self._drop < _COLLAPSED * self._flowing_drop

    def mark(self, time: float) -> None:
        """The operator says that a cycle begins."""
        self._open(time)
        self.start_was_seen = True

    def add(self, sample: Sample, recipe: Recipe, running: float | None = None) -> None:
        """`running` is the PLC's word, which outranks the readings while it can be read."""
        self.recent.append(sample)
        self._has_contact = running is not None
        if running is not None:
            self._contact.append(running)
            self._follow_contact()
            self._may_be_false = False
        if self.began is not None:
            self._follow_cycle(sample, recipe, self.began)
        elif running is None and (start := self._start.add(sample)):
            self._open(start.time)
            self.start_was_seen = start.was_seen or self._has_rested
            self._may_be_false = self._has_second_signal
            for earlier in self.recent:
                if earlier.time >= start.time:
                    self._measure(earlier, recipe, start.time)

    def _open(self, began: float | None) -> None:
        self.began, self._measurements = began, Measurements(self._process, self._signals)
        self._quiet_since: float | None = None
        self._quiet_for = 0
        self._was_stopped = self._may_be_false = False
        self.runs_empty = False
        """By the readings the cycle is over, but the PLC says that it still filters."""
        self._drop = self._flowing_drop = self._last_flow = 0.0

    def _close(self, time: float, *, was_false: bool = False) -> None:
        last_flow = 0.0 if was_false else self._last_flow
        self._start = FlowStart(self._process, self._signals, last_flow)
        self.ended, self.was_false, self._has_rested = time, was_false, True
        self._open(None)

    def _follow_contact(self) -> None:
        if len(self._contact) < 2 or self._contact[0] != self._contact[1]:
            return
        changed = self.recent[-2].time
        if not self._contact[1]:
            self._has_rested = True
            if self.began is not None and self._was_running:
                self._close(changed)
        elif self.began is None:
            self._open(changed)
            self.start_was_seen = self._has_rested
        self._was_running = bool(self._contact[1])

    def _measure(self, sample: Sample, recipe: Recipe, began: float) -> None:
        measurements = self._measurements
        measurements.add(sample.at(sample.time - began), recipe)
        if measurements.is_block_full(hurry=False):
            measurements.close_block(lambda *_: FlowFromPressures(), -1.0)

    def _follow_cycle(self, sample: Sample, recipe: Recipe, began: float) -> None:
        measurements, time = self._measurements, sample.time
        self._measure(sample, recipe, began)
        if measurements.drop is not None:
            self._drop += (measurements.drop - self._drop) / 2
        stopped = measurements.flows.stopped_since
        is_read = any(getattr(sample, name) is not None for name in FLOW_SIGNALS)
        if stopped is None and measurements.flow is not None:
            mean_flow = measurements.volume / max(time - began, _SHORTEST_STOP)
            if self._may_be_false and measurements.flow > _ZERO_ERROR * mean_flow > 0:
                self._close(time, was_false=True)
                return
            self._quiet_since, self._quiet_for, self._was_stopped = None, 0, False
            self.runs_empty = False
            self._flowing_drop += (self._drop - self._flowing_drop) / _FEWEST_READINGS
            self._last_flow = measurements.flows.expected
        elif is_read and self._last_flow:
            since = time if stopped is None else began + stopped
            self._quiet_since = min(self._quiet_since or since, since)
            self._quiet_for += 1
            self._was_stopped |= stopped is not None
            is_over = self._is_over(time - self._quiet_since, self._quiet_since - began, recipe)
            self.runs_empty = is_over and not self._has_collapsed
            if is_over and not self._has_contact:
                self._close(self._quiet_since)

    def _is_over(self, quiet: float, age: float, recipe: Recipe) -> bool:
        share, most = _PRESSURE_ON if self._was_stopped else _VESSEL_AWAY
        if self.is_paused:
            share, most = _PRESSURE_OFF
        if recipe.downtime:
            most = min(most, recipe.downtime / 2)
        patience = max(min(share * age, most), _SHORTEST_STOP)
        has_lasted = self._quiet_for >= _FEWEST_READINGS and quiet >= patience
        return has_lasted and not self._measurements.flows.still_flows
