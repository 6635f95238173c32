"""A TCP connection to a device, a gateway or a serial device server."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from drivers.ports import START_UP, HungUp, LineSettings, drained, port_failure
from drivers.reading import Quality

_LONGEST_START_UP = 40.0
"""A connection that never works is kept twice as long each time, up to this many seconds."""
_STAYS_OPEN = 0.25
"""A server that hangs up after each reply has done so within this many seconds."""


class TcpPort:
    def __init__(self, host: str, port: int, timeout: float) -> None:
        self._name = f"{host}:{port}"
        self._address = (host, port)
        self._timeout = timeout
        self._socket: socket.socket | None = None
        self._opened_at = self._heard_at = 0.0
        self._replies = 0
        self._start_up = START_UP
        self._awaits_reply = self._one_reply_a_connection = False

    @property
    def age(self) -> float | None:
        return time.perf_counter() - self._opened_at if self._socket else None

    def write(self, data: bytes) -> None:
        if self._one_reply_a_connection and self._socket and self._replies:
            if time.perf_counter() - self._heard_at < _STAYS_OPEN:
                self.close()  # or the request would cross the server's hang-up, and be lost
            else:
                self._one_reply_a_connection = False
        with self._connection(self._timeout) as connection:
            connection.sendall(data)
        self._awaits_reply = True

    def read(self, timeout: float) -> bytes:
        with self._connection(timeout) as connection:
            try:
                data = connection.recv(65536)
            except (BlockingIOError, TimeoutError):
                return b""
            if not data:
                raise ConnectionResetError("the other end has hung up")
        self._replies += self._awaits_reply
        self._awaits_reply = False
        self._heard_at = time.perf_counter()
        return data

    def drain(self) -> bytes:
        return drained(self)

    def revive(self) -> None:
        # After an outage the kernel may wait minutes before it tries the old connection again.
        # A new connection is kept: its device may be starting up, and would restart again.
        has_worked = self._replies > 1  # one may be a greeting
        if (self.age or 0.0) > (START_UP if has_worked else self._start_up):
            self._start_up = START_UP if has_worked else min(2 * self._start_up, _LONGEST_START_UP)
            self.close()

    def set_line(self, line: LineSettings) -> None:
        """A device server holds its own line settings."""

    def close(self) -> None:
        connection = self._socket
        self._socket = None
        if connection is not None:
            with suppress(OSError):
                connection.close()

    @contextmanager
    def _connection(self, timeout: float) -> Iterator[socket.socket]:
        try:
            connection = self._socket or self._open()
            connection.settimeout(timeout)
            yield connection
        except (OSError, ValueError) as error:
            has_worked = self._socket is not None and self._replies > 0
            self.close()
            if has_worked and isinstance(error, ConnectionError):
                self._one_reply_a_connection = self._replies == 1
                raise HungUp(Quality.LINK_DOWN, f"{self._name}: it has hung up") from None
            raise port_failure(self._name, error) from None

    def _open(self) -> socket.socket:
        self._replies = 0
        self._awaits_reply = False
        self._socket = socket.create_connection(self._address, self._timeout)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._opened_at = time.perf_counter()
        return self._socket
