"""The vessel that catches the filtrate, and what people do to it."""

import math

_RINGING = 7.0  # radians for which a knocked vessel rocks, in each time constant


class Receiver:
    def __init__(self, tare: float, density: float) -> None:
        self._tare = tare
        self._density = density
        self.contents = 0.0
        """In m³."""
        self._drain_left = 0.0
        # Off the scale: how long since it was lifted, for how long, and how slowly it is handled.
        self._lifted_for = math.inf
        self._away = 0.0
        self._handling = 0.0
        self._lifted_mass = 0.0
        self._knock = self._knock_age = 0.0
        self._knock_decay = 1.0

    @property
    def mass(self) -> float:
        """What bears on the scale."""
        whole = self._tare + (self.contents + self._rocking()) * self._density
        if self._lifted_for < self._handling:
            return self._lifted_mass * (1 - self._lifted_for / self._handling)
        back_for = self._lifted_for - self._handling - self._away
        if back_for < 0:
            return 0.0
        return whole * back_for / self._handling if back_for < self._handling else whole

    @property
    def is_away(self) -> bool:
        return self._lifted_for < self._handling + self._away

    @property
    def apparent_volume(self) -> float:
        """What a level gauge sees."""
        return max(self.contents + self._rocking(), 0.0)

    def advance(self, seconds: float, inflow: float) -> None:
        """`inflow` is the volume that arrives meanwhile."""
        self._knock_age += seconds
        is_away = self.is_away
        self._lifted_for += seconds
        if is_away:
            return
        self.contents += inflow
        if self._drain_left > 0:
            self.contents *= max(1 - seconds / self._drain_left, 0.0)
            self._drain_left -= seconds

    def drain(self, seconds: float) -> None:
        self._drain_left = seconds
        if seconds == 0:
            self.contents = 0.0

    def lift(self, seconds: float, handling: float) -> None:
        """Filtrate is spilt while it is away. Its weight goes, and comes back, over `handling`."""
        self._lifted_mass = self.mass
        self._lifted_for = 0.0
        self._away = seconds
        self._handling = handling

    def swap(self, seconds: float, handling: float, share: float, extra: float) -> None:
        """An empty one takes its place, heavier by `share` of the contents and `extra` kg."""
        self.lift(seconds, handling)
        self._tare = max(self._tare + share * self.contents * self._density + extra, 0.0)
        self.contents = 0.0

    def knock(self, seconds: float, share: float) -> None:
        """Rock it by `share` of the contents. It comes to rest a tenth of that off."""
        self._knock = share * self.contents
        self._knock_age = 0.0
        self._knock_decay = max(seconds, 1e-3) / 5
        self._tare += self._knock * self._density / 10

    def _rocking(self) -> float:
        if not self._knock:
            return 0.0
        age = self._knock_age / self._knock_decay
        return self._knock * math.exp(-age) * math.cos(_RINGING * age)
