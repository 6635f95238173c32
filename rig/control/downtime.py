"""The time from one cycle to the next, as measured."""

import statistics
from collections import deque
from collections.abc import Iterable

from rig.control.settings import Settings

_REMEMBERED = 5  # so that two odd cleanings do not move the median
# A gap further than this factor from the rig file's is a night off or a false start.
_PLAUSIBLE = 4.0


class Downtime:
    def __init__(self, settings: Settings) -> None:
        self._planned = settings.recipe.dead_time
        self._learns = settings.learn_downtime
        self.cleanings: deque[float] = deque(maxlen=_REMEMBERED)
        self._washes_by_hand = "wash" not in settings.signals
        self.wash_time = settings.recipe.wash.time
        """Of the last cycle."""
        self.began: float | None = None

    @property
    def expected(self) -> float:
        """What the forecast should count on."""
        if self._learns and self.cleanings:
            return statistics.median(self.cleanings)
        return self._planned

    def remember(self, cleanings: Iterable[float]) -> None:
        """Oldest first."""
        for cleaning in cleanings:
            planned = self._planned or cleaning
            if planned / _PLAUSIBLE <= cleaning <= planned * _PLAUSIBLE:
                self.cleanings.append(cleaning)

    def cleaning_in(self, gap: float) -> float:
        """A wash by hand falls in the gap between cycles, but the forecast counts it apart."""
        return gap - self.wash_time if self._washes_by_hand else gap

    def end(self, time: float) -> float | None:
        """How long it lasted, if its beginning is known."""
        if self.began is None:
            return None
        gap = time - self.began
        self.began = None
        self.remember([self.cleaning_in(gap)])
        return gap
