"""A serial port: one of this computer's, or one that a device server offers by RFC 2217."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import serial
from serial.rs485 import RS485Settings

from drivers.ports import START_UP, LineSettings, drained, port_failure
from drivers.ports.local_port import SETTING_ERRORS, LocalPort, is_virtual
from drivers.reading import DeviceError

_READ_SLICE = 0.005
"""pyserial's timeout. Changing it sets the whole port up again, so a long wait is many of these.

A byte ends the wait at once.
"""
_WRITE_TIMEOUT = 1.0  # s, so that a stuck adapter cannot hold its link for ever
_FAILURES: tuple[type[Exception], ...] = (OSError, ValueError, *SETTING_ERRORS)


class SerialPort:
    def __init__(self, address: str, line: LineSettings) -> None:
        self._address = address
        self._line = line
        self._handle: serial.Serial | None = None
        self._local: LocalPort | None = None
        self._opened_at = 0.0
        self._switches_rts = False

    @property
    def age(self) -> float | None:
        return time.perf_counter() - self._opened_at if self._handle else None

    def write(self, data: bytes) -> None:
        with self._opened() as handle:
            self._restore_settings()
            if self._switches_rts:
                handle.rts = self._line.rts == "high"
            handle.write(data)
            if self._switches_rts:
                handle.flush()
                handle.rts = self._line.rts != "high"

    def read(self, timeout: float) -> bytes:
        with self._opened() as handle:
            deadline = time.perf_counter() + timeout
            data = b""
            if self._local and timeout > 0:
                self._local.await_byte(timeout)
            while not ((waiting := handle.in_waiting) or data) and time.perf_counter() < deadline:
                data = handle.read(1)
            data += handle.read(waiting) if waiting else b""
        return self._local.unmarked(data) if self._local and data else data

    def drain(self) -> bytes:
        return drained(self)

    def revive(self) -> None:
        # Opening toggles DTR, which restarts some devices, so an open port is kept if it can be.
        if self._local is None:
            if (self.age or 0.0) > START_UP:
                self.close()
        elif self._local.has_moved():
            self.close()
        else:
            with suppress(DeviceError), self._opened():
                self._restore_settings()

    def set_line(self, line: LineSettings) -> None:
        before = self._line
        self._line = line
        if self._handle and line != before:
            with self._opened() as handle:
                handle.apply_settings(self._settings())
                self._set_up(handle)

    def close(self) -> None:
        handle = self._handle
        local = self._local
        self._handle = None
        self._local = None
        if local is not None:
            with suppress(*_FAILURES):
                local.release()
        if handle is not None:
            with suppress(*_FAILURES):
                handle.close()

    @contextmanager
    def _opened(self) -> Iterator[serial.Serial]:
        try:
            yield self._handle or self._open()
        except _FAILURES as error:
            self.close()
            raise port_failure(self._address, error) from None

    def _open(self) -> serial.Serial:
        is_local = "://" not in self._address
        self._handle = handle = serial.serial_for_url(
            self._address,
            **self._settings(),
            timeout=_READ_SLICE,
            write_timeout=_WRITE_TIMEOUT if is_local else None,
            exclusive=True,
        )
        self._local = LocalPort(handle, self._address) if is_local else None
        self._opened_at = time.perf_counter()
        self._set_up(handle)
        return handle

    def _settings(self) -> dict[str, Any]:
        line = self._line
        if is_virtual(self._address):  # it carries whole bytes, and refuses to pretend otherwise
            line = replace(line, parity="none", data_bits=8)
        return {
            "baudrate": line.baud,
            "bytesize": line.data_bits,
            "parity": line.parity[0].upper(),
            "stopbits": line.stop_bits,
        }

    def _set_up(self, handle: serial.Serial) -> None:
        self._switches_rts = False
        if self._line.rts and not is_virtual(self._address):
            sending = self._line.rts == "high"
            try:  # the system's driver times it better than we can
                handle.rs485_mode = RS485Settings(sending, not sending)
            except ValueError:
                handle.rs485_mode = None
                handle.rts = not sending
                self._switches_rts = True
        if self._local:
            self._local.claim()

    def _restore_settings(self) -> None:
        """They belong to the port, so any program that gets to open it can change them."""
        if self._handle and self._local and self._local.was_changed():
            self._handle.baudrate = self._line.baud  # pyserial then applies all of them
            self._set_up(self._handle)
