"""What an instrument said, or why it said nothing usable."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class Quality(StrEnum):
    GOOD = "good"
    NO_REPLY = "no-reply"
    LINK_DOWN = "link-down"
    GARBLED = "garbled"
    REFUSED = "refused"
    FAULT = "fault"
    OUT_OF_RANGE = "out-of-range"
    OVERLOAD = "overload"
    STALE = "stale"

    @classmethod
    def of(cls, cause: str) -> "Quality":
        """For a cause that a profile names. An overloaded balance is full, and not broken."""
        return cls.OVERLOAD if "overload" in cause else cls.FAULT


UNANSWERED = (Quality.NO_REPLY, Quality.GARBLED)
_MODBUS_BUSY = (5, 6)

# The detail of a drive's good reading while it has taken a command, and is still on its way.
STARTING = "starting"
STOPPING = "stopping"


class DeviceError(Exception):
    def __init__(self, quality: Quality, detail: str, code: int | None = None) -> None:
        super().__init__(detail)
        self.quality = quality
        self.code = code
        """Of a Modbus exception."""

    @property
    def unanswered(self) -> bool:
        return self.quality in UNANSWERED

    @property
    def is_busy(self) -> bool:
        """The device asks to be tried again."""
        return self.code in _MODBUS_BUSY

    @property
    def is_refusal(self) -> bool:
        """The device has answered, and said no."""
        return self.quality in (Quality.REFUSED, Quality.FAULT) and not self.is_busy


class Measured(NamedTuple):
    value: float
    round_trip: float
    detail: str = ""


Report = Callable[[str, Measured | DeviceError], None]
"""Takes a signal's name and what became of reading or writing it."""


@dataclass(frozen=True, slots=True)
class PolledReading:
    value: float | None
    """In SI. None unless the quality is good."""
    time: float
    quality: Quality = Quality.GOOD
    detail: str = ""
    round_trip: float | None = None
    errors: int = 0
    """How many readings of this signal have failed so far."""
