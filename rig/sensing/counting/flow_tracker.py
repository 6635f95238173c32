"""One flow from all the instruments that measure it.

Flows here are on the first instrument's calibration, so that what is learnt later about its
gain does not rewrite the past. `gain` turns them into true flows.
"""

import math
from collections.abc import Collection

from rig.physics.process import Process
from rig.sensing.counting.channel import Mean
from rig.sensing.counting.deficit import NEXT_TO_NOTHING
from rig.sensing.counting.first_rush import SPARSE, FirstRush
from rig.sensing.counting.flow_channels import FlowChannel, MeterChannel, VesselChannel
from rig.sensing.counting.flow_from_pressures import FlowFromPressures
from rig.sensing.sample import Sample
from rig.signals import Role, named

_METER_GAIN_ERROR = 0.01  # a usual magnetic meter's
_VESSEL_GAIN_ERROR = 0.002  # mostly of the filtrate's density
_WIDEST_RATIO_ERROR = 0.1  # so that one wild block cannot set the ratio between two instruments
# At first, a vessel whose tap is open looks like a meter that reads high.
_EARLY_GAIN = 0.05
_BLOCKS_TO_CALIBRATE = 12  # more than a tap stays open unnoticed
_HANDLED = 0.25  # of the flow
_AGREEMENT = 0.03  # of the flow: what two sound instruments differ by through their lags
_DISAGREEMENT = 0.05  # of the flow: more than their calibrations explain
_IGNORED_TIME = 60.0  # s before the operator is told; emptying a vessel takes less
_IGNORED_READINGS = 60  # of a meter, which nobody empties, if they come sooner
_LONG_WAIT = 1.0  # s of the mean flow
_ZERO_ERROR = 0.03  # of the flow before a pause
_SPIKE = 2.0  # times the flow before
_MISSING_READINGS = 5  # in a row, which no bus drops by chance
_DISAGREEMENT_MEMORY = 0.85  # for each block


class _Source:
    """An instrument, and how its flows compare with the first instrument's."""

    def __init__(self, name: str, channel: FlowChannel) -> None:
        self.name = name
        self.channel = channel
        self.ratio = Mean(1.0, math.inf)
        self.read_spans: list[float] = []
        """The time before each of its readings in the open block."""
        self.ignored_readings = 0
        self.ignored_time = 0.0
        """Both since it was last believed. A missing reading counts for neither."""
        self.missing_for = 0
        self.compared = 0
        self._own = self._first = self._variance = 0.0
        self._recent_excess = self._recent_flow = self._recent_variance = 0.0

    @property
    def is_readable(self) -> bool:
        handled = isinstance(self.channel, VesselChannel) and self.channel.vessel.is_handled
        return self.missing_for < _MISSING_READINGS and not handled

    @property
    def is_ignored(self) -> bool:
        return self.ignored_readings > _MISSING_READINGS

    @property
    def is_long_ignored(self) -> bool:
        is_meter = isinstance(self.channel, MeterChannel)
        if is_meter and self.ignored_readings > _IGNORED_READINGS:
            return True
        return self.is_ignored and self.ignored_time > _IGNORED_TIME

    def end_block(self, *, is_believed: bool) -> None:
        self.ignored_readings = 0 if is_believed else self.ignored_readings + len(self.read_spans)
        self.ignored_time = 0.0 if is_believed else self.ignored_time + sum(self.read_spans)
        self.read_spans = []

    def compare(self, own: Mean, first: Mean, duration: float) -> None:
        if not 0.5 * first.value < own.value + 3 * math.sqrt(own.variance) or first.value <= 0:
            return
        variance = own.variance + first.variance
        keep = _DISAGREEMENT_MEMORY
        self._recent_excess = keep * self._recent_excess + own.value - first.value
        self._recent_flow = keep * self._recent_flow + first.value
        self._recent_variance = keep**2 * self._recent_variance + variance
        doubt = min(self.ratio.variance, _WIDEST_RATIO_ERROR**2)
        standard_error = math.sqrt(variance + doubt * first.value**2)
        if (
            abs(own.value - self.ratio.value * first.value)
            > 4 * standard_error + _AGREEMENT * first.value
        ):
            return
        if first.variance > (_AGREEMENT * first.value) ** 2:
            return  # the flow is on the move, and one instrument may lag the other
        if own.variance - own.passing > (_HANDLED * first.value) ** 2:
            return  # an error that the next block will not undo, as when a vessel is emptied
        self.compared += 1
        self._own += own.value * duration
        self._first += first.value * duration
        spread = (self._variance + variance * duration**2) / self._first**2
        self._variance += (variance - own.passing - first.passing) * duration**2
        measured = self._own / self._first
        prior = max((2 * _METER_GAIN_ERROR) ** 2, (measured - 1) ** 2 - 9 * spread)
        prior = min(prior, _WIDEST_RATIO_ERROR**2)
        weight = prior / (prior + spread)
        self.ratio = Mean(1 + weight * (measured - 1), spread)

    @property
    def disagreement(self) -> float | None:
        """The share by which it has lately read above the first instrument, if that is clear."""
        clear = _DISAGREEMENT * self._recent_flow + 4 * math.sqrt(self._recent_variance)
        return self._recent_excess / self._recent_flow if abs(self._recent_excess) > clear else None


class FlowTracker:
    def __init__(self, process: Process, signals: Collection[str]) -> None:
        most = 2 * process.supply.most_flow
        pulses = process.supply.kind in ("displacement", "unknown")
        meters = reversed(named(Role.METER, among=signals))  # the filtrate's own comes first
        vessels = named(Role.VESSEL, among=signals)
        self._sources = [
            *(_Source(name, MeterChannel(most, pulses)) for name in meters),
            *(
                _Source(name, VesselChannel(process.volume_per_unit(name), most, pulses))
                for name in vessels
            ),
        ]
        if pulses:  # a feed meter is read at some point of each stroke, and a vessel sums them
            self._sources.sort(key=lambda source: source.name == "feed_flow")
        self._vessel = next((source for source in self._sources if source.name in vessels), None)
        self._distrusted: set[str] = set()
        # On a rig that recirculates, a meter also shows what goes back to the feed.
        self._can_recirculate = "recirculation" in signals
        self._time = 0.0
        self.expected = 0.0
        """The flow in the last block. Zero until a cycle's flow is clear of the noise."""
        self._last_measured = 0.0
        self._resting_flow: float | None = None
        """As the meter was last believed in a pause."""
        self._last_at_rest = 0.0
        self._early_volume = 0.0
        self.first_rush = FirstRush(signals)
        self.source = self._sources[0].name if self._sources else ""
        """The instrument that last gave the flow."""

    @property
    def gain(self) -> float:
        """A scale or a tank is trusted over a meter, given time."""
        if self._vessel is None:
            return 1.0
        ratio = self._vessel.ratio.value
        is_early = self._vessel.compared < _BLOCKS_TO_CALIBRATE
        return min(max(ratio, 1 - _EARLY_GAIN), 1 + _EARLY_GAIN) if is_early else ratio

    @property
    def gain_error(self) -> float:
        if self._vessel is None:
            return _METER_GAIN_ERROR
        learnt = 0.0 if self._vessel is self._sources[0] else self._vessel.ratio.variance
        return math.sqrt(min(learnt + _VESSEL_GAIN_ERROR**2, _METER_GAIN_ERROR**2))

    def add(self, sample: Sample, *, is_starting: bool) -> float | None:
        """The flow now, from the quickest instrument that can be believed."""
        now = None
        span = sample.time - self._time
        self._time = sample.time
        if self._resting_flow is not None and self.expected and span >= SPARSE:
            # The flow came back at some time between two rows.
            mean = (self._resting_flow + min(sample.filtrate_flow or 0.0, self.expected)) / 2
            self._early_volume = 0.0 if sample.outage else mean * span
        self._resting_flow = None
        self._last_at_rest = 0.0
        self._early_volume += self.first_rush.add(sample, is_starting=is_starting)
        if self.first_rush.was_missed:
            self.interrupt()
        for source in self._sources:
            ratio = source.ratio.value
            value = getattr(sample, source.name)
            if value is not None:
                source.read_spans.append(span)
            source.missing_for = 0 if value is not None else source.missing_for + 1
            flow = source.channel.add_flow(sample.time, value, self.expected * ratio)
            if now is None and flow is not None and source.name not in self._distrusted:
                now = flow / ratio
                self.source = source.name
        return self.expected if self.strokes_are_slow else now

    @property
    def _leader(self) -> _Source | None:
        """The instrument to go by in the first block, if it is not the quickest."""
        return self._vessel if self.first_rush.is_in_vessel and not self.expected else None

    @property
    def is_pulsing(self) -> bool:
        return any(source.channel.deficit.wait for source in self._sources)

    @property
    def strokes_are_slow(self) -> bool:
        """Whether only the mean over whole strokes says what the flow is."""
        deficit = self._sources[0].channel.deficit
        return deficit.stopped_since is None and deficit.wait > _LONG_WAIT * self.expected

    def is_between_strokes(self, time: float) -> bool:
        if self.strokes_are_slow:
            return not self._sources[0].channel.deficit.stroke_ended
        return all(
            source.channel.awaits_stroke(time, self.expected * source.ratio.value)
            for source in self._sources
        )

    @property
    def hold(self) -> int:
        """The readings that it takes the quickest instrument to show a new value."""
        return min((source.channel.hold for source in self._sources), default=1)

    @property
    def stopped_since(self) -> float | None:
        """When the flow ceased, if every instrument that can tell says that it has."""
        telling = [s.channel.stopped_since for s in self._sources if s.is_readable]
        since = [time for time in telling if time is not None]
        return max(since) if since and len(since) == len(telling) else None

    @property
    def still_flows(self) -> bool:
        """What looks like a stop may be a flow that has fallen to under half within one block."""
        return any(source.channel.still_flows for source in self._sources if source.is_readable)

    @property
    def has_slowed(self) -> bool:
        """So much that its readings are held back until the block is closed."""
        return any(s.channel.has_slowed(self.expected * s.ratio.value) for s in self._sources)

    def so_far(self) -> float:
        """The mean flow in the open block."""
        if self.is_pulsing:
            return self.expected
        for source in self._sources:
            if source.name not in self._distrusted and (mean := source.channel.peek()):
                return mean.value / source.ratio.value
        return self.expected

    def rest(self, sample: Sample, most_gained: float) -> float:
        """The filtrate that comes while the supply is off, as when a pump runs down.

        `most_gained` is what may have come unseen since the last sample.
        """
        gained = 0.0
        flow = sample.filtrate_flow or 0.0
        span = sample.time - self._time
        self._time = sample.time
        before = self.expected or self._last_measured
        vessel = self._vessel
        if vessel and vessel.is_ignored and self._last_measured:
            vessel = None  # a meter has been believed in its place
        is_metered = not (vessel or self._can_recirculate)
        if is_metered:
            gained = self._metered_at_rest(flow, before, span)
        self.interrupt()
        for source in self._sources:
            if isinstance(channel := source.channel, VesselChannel):
                held = channel.held(getattr(sample, source.name))
                seen = channel.vessel.rest(sample.time, held, most_gained * source.ratio.value)
                gained += seen / source.ratio.value if source is vessel else 0.0
        return gained

    def _metered_at_rest(self, flow: float, before: float, span: float) -> float:
        last = self._resting_flow
        is_spike = flow > _SPIKE * max(before, self._last_at_rest)
        self._last_at_rest = flow
        self._resting_flow = 0.0 if is_spike or flow < _ZERO_ERROR * before else flow
        if not before:
            return 0.0
        if span < SPARSE:
            return self._resting_flow * span
        return (self._resting_flow + (before if last is None else last)) / 2 * span

    def interrupt(self) -> None:
        """Do not join the next readings to the last."""
        for source in self._sources:
            source.channel.interrupt()

    def expect_flow(self, time: float) -> None:
        for source in self._sources:
            if isinstance(source.channel, VesselChannel):
                source.channel.expect_flow(time)

    def take_early_volume(self, sample: Sample) -> float:
        """Filtrate from before the open block, which this sample has only now shown."""
        channel = self._vessel and self._vessel.channel
        volume = self._early_volume
        self._early_volume = 0.0
        if isinstance(channel, VesselChannel):
            first = self._sources[0]
            metered = None if first is self._vessel else sample[first.name]
            volume += channel.take_early_volume(max(self.so_far(), metered or 0.0))
        return volume

    def is_precise(self, share: float) -> bool:
        """Whether the open block is long enough to tell the flow within this share."""
        sources = [self._leader] if self._leader else self._sources
        means = [mean for source in sources if (mean := source.channel.peek())]
        return any(mean.variance <= (share * mean.value) ** 2 for mean in means)

    def take(self, duration: float, inferred: FlowFromPressures) -> Mean | None:
        """The measured flow since the last call, or None if there is none to believe."""
        raw = {
            source: mean
            for source in self._sources
            if (mean := source.channel.take_flow(duration, self.expected * source.ratio.value))
        }
        flows = {source: mean.scaled(1 / source.ratio.value) for source, mean in raw.items()}
        leader = self._leader
        believed = sorted(_believed(flows, inferred), key=lambda source: source is not leader)
        self._distrusted = {source.name for source in flows if source not in believed}
        for source in self._sources:
            source.end_block(is_believed=source in believed)
            is_comparable = source in raw and self._sources[0] in raw and source is not leader
            if is_comparable and source is not self._sources[0]:
                source.compare(raw[source], raw[self._sources[0]], duration)
        self._last_measured = flows[believed[0]].value if believed else 0.0
        return flows[believed[0]] if believed else None

    @property
    def disagreement(self) -> tuple[str, str, float] | None:
        """An instrument, the one that it is compared with, and the share that it reads more."""
        for source in self._sources:
            if (share := source.disagreement) is not None:
                return source.name, self._sources[0].name, share
        return None

    @property
    def ignored(self) -> list[str]:
        """The instruments that have not been believed for long."""
        return [source.name for source in self._sources if source.is_long_ignored]

    @property
    def instruments(self) -> int:
        return len(self._sources)


def _believed(flows: dict[_Source, Mean], inferred: FlowFromPressures) -> list[_Source]:
    """The instruments that are neither dead nor contradicted, the quickest first."""
    surely = max(
        [inferred.at_least, *(m.value - 3 * math.sqrt(m.variance) for m in flows.values())]
    )
    return [
        source
        for source, mean in flows.items()
        if mean.value + 3 * math.sqrt(mean.variance) >= NEXT_TO_NOTHING * surely
        and not inferred.contradicts(mean)
    ]
