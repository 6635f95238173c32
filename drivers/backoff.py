"""When to try a silent device again, so that it does not slow the others on its link."""

from collections.abc import Sequence
from typing import Protocol

_TIMEOUTS_BETWEEN_TRIES = 14
"""So that a dead device takes under a tenth of the link's time."""
_SLOW_TRIES_BETWEEN = 5
"""The same in tries, for one that takes seconds. Fewer, so that a recovery is noticed soon."""


class Retried(Protocol):
    misses: int
    """Requests in a row that it has not answered."""


class Backoff:
    def __init__(self, devices: Sequence[Retried], timeout: float) -> None:
        self._devices = devices
        self._timeout = timeout
        self._silent_since: dict[Retried, float] = {}
        self._retry_at: dict[Retried, float] = {}

    def holds_back(self, device: Retried, now: float) -> bool:
        return now < self._retry_at.get(device, now)

    def note(self, device: Retried, now: float, took: float) -> None:
        """The device has just been tried, which behind a gateway can outlast a timeout."""
        if all(other.misses for other in self._devices):
            # All are silent, so the link is at fault: no device gains if another is skipped.
            self._silent_since.clear()
            self._retry_at.clear()
        elif not device.misses:
            self._silent_since.pop(device, None)
            self._retry_at.pop(device, None)
        else:
            silent_for = now - self._silent_since.setdefault(device, now)
            if device.misses > 1:
                longest = max(
                    _TIMEOUTS_BETWEEN_TRIES * self._timeout, _SLOW_TRIES_BETWEEN * took, 1.0
                )
                pause = min(max(silent_for / 2, self._timeout, took), longest)
                self._retry_at[device] = now + pause
