"""Tells a cleaned filter from the same cake, by the resistance before and after a stop."""

from dataclasses import dataclass, field

from rig.estimation.cake_trail import LEFT_WITH_NO_STOP, CakeTrail
from rig.estimation.feed_pressure import FeedPressure
from rig.estimation.flow_stop import FEWEST_READINGS

# The share of the cake that must be left for it to be the same one, as a cleaning gets likelier.
_LEFT_AFTER_SHORT_STOP = 0.5
_LEFT_AFTER_LONG_STOP = 0.7
_OTHER_SLURRY = 1.3  # times the resistance that the cake was heading for
_OTHER_PRESSURE = 2.0  # times that, with no gauge: what then flows is a drain, and no test
# How long the PLC may say that it filters before the flow shows, if the old cake is still there.
_WAIT_AFTER_SHORT_STOP = 60.0  # s
_WAIT_AFTER_LONG_STOP = 10.0  # s
# How long a flow may take to give a resistance, as on a noisy scale.
_DOUBT_SHARE = 0.05  # of the cycle so far
_SHORTEST_DOUBT = 60.0  # s


@dataclass
class Restart:
    """The flow is back after a stop, and it is not yet known on what cake."""

    stopped: float
    began: float
    was_paused: bool
    """The pressure went too, or the PLC said that it had stopped."""
    trail: CakeTrail = field(default_factory=CakeTrail)
    readings: int = 0

    def awaits_resistance(
        self, time: float, cycle_began: float, *, is_short: bool, has_flowed: bool
    ) -> bool:
        if self.trail.is_known:
            return False
        patience = _WAIT_AFTER_SHORT_STOP if is_short else _WAIT_AFTER_LONG_STOP
        if has_flowed:
            patience = max(_DOUBT_SHARE * (self.stopped - cycle_began), _SHORTEST_DOUBT)
        return self.readings <= FEWEST_READINGS or time - self.began < patience

    def is_on_same_cake(
        self, before: CakeTrail, pressure: FeedPressure, *, is_short: bool
    ) -> bool | None:
        """None if the resistances cannot tell. `is_short` if there was no time to clean."""
        if not (before.has_grown and self.trail.is_known):
            return None
        resistance = self.trail.resistance
        left = before.share_left(resistance)
        if pressure.has_gauge and not self.was_paused:
            return left > (LEFT_WITH_NO_STOP if is_short else _LEFT_AFTER_LONG_STOP)
        if not pressure.has_gauge and resistance > _OTHER_PRESSURE * before.next_resistance:
            return False
        if is_short:
            return left > _LEFT_AFTER_SHORT_STOP
        most = _OTHER_SLURRY * before.next_resistance
        if pressure.drop > pressure.flowing_drop > 0:  # which may compress the cake
            most *= pressure.drop / pressure.flowing_drop
        return left > _LEFT_AFTER_LONG_STOP and resistance < most
