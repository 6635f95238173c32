"""Whether liquid flows, and since when, by all the instruments together."""

from collections.abc import Collection, Mapping

from rig.physics.process import Process
from rig.sensing.demand import Demand
from rig.sensing.pace import Pace
from rig.sensing.timer import OnDelay
from rig.sensing.tracker import SignalTracker
from rig.sensing.vessel import Vessel
from rig.signals import Role, named

TRICKLE = 0.05
"""Of the usual flow: within a meter's zero error and a scale's noise."""
NOTHING = 0.003
"""Of the usual flow: a cake still passes more after days."""
TANKS = ("filtrate_mass", "filtrate_level")
"""The vessels that can fill. A totaliser never does, and sits ahead of a recirculation branch."""

_UNDIVERTED = 0.25  # of the usual flow: more than a valve leaks
_FASTEST = 2.0  # times the pump's largest flow, which a stroke or a wrong data sheet may reach
_NOISE_SIGMAS = 10  # of a vessel's reading, before its gain is surely filtrate
_STILL_REFRESHES = 3  # until a vessel counts as still
_DELAYS_TO_SMOOTH = 2  # so that a scale's lag and a pump's pulses make no disagreement
_DELAYS_OF_NOTHING = 30  # over fewer, a scale's noise would pass for filtrate


class Flows:
    def __init__(
        self,
        process: Process,
        signals: Collection[str],
        pace: Pace,
        trackers: Mapping[str, SignalTracker],
    ) -> None:
        self._process = process
        self._delay = pace.delay
        self._trackers = trackers
        self._meters = named(Role.METER, among=signals)
        most = _FASTEST * process.supply.most_flow
        self.vessels = {name: Vessel(most) for name in named(Role.VESSEL, among=signals)}
        self._collected_at_start = dict.fromkeys(self.vessels, 0.0)
        self._was_collecting = False
        self._passed: dict[str, float] = {}
        self.each: dict[str, float] = {}
        """By each instrument that can tell at present."""
        self._means: dict[str, float] = {}
        self.compared: dict[str, float] = {}
        """The same over a few delays, to compare them by."""
        self.source: str | None = None
        """The one that shows the most, since a failed one mostly shows too little."""
        self.lag = 0.0
        """How long the quickest takes to show that the flow has changed."""
        self.is_flowing = False
        self.flowed_for = 0.0
        """Since the supply was switched on."""
        self._filtered_for = 0.0
        self.nothing_for = 0.0
        """For how long the filter has been under pressure and passed nothing, pauses left out."""
        self.runs_backwards = False
        self.undiverted = OnDelay()
        """For how long a tank has gone on filling while the rig should recirculate."""

    @property
    def has_flowed(self) -> bool:
        """For longer than a spike."""
        return self.flowed_for > self._delay / 4

    @property
    def has_filtrate(self) -> bool:
        """As `has_flowed`, but out of the filter: a feed meter shows its fill too."""
        return self._filtered_for > self._delay / 4

    def begin(self) -> None:
        """The supply has been switched on."""
        self.flowed_for = 0.0
        self._filtered_for = 0.0
        self._collected_at_start = {name: each.collected for name, each in self.vessels.items()}

    def add(self, time: float, elapsed: float, values: Mapping[str, float], demand: Demand) -> None:
        is_collecting = demand.is_on and not demand.is_diverted
        if is_collecting and not self._was_collecting:
            for vessel in self.vessels.values():
                vessel.expect_flow()
        self._was_collecting = is_collecting

        is_sure = self._read(time, values, demand)
        flow = self.each[self.source] if self.source else 0.0
        self.is_flowing = flow > TRICKLE * demand.usual_flow
        if is_sure and self.is_flowing:
            self.flowed_for += elapsed
        if self._shows_filtrate(TRICKLE * demand.usual_flow):
            self._filtered_for += elapsed
        least = _UNDIVERTED * demand.usual_flow
        tanks = (self.vessels[name] for name in TANKS if name in self.vessels)
        fills = demand.recirculates and any((tank.flow or 0.0) > least for tank in tanks)
        self.undiverted.add(elapsed, _DELAYS_OF_NOTHING * self._delay, is_present=fills)
        if not demand.recirculates:
            self.undiverted.seconds = 0.0
        self._smooth(elapsed, values, is_collecting and not demand.is_filling)

    def count_nothing(self, elapsed: float, demand: Demand, *, is_pressed: bool) -> None:
        """While the supply is on."""
        passed = self._passed
        if is_pressed:
            self.nothing_for += elapsed
        for name, flow in self.each.items():
            if name == "feed_flow" and len(self.each) > 1:
                flow -= TRICKLE * demand.usual_flow  # it may slip back between the pump's pulses
            passed[name] = passed.get(name, 0.0) + flow * elapsed
        some = NOTHING * demand.usual_flow * _DELAYS_OF_NOTHING * self._delay
        most = max(passed.values(), default=0.0)
        self.runs_backwards = most < -some
        is_unfilled = demand.is_filling and not self.has_filtrate and "feed_flow" not in self.each
        is_unseen = demand.is_diverted and not self.each
        if is_unfilled or is_unseen or most > some:
            self.forget_nothing()

    def forget_nothing(self) -> None:
        self.nothing_for = 0.0
        self._passed = {}

    def _read(self, time: float, values: Mapping[str, float], demand: Demand) -> bool:
        """True if the flow is clear of its instrument's noise."""
        each = self.each = {name: values[name] for name in self._meters if name in values}
        lags = [self._trackers[name].refresh for name in each]
        self.source = max(each, key=each.__getitem__, default=None)
        is_sure = bool(each)
        for name, vessel in self.vessels.items():
            if name not in values:
                continue
            vessel.add(time, values[name] * self._process.volume_per_unit(name))
            gaining = vessel.flow
            if gaining is None or demand.is_diverted:
                continue
            each[name] = gaining
            lags.append(_STILL_REFRESHES * self._trackers[name].refresh)
            # It is noisier than a meter that works.
            if self.source is None or gaining > 2 * each[self.source]:
                self.source = name
                is_sure = self._has_gained(name)
        self.lag = min(lags, default=0.0)
        return is_sure

    def _has_gained(self, name: str) -> bool:
        vessel = self.vessels[name]
        return vessel.collected - self._collected_at_start[name] > _NOISE_SIGMAS * vessel.noise

    def _shows_filtrate(self, least: float) -> bool:
        return any(
            flow > least and (name not in self.vessels or self._has_gained(name))
            for name, flow in self.each.items()
            if name != "feed_flow"
        )

    def _smooth(self, elapsed: float, values: Mapping[str, float], is_comparable: bool) -> None:
        if not is_comparable:
            self._means = {}
            self.compared = {}
        elif all(name in self.each for name in self.vessels if name in values):
            share = elapsed / (_DELAYS_TO_SMOOTH * self._delay + elapsed)
            for name, flow in self.each.items():
                mean = self._means.get(name, 0.0)
                self._means[name] = mean + share * (flow - mean)
            self.compared = {name: self._means[name] for name in self.each}
        else:  # a vessel that is away counts as zero, but that is not held against it afterwards
            self.compared = {name: 0.0 for name in self.vessels if name in values} | self.each
