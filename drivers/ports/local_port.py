"""What pyserial leaves undone on a port of this computer: sole use, and checking parity."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

import serial

DAMAGED = b"\xff"
"""Stands for a character that came with a parity or framing error. It is in no line of text."""


def is_virtual(address: str) -> bool:
    """Whether it is a pseudo-terminal, as the simulator's ports are."""
    return address.isprintable() and os.path.realpath(address).startswith("/dev/pts/")


if sys.platform == "win32":
    import ctypes

    from serial import win32

    SETTING_ERRORS: tuple[type[Exception], ...] = ()

    class LocalPort:
        """Windows lets only one program open a port, so its settings stay as they were set."""

        def __init__(self, handle: serial.Serial, address: str) -> None:
            self._port = getattr(handle, "_port_handle", None)  # pyserial has no public one

        def claim(self) -> None:
            state = win32.DCB()
            if win32.GetCommState(self._port, ctypes.byref(state)) and state.fParity:
                state.fErrorChar = 1
                state.ErrorChar = DAMAGED
                win32.SetCommState(self._port, ctypes.byref(state))

        def release(self) -> None:
            pass

        def await_byte(self, timeout: float) -> None:
            """Windows has no such wait that takes no byte, so pyserial's reads do the waiting."""

        def was_changed(self) -> bool:
            return False

        def has_moved(self) -> bool:
            return False

        def unmarked(self, data: bytes) -> bytes:
            return data

else:
    import fcntl
    import select
    import termios

    SETTING_ERRORS: tuple[type[Exception], ...] = (termios.error,)
    _MARKED = re.compile(rb"\xff(?:\xff|\0(.))", re.DOTALL)

    class LocalPort:
        def __init__(self, handle: serial.Serial, address: str) -> None:
            self._descriptor = handle.fileno()
            self._address = address
            self._settings: object = None

        def claim(self) -> None:
            # pyserial's lock binds only programs that ask for it. A pseudo-terminal would keep
            # this one after we were killed, and shut the next service out.
            if not is_virtual(self._address):
                fcntl.ioctl(self._descriptor, termios.TIOCEXCL)
            settings = termios.tcgetattr(self._descriptor)
            settings[0] &= ~(termios.IGNPAR | termios.BRKINT)
            settings[0] |= termios.INPCK | termios.PARMRK
            termios.tcsetattr(self._descriptor, termios.TCSANOW, settings)
            self._settings = termios.tcgetattr(self._descriptor)

        def release(self) -> None:
            fcntl.ioctl(self._descriptor, termios.TIOCNXCL)
            settings = termios.tcgetattr(self._descriptor)
            settings[0] &= ~termios.PARMRK  # the next program may not expect the marks
            termios.tcsetattr(self._descriptor, termios.TCSANOW, settings)

        def await_byte(self, timeout: float) -> None:
            """One sleep, which costs less than many short reads."""
            select.select([self._descriptor], [], [], timeout)

        def was_changed(self) -> bool:
            return termios.tcgetattr(self._descriptor) != self._settings

        def has_moved(self) -> bool:
            """Whether its name has come to mean another port, as after replugging."""
            with suppress(OSError):
                return not os.path.samestat(os.fstat(self._descriptor), Path(self._address).stat())
            return True

        def unmarked(self, data: bytes) -> bytes:
            """The system sends FF 00 before a damaged character, and a true FF twice.

            A damaged zero is the glitch when an RS-485 driver releases the line, and stays a zero.
            """
            return _MARKED.sub(lambda mark: b"\0" if mark[1] == b"\0" else DAMAGED, data)
