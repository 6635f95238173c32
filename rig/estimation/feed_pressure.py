"""The drop across the filter, beside what it was while the feed flowed."""

from collections.abc import Collection, Mapping

from rig.physics.process import Process
from rig.sensing.gauges import Gauges

_COLLAPSED = 0.25  # of the drop while filtrate flowed
_FEED_SHUT = 0.1  # of that drop: what a feed line keeps while the cake is squeezed or blown
_FOLLOWS_OVER = 10.0  # s
_PLAIN_DROP = 3e4  # Pa: far above a gauge's noise, and below the feed of any press


class FeedPressure:
    def __init__(self, process: Process, signals: Collection[str]) -> None:
        self._gauges = Gauges(process, signals)
        self.has_gauge = self._gauges.is_fitted
        self.drop = 0.0 if self.has_gauge else 1.0
        """With no gauge, it is taken to be the same throughout."""
        self.flowing_drop = 0.0

    @property
    def has_collapsed(self) -> bool:
        return self.drop < _COLLAPSED * self.flowing_drop

    @property
    def was_plain(self) -> bool:
        return self.flowing_drop > _PLAIN_DROP

    @property
    def is_shut_off(self) -> bool:
        return self.was_plain and self.drop < _FEED_SHUT * self.flowing_drop

    def read(self, values: Mapping[str, float]) -> None:
        """A gauge that cannot be read is taken to show what it last did."""
        self._gauges.read(values.get)
        if (drop := self._gauges.drop) is not None:
            self.drop = drop

    def follow(self, span: float) -> None:
        """The feed has flowed for so long at the present drop."""
        self.flowing_drop += min(span / _FOLLOWS_OVER, 0.5) * (self.drop - self.flowing_drop)
