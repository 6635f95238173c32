"""What the dashboard may do to a simulated rig."""

from typing import Protocol


class DemoControls(Protocol):
    speed: float
    """Plant seconds in a real one, as asked for."""

    @property
    def pace(self) -> float:
        """The speed that is reached, which is lower on a machine that cannot keep up."""

    def faults(self) -> dict[str, bool]:
        """Each fault that can be caused, and whether it is present."""

    def toggle(self, fault: str) -> None: ...
