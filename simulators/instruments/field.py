"""What the virtual instruments are attached to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from simulators.instruments.faults import Fault, Faults, Kind


class Field(Protocol):
    """Signals carry the rig file's names, and SI values."""

    @property
    def time(self) -> float:
        """Plant time."""

    def read(self, name: str) -> float | None:
        """A measurement, or the state of an output. None if the sensor has no value."""

    def write(self, name: str, value: float) -> None: ...


@dataclass(frozen=True)
class Mounting:
    """One device's place in the rig: its signals' sections of the rig file, and its faults."""

    field: Field
    faults: Faults
    link: str
    signals: Mapping[str, Mapping[str, Any]]

    def suffers(self, kind: Kind) -> Fault | None:
        return self.faults.striking(kind, self.link, *self.signals)

    def overloaded(self, name: str) -> bool:
        return self.faults.striking("overload", self.link, name) is not None

    def read(self, name: str) -> float | None:
        return None if self.faults.striking("no-value", self.link, name) else self.field.read(name)
