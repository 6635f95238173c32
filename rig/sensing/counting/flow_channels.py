"""The two kinds of instrument that measure the flow."""

import math

from rig.sensing.counting.channel import Channel, Mean
from rig.sensing.counting.deficit import NEXT_TO_NOTHING, FlowDeficit
from rig.sensing.counting.first_rush import SPARSE
from rig.sensing.vessel import Gain, Vessel

_SPIKE = 2.0  # times the readings on both sides
_SPARSE_SHARE = 0.11  # of the cycle so far: the same, in a cycle of any length
_FIRST_RUSH = 30.0  # times the next reading: a cloth with a thousandth of the last resistance
_QUICK_RUSH = 5.0  # the same, where readings are close and a spike is likelier
_CONFIRMED_WITHIN = 5.0  # s: a vessel is sure of a rise by then
_ROCKING = 3  # readings for which a vessel is doubted after a slight knock
_STROKE_ERROR = 0.4  # of the wait for a stroke: a block ends within a stroke, not exactly at one


def _is_sparse(time: float, span: float) -> bool:
    return span >= min(SPARSE, _SPARSE_SHARE * time)


class FlowChannel(Channel):
    def __init__(self, most_flow: float, may_pulse: bool) -> None:
        super().__init__()
        self._most_flow = most_flow
        self._may_pulse = may_pulse
        self.deficit = FlowDeficit(may_pulse)
        self._gain_noise = 0.0

    @property
    def stopped_since(self) -> float | None:
        return self.deficit.stopped_since

    @property
    def still_flows(self) -> bool:
        return self.deficit.still_flows

    def add_flow(self, time: float, value: float | None, expected: float) -> float | None:
        """The flow now, if this instrument can tell. `expected` is that of the last block."""
        raise NotImplementedError

    def awaits_stroke(self, time: float, expected: float) -> bool:
        return self.deficit.awaits_stroke(time, expected, self._gain_noise)

    def has_slowed(self, expected: float) -> bool:
        return self.deficit.has_slowed(expected, self._gain_noise)

    def take_flow(self, duration: float, expected: float) -> Mean | None:
        for gain in self.deficit.close(expected, self._gain_noise):
            self._gather(gain.flow, gain.span)
        mean = self.take(duration)
        unevenness = (_STROKE_ERROR * self.deficit.wait / duration) ** 2
        return mean and Mean(mean.value, mean.variance + unevenness, mean.passing + unevenness)

    def interrupt(self) -> None:
        super().interrupt()
        self.deficit = FlowDeficit(self._may_pulse)

    def _is_stray(self, time: float, flow: float, expected: float) -> bool:
        """A spike. A flow that stops, and the stroke that follows, are for the deficit to judge."""
        is_low = flow < (0.5 if self._may_pulse else NEXT_TO_NOTHING) * expected
        is_stroke = self._may_pulse and (self.deficit.is_overdue or self.deficit.wait > 0)
        return not is_low and self._is_spike(time, flow) and not is_stroke

    def _count_gain(self, time: float, gain: Gain, expected: float) -> None:
        for believed in self.deficit.add(time, gain, expected, self._gain_noise):
            least = NEXT_TO_NOTHING * expected * believed.span - 6 * self._gain_noise
            if self._may_pulse or believed.volume >= least:
                self._gather(believed.flow, believed.span)


class MeterChannel(FlowChannel):
    def __init__(self, most_flow: float, may_pulse: bool) -> None:
        super().__init__(most_flow, may_pulse)
        self._unconfirmed: tuple[float, float] | None = None
        self._level = 0.0

    def add_flow(self, time: float, value: float | None, expected: float) -> float | None:
        if value is None or (value > self._most_flow and not self._may_pulse):
            return None
        # Unlike the test for spikes, this needs no history, so it serves the first readings too.
        unconfirmed = self._unconfirmed
        self._unconfirmed = None
        if unconfirmed:
            most = _SPIKE
            if not expected and _SPIKE * self._level < value:  # it was the first of the flow
                most = _FIRST_RUSH if time - unconfirmed[0] >= SPARSE else _QUICK_RUSH
            if unconfirmed[1] <= most * value:
                self._accept(*unconfirmed, expected)
        is_stroke = self._may_pulse and self.deficit.is_overdue
        if value > _SPIKE * max(self._level, expected, 0.0) and not is_stroke:
            self._unconfirmed = time, value
            return None
        believed = self._accept(time, value, expected) and value >= NEXT_TO_NOTHING * expected
        return value if believed else None

    def interrupt(self) -> None:
        super().interrupt()
        self._unconfirmed = None

    def _accept(self, time: float, value: float, expected: float) -> bool:
        if self._is_stray(time, value, expected):
            return False
        previous = self._previous
        self._previous = (time, value)
        self._level = value
        if previous is not None:
            span = time - previous[0]
            edge = not self._may_pulse and min(value, previous[1]) < NEXT_TO_NOTHING * expected
            flow = min(value, previous[1]) if edge else (value + previous[1]) / 2
            is_falling = previous[1] / _FIRST_RUSH < value < previous[1]
            if _is_sparse(time, span) and is_falling and not edge and not self.deficit.wait:
                # Through a cake it is 1/flow that changes evenly, so a fall is steepest at first.
                flow = value * previous[1] / flow
            self._gain_noise = self.noise * span if math.isfinite(self.noise) else 0.0
            self._count_gain(time, Gain(flow * span, span), expected)
        return True


class VesselChannel(FlowChannel):
    def __init__(self, volume_per_unit: float, most_flow: float, may_pulse: bool) -> None:
        super().__init__(most_flow, may_pulse)
        self._volume_per_unit = volume_per_unit
        self.vessel = Vessel(math.inf if may_pulse else most_flow)
        self._smallest_step = math.inf
        self._rocking_for = 0
        self._first_counted: float | None = None
        self._first_gain: tuple[Gain, float] | None = None
        """One that began before the count did, and how long the count has run."""
        self._last_gain = self._asked_at = self._gained_at = 0.0

    @property
    def stopped_since(self) -> float | None:
        is_still = self.vessel.is_still and not self.vessel.is_handled
        return self._gained_at if is_still and self._gained_at else self.deficit.stopped_since

    @property
    def still_flows(self) -> bool:
        return self.deficit.still_flows and not self.vessel.is_still

    def held(self, value: float | None) -> float | None:
        return None if value is None else value * self._volume_per_unit

    def expect_flow(self, first_counted: float) -> None:
        self.vessel.expect_flow()
        self._first_counted = first_counted

    def take_early_volume(self, counted_flow: float) -> float:
        """What its first gain holds beyond the flow that is counted for the time since."""
        if self._first_gain is None:
            return 0.0
        gain, counted_for = self._first_gain
        self._first_gain = None
        return max(gain.volume - max(counted_flow, gain.flow) * counted_for, 0.0)

    def add_flow(self, time: float, value: float | None, expected: float) -> float | None:
        if value is None:
            return None
        vessel = self.vessel
        was_handled = self.vessel.is_handled
        period = time - self._asked_at
        self._asked_at = time
        gain = vessel.add(time, self.held(value))
        self._breaks += vessel.is_handled and not was_handled
        if gain and self._first_counted is not None:
            began = time - gain.span
            counted_for = time - self._first_counted
            # What came before the rest, or while it was not read since, has been estimated.
            is_estimated = began < vessel.rest_began or counted_for > _CONFIRMED_WITHIN
            if began < self._first_counted and not (expected and is_estimated):
                self._first_gain = gain, counted_for
            self._first_counted = None
        if gain:
            self._gained_at = time if gain.volume else self._gained_at
            self._gain_noise = math.sqrt(2) * vessel.noise
            if not was_handled:
                self._allow_for_steps(gain, expected * period)
                is_stray = self._is_stray(time, gain.flow, expected)
                self._breaks += is_stray and not self._rocking_for
                self._rocking_for = _ROCKING if is_stray else max(self._rocking_for - 1, 0)
                if gain.span > 2 * period and 0 < gain.flow < NEXT_TO_NOTHING * expected:
                    self._rocking_for = 0  # a vessel that rocks does not keep so still
            if not self._rocking_for:
                self._count_gain(time, gain, expected)
        return None if self.stopped_since is not None or vessel.is_still else vessel.flow

    def _allow_for_steps(self, gain: Gain, gain_per_period: float) -> None:
        """A scale that counts in steps can look free of noise until its gain is one count more."""
        size = abs(gain.volume)
        steps = [step for step in (size, abs(gain.volume - self._last_gain)) if step > 1e-6 * size]
        self._smallest_step = min([self._smallest_step, *steps])
        self._last_gain = gain.volume
        self._least_noise = min(self._smallest_step, gain_per_period) / (2 * gain.span)
        self.noise = max(self.noise, self._least_noise)

    def _variances(self, noise: float) -> tuple[float, float]:
        # Successive gains share a reading, so only the two ends of an unbroken run are in error.
        # Their second differences overstate the noise of one gain by √(10/6).
        ends = 0.6 * (noise / self._count) ** 2
        breaks = min(self._breaks, self._count - 1)
        return ends * (1 + breaks), ends

    def _clear(self) -> None:
        super()._clear()
        self._breaks = 0
