"""Whether the filtrate has run clear, and whether it has turned cloudy again."""

import math

from rig.control.causes import Cause
from rig.control.settings import Clarity, Settings
from rig.control.values import Priority

_LONGEST_CLEARING = 1800.0  # s. A precoat takes 10 to 20 minutes
_ADVICE = {
    "alarm": "Divert the filtrate or stop. Look for a cracked cake or a torn cloth.",
    "recirculate": "The rig recirculates until it is clear. Look for a cracked cake.",
    "stop": "The cycle has been ended. Look for a cracked cake or a torn cloth.",
}


class ClarityWatch:
    def __init__(self, settings: Settings, clarity: Clarity) -> None:
        self._clarity = clarity
        self._delay = settings.trip_delay
        self._time = self._clear_since = self._cloudy_since = self._waiting_since = math.inf
        self._turbidity: float | None = None
        self.response = clarity.on_breakthrough

    def add(self, time: float, turbidity: float | None, *, flowing: bool, waiting: bool) -> None:
        """Liquid that stands in the cell settles, so only a flow can be clear or cloudy."""
        self._time = time
        self._turbidity = turbidity if flowing else None
        clear = self._turbidity is not None and self._turbidity <= self._clarity.clear
        self._clear_since = min(self._clear_since, time) if clear else math.inf
        if self._turbidity is not None or not flowing:
            cloudy = (self._turbidity or 0.0) > self._clarity.breakthrough and not waiting
            self._cloudy_since = min(self._cloudy_since, time) if cloudy else math.inf
        self._waiting_since = min(self._waiting_since, time) if waiting else math.inf

    @property
    def has_run_clear(self) -> bool:
        return self._time - self._clear_since >= self._clarity.clear_for

    @property
    def has_broken_through(self) -> bool:
        """For longer than a bubble takes to pass."""
        return self._time - self._cloudy_since >= self._delay

    def breakthrough(self, response: str) -> Cause:
        read = f"{self._turbidity:.3g} NTU" if self._turbidity else "no reading"
        text = f"The filtrate is cloudy: {read} (limit {self._clarity.breakthrough:.3g} NTU)"
        return Cause("breakthrough", Priority.HIGH, text, _ADVICE[response])

    def causes(self) -> list[Cause]:
        if self._time - self._waiting_since < _LONGEST_CLEARING + self._clarity.clear_for:
            return []
        advice = "Check the precoat, the cloth and the turbidity meter. To filter anyway, start."
        return [Cause("not-clearing", Priority.HIGH, "The filtrate does not run clear", advice)]
