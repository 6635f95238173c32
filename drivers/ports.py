"""Byte streams that open when first used, and again after they fail."""

import errno
import os
import select
import socket
import termios
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import serial

from drivers.reading import DeviceError, Quality

Parity = Literal["none", "even", "odd"]

_REMEDIES = {
    errno.ENOENT: "there is no such port; plug it in, or find its name with `rig scan`",
    errno.EACCES: "permission denied; join the port's group, usually dialout",
    errno.EAGAIN: "another program is using it; stop that first",
    errno.EBUSY: "another program is using it; stop that first",
    errno.EINVAL: 'it refuses these settings; a virtual port needs parity = "none" and 8 data bits',
    errno.ECONNREFUSED: "connection refused; check the port number",
}


class Port(Protocol):
    @property
    def is_open(self) -> bool: ...

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Whatever has arrived, waiting up to `timeout` for the first byte."""

    def drain(self) -> bytes:
        """Whatever has arrived. A stream that has died meanwhile is closed without complaint."""

    def revive(self) -> None:
        """Nothing answers: drop the stream if a new one might do better."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class LineSettings:
    baud: int = 9600
    parity: Parity = "none"
    data_bits: int = 8
    stop_bits: int = 1

    @property
    def character_time(self) -> float:
        return (1 + self.data_bits + (self.parity != "none") + self.stop_bits) / self.baud


class _Stream:
    def __init__(self, name: str) -> None:
        self._name = name
        self._handle: serial.Serial | socket.socket | None = None

    @property
    def is_open(self) -> bool:
        return self._handle is not None

    def read(self, timeout: float) -> bytes:
        with self._descriptor() as descriptor:
            if not select.select([descriptor], [], [], timeout)[0]:
                return b""
            if data := os.read(descriptor, 65536):
                return data
            raise OSError("the other end has gone")

    def write(self, data: bytes) -> None:
        with self._descriptor() as descriptor:
            if os.write(descriptor, data) < len(data):
                raise OSError("it takes no more data")

    def drain(self) -> bytes:
        data = b""
        with suppress(DeviceError):
            while self._handle and len(data) < 2**20 and (more := self.read(0)):
                data += more
        return data

    def close(self) -> None:
        handle, self._handle = self._handle, None
        if handle is not None:
            with suppress(OSError):
                handle.close()

    def _open(self) -> serial.Serial | socket.socket:
        raise NotImplementedError

    @contextmanager
    def _descriptor(self) -> Iterator[int]:
        try:
            self._handle = self._handle or self._open()
            yield self._handle.fileno()
        except (OSError, termios.error, ValueError) as error:
            self.close()
            number = error.args[0] if error.args else 0
            cause = _REMEDIES.get(number) or getattr(error, "strerror", None) or error
            raise DeviceError(Quality.LINK_DOWN, f"{self._name}: {cause}") from None


class SerialPort(_Stream):
    def __init__(self, path: str, line: LineSettings) -> None:
        super().__init__(path)
        self._line = line

    def revive(self) -> None:
        # Opening toggles DTR, which restarts some devices, so only follow a name that has moved.
        with suppress(OSError):
            if self._handle and os.path.samestat(
                os.fstat(self._handle.fileno()), Path(self._name).stat()
            ):
                return
        self.close()

    def _open(self) -> serial.Serial:
        line = self._line
        parity = line.parity[0].upper()
        return serial.Serial(
            self._name, line.baud, line.data_bits, parity, line.stop_bits, 0, exclusive=True
        )


class TcpPort(_Stream):
    def __init__(self, host: str, port: int, timeout: float) -> None:
        super().__init__(f"{host}:{port}")
        self._address, self._timeout = (host, port), timeout

    def revive(self) -> None:
        # After an outage the kernel may wait minutes before it tries the old connection again.
        self.close()

    def _open(self) -> socket.socket:
        connection = socket.create_connection(self._address, self._timeout)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection


class TracedPort:
    """Shows each burst of bytes to `trace`, with ">" for sent and "<" for received."""

    def __init__(self, port: Port, trace: Callable[[str, bytes], None]) -> None:
        self._port, self._trace = port, trace

    @property
    def is_open(self) -> bool:
        return self._port.is_open

    def write(self, data: bytes) -> None:
        self._port.write(data)
        self._trace(">", data)

    def read(self, timeout: float) -> bytes:
        return self._received(self._port.read(timeout))

    def drain(self) -> bytes:
        return self._received(self._port.drain())

    def revive(self) -> None:
        self._port.revive()

    def close(self) -> None:
        self._port.close()

    def _received(self, data: bytes) -> bytes:
        if data:
            self._trace("<", data)
        return data
