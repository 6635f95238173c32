"""The service's time, which never jumps."""

import time
from typing import Protocol


def _uptime() -> float:
    """It counts a laptop's sleep where the system can, so that an interlock sees the gap."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Clock(Protocol):
    @property
    def lockstep(self) -> bool:
        """True if time stands still until the service sleeps, as a simulator's can."""

    def now(self) -> float: ...

    def sleep_until(self, moment: float) -> None: ...


class RealClock:
    lockstep = False

    def __init__(self) -> None:
        self._origin = _uptime()

    def now(self) -> float:
        return _uptime() - self._origin

    def sleep_until(self, moment: float) -> None:
        time.sleep(max(moment - self.now(), 0.0))
