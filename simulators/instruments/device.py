"""What every virtual instrument can do."""

from simulators.instruments.field import Mounting


class Device:
    stream_interval: float | None = None
    """Real seconds between the lines that it sends unasked."""

    def __init__(self, mounting: Mounting) -> None:
        self.mounting = mounting

    def answer(self, request: bytes) -> bytes | None:
        """The reply to a request, both without their framing. A streamed line answers b""."""
        raise NotImplementedError

    def tick(self) -> None:
        """Plant time has moved on."""
