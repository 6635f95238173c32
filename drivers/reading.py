"""What an instrument said, or why it said nothing usable."""

from dataclasses import dataclass
from enum import StrEnum


class Quality(StrEnum):
    GOOD = "good"
    NO_REPLY = "no-reply"
    LINK_DOWN = "link-down"
    GARBLED = "garbled"
    REFUSED = "refused"
    FAULT = "fault"
    OUT_OF_RANGE = "out-of-range"


class DeviceError(Exception):
    def __init__(self, quality: Quality, detail: str) -> None:
        super().__init__(detail)
        self.quality = quality


@dataclass(frozen=True, slots=True)
class Reading:
    value: float | None
    """In SI. None unless the quality is good."""
    time: float
    quality: Quality = Quality.GOOD
    detail: str = ""
    round_trip: float | None = None
    errors: int = 0
    """How many readings of this signal have failed so far."""
