"""The service's time, which never jumps, and every wait in which it passes."""

import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from rig.platform.power import uptime

_Heard = TypeVar("_Heard")


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep_until(self, moment: float) -> None: ...

    def listen_until(
        self, moment: float, listen: Callable[[float], _Heard | None]
    ) -> _Heard | None:
        """Sleeps, unless `listen` returns something first. Its timeout is in real seconds."""

    def await_wire(self, wait: Callable[[float | None], bool], seconds: float) -> bool:
        """Whether the instruments finish within `seconds`. `wait` takes real seconds."""


class RealClock:
    def __init__(self) -> None:
        self._origin = uptime()

    def now(self) -> float:
        return uptime() - self._origin

    def sleep_until(self, moment: float) -> None:
        time.sleep(max(moment - self.now(), 0.0))

    def listen_until(
        self, moment: float, listen: Callable[[float], _Heard | None]
    ) -> _Heard | None:
        return listen(max(moment - self.now(), 0.0))

    def await_wire(self, wait: Callable[[float | None], bool], seconds: float) -> bool:
        return wait(seconds)
