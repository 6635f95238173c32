"""What `rig check` found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from drivers.reading import DeviceError, Quality
from rig.signals import Signal


@dataclass
class Remarks:
    problems: list[str] = field(default_factory=list)
    """Each fails the check."""
    warnings: list[str] = field(default_factory=list)


@dataclass(kw_only=True)
class SignalResult(Remarks):
    name: str
    link: str
    quality: str = Quality.GOOD
    raw: float | str | None = None
    """The register's number, or the line of text."""
    registers: list[int] | None = None
    value: float | None = None
    round_trip: float | None = None
    bus_timeout: float | None = None
    """As read from an output's device, if it stops the output."""

    def fail(self, error: DeviceError) -> None:
        self.quality = error.quality
        self.value = None
        self.problems.append(str(error))

    def disbelieve(self, why: str) -> None:
        self.quality = "implausible"
        self.problems.append(why)


@dataclass(kw_only=True)
class LinkResult(Remarks):
    name: str
    wire_time: float | None = None
    """The least that a period's frames can take at this baud rate."""
    measured_time: float | None = None
    keeps_period: bool | None = None


@dataclass(kw_only=True)
class CheckResult(Remarks):
    period: float
    own: Mapping[str, Signal]
    """The signals that only this rig has."""
    signals: list[SignalResult] = field(default_factory=list)
    links: list[LinkResult] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not any(part.problems for part in (self, *self.signals, *self.links))
