"""Byte streams that open when first used, and again after they fail."""

import errno
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, Protocol

from drivers.reading import DeviceError, Quality

Parity = Literal["none", "even", "odd"]

START_UP = 5.0
"""Seconds for which a device may be deaf after its port opens. An Arduino needs about 2."""

_MOST_DRAINED = 2**20
_IN_USE = "another program is using it; stop that first"
_REMEDIES = {
    errno.ENOENT: "there is no such port; plug it in, or find its name with `rig scan`",
    errno.EACCES: "permission denied; join the port's group, usually dialout",
    errno.EAGAIN: _IN_USE,
    errno.EBUSY: _IN_USE,
    errno.EINVAL: "it refuses these settings; check baud, parity and data_bits",
    errno.ECONNREFUSED: "connection refused; check the port number",
}


@dataclass(frozen=True)
class LineSettings:
    baud: int = 9600
    parity: Parity = "none"
    data_bits: int = 8
    stop_bits: int = 1
    rts: Literal["high", "low"] | None = None
    """The level of RTS while sending, for an RS-485 adapter that it switches."""

    @property
    def character_time(self) -> float:
        return (1 + self.data_bits + (self.parity != "none") + self.stop_bits) / self.baud


class Port(Protocol):
    @property
    def age(self) -> float | None:
        """Seconds since it was opened. None while it is closed."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Whatever has arrived, waiting up to `timeout` for the first byte."""

    def drain(self) -> bytes:
        """Whatever has arrived. A stream that has died meanwhile is closed without complaint."""

    def revive(self) -> None:
        """Nothing answers: mend the stream, or drop it if a new one might do better."""

    def set_line(self, line: LineSettings) -> None:
        """Change the settings without opening the port again, which restarts some devices."""

    def close(self) -> None: ...


class HungUp(DeviceError):
    """The other end closed a connection that had been working. A new one may work at once."""


def drained(port: Port) -> bytes:
    data = b""
    with suppress(DeviceError):
        while port.age is not None and len(data) < _MOST_DRAINED and (more := port.read(0)):
            data += more
    return data


def port_failure(name: str, error: BaseException) -> DeviceError:
    number = error.args[0] if error.args else 0
    cause = _REMEDIES.get(number) or getattr(error, "strerror", None) or error
    if "PermissionError" in str(error):  # pyserial on Windows gives only the error's text
        cause = _IN_USE
    elif "FileNotFoundError" in str(error):
        cause = _REMEDIES[errno.ENOENT]
    return DeviceError(Quality.LINK_DOWN, f"{name}: {cause}")


class TracedPort:
    """Shows each burst of bytes to `trace`, with ">" for sent and "<" for received."""

    def __init__(self, port: Port, trace: Callable[[str, bytes], None]) -> None:
        self._port = port
        self._trace = trace

    @property
    def age(self) -> float | None:
        return self._port.age

    def write(self, data: bytes) -> None:
        self._port.write(data)
        self._trace(">", data)

    def read(self, timeout: float) -> bytes:
        return self._received(self._port.read(timeout))

    def drain(self) -> bytes:
        return self._received(self._port.drain())

    def revive(self) -> None:
        self._port.revive()

    def set_line(self, line: LineSettings) -> None:
        self._port.set_line(line)

    def close(self) -> None:
        self._port.close()

    def _received(self, data: bytes) -> bytes:
        if data:
            self._trace("<", data)
        return data
