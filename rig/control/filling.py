"""Tells when an empty filter has filled."""

from collections.abc import Iterable, Iterator

from rig.control.actuators.actuator import held_drop, limited_pressure
from rig.control.settings import Settings
from rig.estimation.flow_start import FlowStart
from rig.estimation.sample import Sample
from rig.physics.process import Recipe
from rig.signals import VESSELS

_TRICKLE, _SOME_FLOW = 0.02, 0.1  # of the usual flow: likely, and surely, more than a zero error
_FULL_PRESSURE = 0.25  # of the working pressure; presses fill at a tenth to a fifth of theirs
_NEAR_SETPOINT = 0.8
_READINGS = 2  # in a row, so that a spike does not end the fill
_DELAYS_BLIND = 3  # with no word of the filtrate; then the feed must stand for it
_SOON = 12  # readings, in which even a scale shows that the filter was full from the start


class Filling:
    """From the first start of the supply in a cycle, or in its precoat."""

    def __init__(self, settings: Settings) -> None:
        self._settings, signals = settings, settings.signals
        outflow = self._outflow = signals.intersection(("filtrate_flow", *VESSELS))
        # Where only the feed is measured, it is all that can stand for the filtrate.
        self._meter = "filtrate_flow" if outflow else "feed_flow"
        self._counts_feed = self._meter != "feed_flow" and "feed_flow" in signals
        self._flow_start = FlowStart(settings.process, outflow or signals)
        self._readings = self._full_for = self._blind_for = 0
        self._trickles = False
        self.is_over = settings.fill_time == 0

    @property
    def may_be_over(self) -> bool:
        """Whether the last sample is to count as filtration, lest the first filtrate be lost."""
        is_soon = self._readings <= _SOON and not self._counts_feed
        return self.is_over or self._full_for > 0 or self._trickles or is_soon

    def add(self, sample: Sample, recipe: Recipe) -> None:
        """`sample.time` is that of the cycle."""
        settings = self._settings
        self._readings += 1
        flow = getattr(sample, self._meter) or 0.0
        self._trickles = flow > _TRICKLE * settings.usual_flow(recipe)
        self._full_for = self._full_for + 1 if self._looks_full(sample, recipe) else 0
        is_seen = any(getattr(sample, name) is not None for name in self._outflow)
        self._blind_for = self._blind_for + 1 if self._counts_feed and not is_seen else 0
        self.is_over = (
            self._full_for >= _READINGS
            or self._readings * settings.period > settings.fill_time
            or self._blind_for * settings.period > _DELAYS_BLIND * settings.trip_delay
            or self._flow_start.add(sample) is not None
        )

    def watch(self, samples: Iterable[Sample], recipe: Recipe) -> Iterator[Sample]:
        """A cycle's log after a crash, lest a dry pump pass for one that fills the filter."""
        for sample in samples:
            if not self.is_over:
                self.add(sample, recipe)
            yield sample

    def _looks_full(self, sample: Sample, recipe: Recipe) -> bool:
        settings = self._settings
        full = min(
            _FULL_PRESSURE * settings.working_pressure,
            _NEAR_SETPOINT * held_drop(recipe, sample.time),
        )
        flow, pressure = getattr(sample, self._meter), limited_pressure(sample, settings)
        return (flow or 0.0) > _SOME_FLOW * settings.usual_flow(recipe) or (pressure or 0.0) > full
