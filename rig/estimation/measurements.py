"""Turns samples into the volume so far and a history of blocks."""

import math
from collections import deque
from collections.abc import Callable, Collection
from functools import partial

from rig.estimation.history import Block, History
from rig.estimation.tail import gas_has_come, tail_start
from rig.physics.process import Process, Recipe
from rig.sensing.counting.bridge import Bridge
from rig.sensing.counting.channel import Channel, Mean
from rig.sensing.counting.flow_from_pressures import FlowFromPressures
from rig.sensing.counting.flow_tracker import FlowTracker
from rig.sensing.counting.gas_breakthrough import GasBreakthrough
from rig.sensing.gauges import Gauges
from rig.sensing.sample import Sample

JITTER = 0.49  # of a period: a reading this near to a time counts as having reached it
_BLOCK_SHARE = 1 / 40  # of the cycle so far
_FEWEST_READINGS = 4  # in a block, so that no one of them decides it
_MOST_READINGS = 20  # more would hide a change, and average out little more noise
# Readings this far apart are each a block, since a start or a knock is over between two of them.
_COARSE_PERIOD = 4.0  # s
_COARSE_SHARE = 1 / 30  # of the downtime, which is about as long as the best cycle
_STARTING_BLOCKS = 4  # in which the flow comes up
_FLOW_PRECISION = 0.03  # a noisy scale needs longer blocks for this,
_STRETCH = 8  # and gets up to this many times as long
_COARSE_PRECISION = 0.3  # enough to tell a flow from none
_CLEAR = 4.0  # standard errors by which the volume must be above nothing
_CLEAR_IF_COARSE = 1.0  # the error is then mostly of when the flow began, not of whether it did
_TRICKLE = 0.003  # of the largest flow
_FILLED = 20  # times the mean flow so far: what came before was an instrument's zero error
_FASTER_UNSEEN = 1.2  # a pump left to itself speeds up no more than this, as a valve opens

# Longer than a scale or a meter falters
_DRY_READINGS = 6
_DRY_SECONDS = 6.0

_NEGLIGIBLE = 0.02  # of the volume: no more than a meter's error
_UNMEASURED = Mean(math.nan, math.nan)

InferFlow = Callable[[float | None, float | None, float], FlowFromPressures]
"""From a pump pressure, a drop across the filter and a volume."""


class Measurements:
    def __init__(self, process: Process, signals: Collection[str]) -> None:
        self._process = process
        self._gauges = Gauges(process, signals)
        self._pump = Channel()
        self._drop = Channel()
        self._temperature = Channel()
        self.drop: float | None = None
        """Across the filter, as last read."""
        self._valves: list[float] = []
        self._speeds: list[float] = []
        self._samples = self._stopped_samples = 0
        self._spans: deque[float] = deque(maxlen=5)
        self._coarse_period = _COARSE_PERIOD
        self._block_began: float | None = None
        self._stale_until = 0.0
        """Until then a slow instrument may still show the pause that came before."""
        self._closed_volume = self._volume_variance = 0.0
        self._most_flow = process.flow_scale or 0.0
        self._assumed = 0.0
        """Of the volume: since the flow stopped, on the word of the pressures alone."""
        self._bridge = Bridge(process)
        self._unread = 0.0
        """Of the volume: since any instrument was last read."""
        self.flows = FlowTracker(process, signals)
        self._breakthrough = GasBreakthrough(signals)
        self.history = History()
        self.time = 0.0
        self.unlogged_time = 0.0
        """Spent filtering in outages, which the samples' clock leaves out."""
        self.viscosity = process.viscosity
        self.flow: float | None = None
        self.volume = 0.0
        """With all that was inferred. Like `flow`, still to be multiplied by `flows.gain`."""
        self.liquid_is_out = False

    @property
    def outlet(self) -> float:
        return self._gauges.outlet

    @property
    def start_error(self) -> float:
        """The standard error of the volume, from the flow's start between two readings."""
        return self.flows.first_rush.error

    @property
    def _is_starting(self) -> bool:
        return len(self.history.blocks) < _STARTING_BLOCKS

    @property
    def period(self) -> float:
        """The usual time between readings, of late. Zero until there are two."""
        return sorted(self._spans)[(len(self._spans) - 1) // 2] if self._spans else 0.0

    @property
    def is_coarse(self) -> bool:
        return self.period >= self._coarse_period

    @property
    def uncounted(self) -> float:
        """The part of `volume` that may never have come."""
        return self._bridge.unconfirmed + self._in_doubt()

    @property
    def has_lost_count(self) -> bool:
        """Filtrate may have come that nothing measured, so the volume is too low."""
        bridge = self._bridge
        is_missing = bridge.is_too_long and not self.liquid_is_out
        missed = bridge.unconfirmed + (bridge.inferred if is_missing else 0.0)
        return missed > _NEGLIGIBLE * self.volume

    @property
    def is_unmeasured(self) -> bool:
        """No filtrate shows now, and not for want of a pump's next stroke."""
        since = self.flows.stopped_since
        has_stopped = since is not None and self.time - since >= _DRY_SECONDS
        is_plain = has_stopped and not (self.flows.is_pulsing or self.flows.still_flows)
        return is_plain or self._bridge.is_too_long

    def _in_doubt(self) -> float:
        bridge = self._bridge
        if bridge.is_too_long:
            return max(self._assumed, bridge.inferred + self.volume - self._closed_volume)
        return max(self._assumed if self.is_unmeasured else 0.0, self._unread)

    def add(self, sample: Sample, recipe: Recipe) -> None:
        time = sample.time
        flows = self.flows
        if self._block_began is None:
            # The first sample of a log may come some time after the flow began.
            self._block_began = self.time if self._samples == 0 else time
            flows.expect_flow(self._block_began)
            self._stale_until = time + (flows.hold - 1) * self.period
        else:
            self._spans.append(time - self.time)
        self._coarse_period = min(_COARSE_PERIOD, _COARSE_SHARE * (recipe.downtime or math.inf))
        self.flow = flows.add(sample, is_starting=self._is_starting)
        if flows.first_rush.was_missed:  # means over a stretch that was partly at rest fit no cake
            self._block_began = time
            self._drop.interrupt()
            self._pump.interrupt()
        self._closed_volume += flows.take_early_volume(sample)
        volume = self._closed_volume + max(flows.so_far(), 0.0) * (time - self._block_began)
        self._follow_stop(time, volume)
        gained = volume - self.volume
        self.time = time
        self.volume = volume
        self.drop = self.drop_in(sample, recipe)
        self._bridge.note(sample, volume)
        is_unread = self.flow is None and self.drop is None
        self._unread = self._unread + gained if is_unread else 0.0
        if self._process.supply.is_gas:
            self.liquid_is_out |= self._breakthrough.add(sample, self.drop)
        self._drop.add(time, self.drop, pulsing=flows.strokes_are_slow)
        self._pump.add(time, sample.pump_pressure, pulsing=flows.strokes_are_slow)
        self._temperature.add(time, sample.temperature)
        if (valve := sample.valve_position if sample.valve is None else sample.valve) is not None:
            self._valves.append(valve)
        if sample.speed is not None:
            self._speeds.append(sample.speed)
        self._samples += 1

    def rest(self, sample: Sample) -> None:
        """Let time pass with the supply off. The open block must have been closed."""
        flows = self.flows
        fastest = _FASTER_UNSEEN * max(
            flows.expected, self._most_flow if self._is_starting else 0.0
        )
        gained = flows.rest(sample, fastest * (sample.outage or 0.0))
        if sample.outage:  # the vessel's gain includes what was inferred since its last reading
            gained = max(gained - self._bridge.since_weighed(self._closed_volume), 0.0)
        self.volume = self._closed_volume = max(self._closed_volume + gained, 0.0)
        if sample.outage and flows.expected > _TRICKLE * self._most_flow:
            self.unlogged_time += gained / flows.expected
        self.time = sample.time
        self._block_began = None
        self._unread = 0.0
        self._bridge.note(sample, self.volume)
        self.flow = sample.metered_flow
        for channel in (self._pump, self._drop, self._temperature):
            channel.interrupt()
        self._breakthrough.interrupt()

    def is_block_full(self, *, hurry: bool) -> bool:
        """`hurry` asks for a short block, since the last one was not as expected."""
        if self._block_began is None or not self._spans:
            return False
        flows = self.flows
        period = self.period
        lasted = self.time - self._block_began + JITTER * period
        shortest = min(_FEWEST_READINGS * period, max(self._coarse_period, period))
        usual = min(max(_BLOCK_SHARE * self.time, shortest), _MOST_READINGS * period)
        longest = _STRETCH * usual
        length = max(shortest if hurry else usual, min(flows.hold * period, longest))
        if lasted < length or flows.is_between_strokes(self.time):
            return False
        if flows.strokes_are_slow or flows.has_slowed or lasted >= longest:
            return True
        if self.is_coarse:  # what seems noise between such readings is mostly the cake's bend
            return flows.is_precise(_COARSE_PRECISION)
        return flows.is_precise(_FLOW_PRECISION * (2 if hurry else 1))

    def close_block(self, infer: InferFlow, boundary: float) -> None:
        if self._block_began is None or (duration := self.time - self._block_began) <= 0:
            return
        flows = self.flows
        pump = self._pump.take(duration)
        drop = self._drop.take(duration)
        if temperature := self._temperature.take(duration):
            self.viscosity = self._process.viscosity_at(temperature.value)
        middle = self._closed_volume + flows.expected * duration / 2
        inferred = infer(pump.value if pump else None, drop.value if drop else None, middle)
        has_slowed = flows.has_slowed
        measured = flows.take(duration, inferred)
        if has_slowed and measured and self.flow is None:
            self.flow = measured.value
        flow = measured.value if measured else inferred.flow
        flow = flows.expected if flow is None else flow
        if measured and flow * self._block_began > _FILLED * self._closed_volume:
            self.history.keep(0)
        # Until the flow is clear of the noise, its fall would mean nothing.
        self._volume_variance += measured.variance * duration**2 if measured else 0.0
        sigmas = _CLEAR_IF_COARSE if self.is_coarse else _CLEAR
        noise = sigmas * math.sqrt(self._volume_variance)
        is_clear = flows.expected or self._closed_volume + flow * duration > noise
        is_first = not flows.expected
        flows.expected = max(flow, 0.0) if is_clear else 0.0
        if is_first and self.is_coarse:
            flows.expected /= 2  # behind a clean cloth, it ends at half of its mean
        if measured:
            self._bridge.add_measured()
        else:
            self._bridge.add_inferred(self.time, duration, max(flow, 0.0) * duration, self.period)
        before = self._closed_volume
        self._follow_stop(self.time, max(before + flow * duration, 0.0))
        self.volume = self._closed_volume = max(before + flow * duration, 0.0)
        if self._process.flow_scale is None and self._is_starting:
            self._most_flow = max(flow, 0.0)
        if measured and drop and is_clear and flow > _TRICKLE * self._most_flow:
            self._keep(duration, (before + self.volume) / 2, measured, drop, pump, boundary)
        self._block_began = self.time
        self._valves = []
        self._speeds = []

    def drop_tail(self) -> bool:
        """At the cycle's end. True if blocks were left out."""
        if not self._bridge.is_too_long:
            self.volume = max(self.volume - self._assumed, 0.0)
            self._assumed = 0.0
            self._bridge.add_measured()
        self._closed_volume = self.volume
        self._block_began = None
        blocks = self.history.blocks
        start = tail_start(blocks)
        if self.liquid_is_out:
            start = max(start - 1, 0)  # the liquid began to fail somewhere in the one before
        self.history.keep(start)
        return start < len(blocks)

    def drop_in(self, sample: Sample, recipe: Recipe) -> float | None:
        if not self._gauges.is_fitted:
            return recipe.pressure_at(sample.time)
        self._gauges.read(partial(getattr, sample))
        return self._gauges.drop

    def _follow_stop(self, time: float, volume: float) -> None:
        since = self.flows.stopped_since
        if since is None and (self.flow is not None or not self._stopped_samples):
            self._assumed = 0.0
            self._stopped_samples = 0
            return
        if since is not None and not self._stopped_samples:
            self._assumed = self.flows.so_far() * (self.time - since)
        self._assumed += volume - self.volume
        self._stopped_samples += time > self.time
        is_dry = since is not None and time - max(since, self._stale_until) >= _DRY_SECONDS
        if is_dry and self._stopped_samples >= _DRY_READINGS and not self.flows.still_flows:
            self.liquid_is_out |= self._process.supply.is_gas

    def _keep(
        self,
        duration: float,
        volume: float,
        flow: Mean,
        drop: Mean,
        pump: Mean | None,
        boundary: float,
    ) -> None:
        pump = pump or _UNMEASURED
        block = Block(
            duration=duration,
            time=self.time - duration / 2,
            volume=volume,
            flow=flow.value,
            viscosity=self.viscosity,
            drop=drop.value,
            pump_pressure=pump.value,
            outlet_pressure=self.outlet,
            valve=_mean(self._valves),
            speed=_mean(self._speeds),
            ends_variance=flow.passing * duration**2,
            flow_variance=flow.variance,
            drop_variance=drop.variance,
            pump_variance=pump.variance,
        )
        self.history.append(block, boundary)
        # A gauge's steps show only after a while, but were there all along.
        variances = self.history.blocks.drop_variance
        variances.clip(min=self._drop.rounding, out=variances)
        if self._process.supply.is_gas:
            self.liquid_is_out |= gas_has_come(self.history.blocks)


def _mean(values: list[float]) -> float:
    return sum(values) / len(values) if values else math.nan
