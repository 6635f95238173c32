"""When to try a silent device again, so that it does not slow the others on its link."""

from collections.abc import Sequence
from typing import Protocol

_TIMEOUTS_BETWEEN_TRIES = 14


class Device(Protocol):
    misses: int
    """Requests in a row that it has not answered."""


class Backoff:
    def __init__(self, devices: Sequence[Device], timeout: float) -> None:
        self._devices = devices
        self._shortest, self._longest = timeout, max(_TIMEOUTS_BETWEEN_TRIES * timeout, 1.0)
        self._silent_since: dict[Device, float] = {}
        self._retry_at: dict[Device, float] = {}

    def holds_back(self, device: Device, now: float) -> bool:
        return now < self._retry_at.get(device, now)

    def note(self, device: Device, now: float) -> None:
        """The device has just been tried."""
        if all(other.misses for other in self._devices):
            # The cable, not the device: there is nobody to make room for, and all return at once.
            self._silent_since.clear()
            self._retry_at.clear()
        elif not device.misses:
            self._silent_since.pop(device, None)
            self._retry_at.pop(device, None)
        else:
            silent_for = now - self._silent_since.setdefault(device, now)
            if device.misses > 1:
                pause = min(max(silent_for / 2, self._shortest), self._longest)
                self._retry_at[device] = now + pause
