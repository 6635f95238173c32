"""What the virtual instruments are attached to."""

from typing import Protocol


class Field(Protocol):
    """Signals carry the rig file's names, and SI values."""

    @property
    def time(self) -> float:
        """Plant time."""

    def read(self, name: str) -> float | None:
        """A measurement, or the state of an output. None if the sensor has no value."""

    def write(self, name: str, value: float) -> None: ...
