"""Byte streams that open when first used, and again after they fail."""

import select
import socket
import termios
from typing import Protocol

import serial

from drivers.reading import DeviceError, Quality


class Port(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Whatever has arrived, waiting up to `timeout` for the first byte."""

    def close(self) -> None: ...


class SerialPort:
    def __init__(self, path: str, baud: int, parity: str = "none") -> None:
        self._path, self._baud, self._parity = path, baud, parity[0].upper()
        self._serial: serial.Serial | None = None

    def write(self, data: bytes) -> None:
        try:
            self._opened().write(data)
        except (OSError, termios.error) as error:
            raise self._down(error) from None

    def read(self, timeout: float) -> bytes:
        try:
            port = self._opened()
            return port.read(4096) if select.select([port], [], [], timeout)[0] else b""
        except (OSError, termios.error) as error:
            raise self._down(error) from None

    def close(self) -> None:
        if self._serial is not None:
            self._serial.close()
            self._serial = None

    def _opened(self) -> serial.Serial:
        if self._serial is None:
            self._serial = serial.Serial(
                self._path,
                self._baud,
                parity=self._parity,
                timeout=0,
                write_timeout=1,
                exclusive=True,
            )
        return self._serial

    def _down(self, error: Exception) -> DeviceError:
        self.close()
        return DeviceError(Quality.LINK_DOWN, f"{self._path}: {error}")


class TcpPort:
    def __init__(self, host: str, port: int, timeout: float) -> None:
        self._address, self._timeout = (host, port), timeout
        self._socket: socket.socket | None = None

    def write(self, data: bytes) -> None:
        try:
            self._opened().sendall(data)
        except OSError as error:
            raise self._down(error) from None

    def read(self, timeout: float) -> bytes:
        try:
            connection = self._opened()
            if not select.select([connection], [], [], timeout)[0]:
                return b""
            if data := connection.recv(4096):
                return data
            raise ConnectionResetError("closed by the other end")
        except OSError as error:
            raise self._down(error) from None

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _opened(self) -> socket.socket:
        if self._socket is None:
            self._socket = socket.create_connection(self._address, self._timeout)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._socket

    def _down(self, error: Exception) -> DeviceError:
        self.close()
        return DeviceError(Quality.LINK_DOWN, f"{self._address[0]}:{self._address[1]}: {error}")
