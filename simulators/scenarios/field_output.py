"""One output: its command, and the faults that make it do something else."""


class FieldOutput:
    """Its read-back is the command, so a fault beyond the relay or the drive does not show."""

    def __init__(self, top: float = 1.0) -> None:
        self.top = top
        """Its value when fully on."""
        self.command = self._acting = 0.0

        # What events disturb.
        self.stuck_on = self.stuck_off = self.frozen = self.reversed = False

    def acting(self) -> float:
        """What the plant gets, as a share of `top`."""
        if self.stuck_on or self.stuck_off:
            self._acting = float(self.stuck_on)
        elif not self.frozen:
            share = min(max(self.command / self.top, 0.0), 1.0)
            self._acting = 1 - share if self.reversed else share
        return self._acting
