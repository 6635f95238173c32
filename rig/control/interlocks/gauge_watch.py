"""Whether the gauge that guards the filter can be believed. One that reads low hides the limit."""

import math
from collections import deque
from functools import partial
from itertools import pairwise

from rig.control.causes import Cause, alarm, trip
from rig.control.interlocks.evidence import Evidence, Suspicion
from rig.control.interlocks.second_gauge import SecondGauge
from rig.control.settings import Settings

_MOVED = {"pump_pressure": 0.05, "setting": 0.05, "valve": 0.05, "flow": 0.2}
"""The share of itself by which each must change to contradict a frozen gauge, clear of noise."""
_DELAYS_BLIND = 6
_DELAYS_FLAT = 30
# Shares of the working pressure.
_NO_DROP = 0.005
_REVERSED = -0.1  # more than a zero error, or than a falling outlet pipe draws
_RIPPLE = 0.05
_FELL = 0.85  # of the pressure before, less the ripple
_BEFORE, _AFTER = 10, 4  # readings on either side of a fall
_DWARFS = 3  # times any other step, which pulses and the loop make


class GaugeWatch:
    def __init__(self, settings: Settings, evidence: Evidence) -> None:
        self._evidence, self._delay = evidence, settings.trip_delay
        self._shown = partial(settings.show, "pressure")
        process = settings.process
        self._limit, self._working = process.max_pressure, settings.working_pressure
        self._guards = process.supply.most_pressure > self._limit
        self._runs_away = math.isinf(process.supply.most_pressure)
        self._is_pumped = process.supply.kind in ("centrifugal", "displacement")
        self._movement = evidence.movements[evidence.gauge]
        self._second = SecondGauge(settings, evidence)
        self._stood_at_stop, self._unmoved_for = False, 0.0
        self.rest()

    def rest(self) -> None:
        self._contradicted, self._reversed = Suspicion(), Suspicion()
        self._others: dict[str, float] = {}
        self._others_then: dict[str, float] = {}
        self._recent: deque[tuple[float, float]] = deque(maxlen=_BEFORE + _AFTER)
        """Pressure, and how far the supply is turned up."""
        self._judged_for = self._frozen_for = self._flat_for = self._fell_for = 0.0
        # A stop moves a gauge that shows pressure. One that stands may have hidden the limit.
        movement = self._movement
        self._stood_at_stop &= movement.still_for > 0 and not self._is_flat
        self._unmoved_for *= movement.still_for > 0
        has_frozen = movement.has_lost_its_noise or movement.has_stopped_in_a_climb
        self.warning = self._frozen() if self._stood_at_stop and has_frozen else None

    def check(self) -> Cause | None:
        evidence, pressure = self._evidence, self._evidence.pressure
        least = self._second.least_pressure()
        if pressure is None or evidence.is_filling:
            return None
        self._judged_for += evidence.elapsed
        self._stood_at_stop = self._movement.still_for > 0
        self._unmoved_for = self._unmoved_for + evidence.elapsed if self._stood_at_stop else 0.0
        self._frozen_for = self._frozen_for + evidence.elapsed if self._is_frozen() else 0.0
        is_low = least is not None and pressure < least - self._second.margin
        is_low = self._contradicted.lasts(is_low, evidence.elapsed, self._delay + evidence.lag)
        moved, oddity = self._has_the_rest_moved(), self._oddity(pressure)
        self.warning = None
        if self._frozen_for:
            self.warning = self._frozen()
            may_be_over = pressure + self._movement.unseen_rise > self._limit
            is_blind = may_be_over or self._frozen_for > _DELAYS_BLIND * self._delay
            if is_low or (is_blind and self._runs_away) or (moved and self._guards):
                text = f"{self.warning.text}, at {self._shown(pressure)}"
                return trip("gauge-fault", text, [evidence.gauge])
        elif is_low and least is not None:
            read, implied = self._shown(pressure), self._shown(least)
            text = f"{evidence.gauge} reads {read}, where the supply gives at least {implied}"
            if least > self._limit:
                return trip("gauge-fault", text, [evidence.gauge])
            self.warning = alarm("gauge-doubted", text) if self._is_pumped else None
        elif oddity and self._guards:
            self.warning = alarm("gauge-doubted", f"{evidence.gauge} {oddity}")
        return None

    def _frozen(self) -> Cause:
        gauge = self._evidence.gauge
        return alarm("reading-frozen", f"{gauge} has stopped moving", signals=[gauge])

    @property
    def _is_flat(self) -> bool:
        return self._evidence.drop <= _NO_DROP * self._working

    def _is_frozen(self) -> bool:
        """A coarse gauge on a steady pressure stands still too, so it takes more than that."""
        movement, evidence = self._movement, self._evidence
        if min(movement.still_for, self._judged_for) <= self._delay:
            return False
        # A pump that is not slowed goes on raising the pressure.
        is_pushing = evidence.setting >= self._others_then.get("setting", 0.0)
        can_rise = self._runs_away and not evidence.is_diverted
        must_rise = can_rise and (is_pushing or movement.has_stopped_in_a_climb)
        has_never_moved = movement.still_for >= evidence.flowed_for and evidence.has_flowed
        is_dead = min(movement.still_for, self._flat_for) > _DELAYS_BLIND * self._delay
        return (
            movement.has_lost_its_noise
            or (must_rise and movement.has_stopped_dead)
            or (can_rise and (is_dead or movement.stands_for_the_first_time))
            or (has_never_moved and self._unmoved_for > _DELAYS_BLIND * self._delay)
        )

    def _has_the_rest_moved(self) -> bool:
        """Since the gauge last did."""
        evidence, others = self._evidence, self._others
        readings = {
            "setting": evidence.setting,
            "valve": evidence.sent.valve,
            "flow": evidence.flow,
        }
        for name in _MOVED:
            if (reading := readings.get(name, evidence.values.get(name))) is not None:
                others[name] = evidence.smoothed(others.get(name), reading)
        if not (self._movement.still_for and self._others_then):
            self._others_then = others | {"setting": evidence.setting}
        then = self._others_then
        return any(abs(others[name] - then[name]) > _MOVED[name] * abs(then[name]) for name in then)

    def _oddity(self, pressure: float) -> str | None:
        """What the gauge's own course shows."""
        evidence, elapsed = self._evidence, self._evidence.elapsed
        if not self._is_flat:
            self._flat_for = 0.0
        elif evidence.is_flowing:
            self._flat_for += elapsed
        if self._fell_for or (self._is_pumped and self._has_fallen(pressure)):
            self._fell_for += elapsed
        if self._reversed.lasts(evidence.drop < _REVERSED * self._working, elapsed, self._delay):
            return "shows the pressure running against the flow"
        if self._flat_for > _DELAYS_FLAT * self._delay:
            return "shows no pressure drop, though liquid flows"
        # A pump that has run dry trips first, and names the cause.
        return "has fallen at a stroke" if self._fell_for > 2 * self._delay else None

    def _has_fallen(self, pressure: float) -> bool:
        evidence, recent = self._evidence, self._recent
        recent.append((pressure, evidence.setting * (evidence.sent.valve or 1.0)))
        if len(recent) < _BEFORE + _AFTER:
            return False
        pressures, settings = zip(*recent, strict=True)
        *_, second, largest = sorted(abs(b - a) for a, b in pairwise(pressures))
        before = pressures[:_BEFORE]
        if largest > _DWARFS * second:  # one step, so only what led up to it can explain it
            before, settings = before[-1:], settings[_BEFORE - 1 : _BEFORE + 1]
        floor = _FELL * min(before) - _RIPPLE * self._working
        is_turned_down = settings[-1] < (1 - _MOVED["setting"]) * max(settings)
        return bool(max(pressures[_BEFORE:]) < floor and not is_turned_down)
