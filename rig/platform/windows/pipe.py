"""The local channel on Windows: a named pipe that only the service's own user may open.

Its name is random, so that nobody can take it first, and is kept in the file at the channel's path.
"""

import errno
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

assert sys.platform == "win32"

import ntsecuritycon
import pywintypes
import win32api
import win32con
import win32event
import win32file
import win32pipe
import win32security
import winerror

WHO_MAY_CONNECT = "the service's own user"

_PREFIX = "\\\\.\\pipe\\filter-rig-"
_BUFFER = 65_536
_NOT_AS_US = win32file.SECURITY_IDENTIFICATION | win32con.SECURITY_SQOS_PRESENT
"""A client's flags, by which a server may learn who it is but not act as it."""


class _Transfer:
    """One read, write or wait for a client. Only the thread that began it may cancel it."""

    def __init__(self, pipe: Any, begin: Callable[[Any], object]) -> None:
        self._pipe = pipe
        self._state = pywintypes.OVERLAPPED()
        self._state.hEvent = self._done = win32event.CreateEvent(None, True, False, None)
        with _as_os_error():
            if begin(self._state) == winerror.ERROR_PIPE_CONNECTED:  # the client came first
                win32event.SetEvent(self._done)

    def wait(self, timeout: float | None = None) -> bool:
        patience = win32event.INFINITE if timeout is None else max(round(1000 * timeout), 0)
        return win32event.WaitForSingleObject(self._done, patience) == win32event.WAIT_OBJECT_0

    def finish(self) -> int:
        """How many bytes have moved. It cancels what is not done, so the buffer may be freed."""
        if not self.wait(0):
            win32file.CancelIo(self._pipe)
        with _as_os_error():
            return win32file.GetOverlappedResult(self._pipe, self._state, True)

    def within(self, timeout: float) -> int:
        try:
            if not self.wait(timeout):
                raise TimeoutError
        except BaseException:
            self._abandon()
            raise
        return self.finish()

    async def awaited(self, waiters: ThreadPoolExecutor) -> int:
        from asyncio import wrap_future  # late, since `rig ctl` needs none

        try:
            if not self.wait(0):
                await wrap_future(waiters.submit(self.wait))
        except BaseException:
            self._abandon()
            raise
        return self.finish()

    def _abandon(self) -> None:
        with suppress(OSError):
            self.finish()


class PipeConnection:
    def __init__(self, pipe: Any, waiters: ThreadPoolExecutor) -> None:
        self._pipe = pipe
        self._waiters = waiters

    async def receive(self) -> bytes:
        buffer = bytearray(4096)
        return bytes(buffer[: await _read(self._pipe, buffer).awaited(self._waiters)])

    async def send(self, data: bytes) -> None:
        await _write(self._pipe, data).awaited(self._waiters)

    def close(self) -> None:
        self._pipe.Close()


class PipeListener:
    def __init__(self, path: Path, backlog: int) -> None:
        """Replaces whatever is at `path`."""
        token = os.urandom(16).hex()
        self._name = _PREFIX + token
        self._next = self._instance(win32pipe.FILE_FLAG_FIRST_PIPE_INSTANCE)
        # A thread for each connection, with room for those that are being dropped.
        self._waiters = ThreadPoolExecutor(2 * backlog, "pipe")
        path.write_text(token, "ascii")

    async def accept(self) -> PipeConnection:
        pipe = self._next
        try:
            waiting = _Transfer(pipe, lambda state: win32pipe.ConnectNamedPipe(pipe, state))
            await waiting.awaited(self._waiters)
        except OSError:
            pass  # the client has left already, which the first read will show
        self._next = self._instance()
        return PipeConnection(pipe, self._waiters)

    def close(self) -> None:
        self._next.Close()
        self._waiters.shutdown()

    def _instance(self, flags: int = 0) -> Any:
        with _as_os_error():
            return win32pipe.CreateNamedPipe(
                self._name,
                win32pipe.PIPE_ACCESS_DUPLEX | win32file.FILE_FLAG_OVERLAPPED | flags,
                win32pipe.PIPE_TYPE_BYTE | win32pipe.PIPE_REJECT_REMOTE_CLIENTS,
                win32pipe.PIPE_UNLIMITED_INSTANCES,
                _BUFFER,
                _BUFFER,
                0,
                _for_us_only(),
            )


def exchange(path: Path, line: bytes, timeout: float) -> bytes:
    """Sends a line on a connection of its own, and returns the line that answers it."""
    give_up = time.monotonic() + timeout
    pipe = connect(path, timeout)
    try:
        _write(pipe, line).within(give_up - time.monotonic())
        reply = b""
        buffer = bytearray(_BUFFER)
        while not reply.endswith(b"\n"):
            reply += buffer[: _read(pipe, buffer).within(give_up - time.monotonic())]
        return reply
    finally:
        pipe.Close()


def connect(path: Path, timeout: float) -> Any:
    token = path.read_text("ascii", "replace")
    if not re.fullmatch(r"[0-9a-f]{32}", token):
        raise ConnectionRefusedError
    access = win32file.GENERIC_READ | win32file.GENERIC_WRITE
    flags = win32file.FILE_FLAG_OVERLAPPED | _NOT_AS_US
    give_up = time.monotonic() + timeout
    while True:
        try:
            with _as_os_error():
                return win32file.CreateFile(
                    _PREFIX + token, access, 0, None, win32file.OPEN_EXISTING, flags, None
                )
        except FileNotFoundError:
            raise ConnectionRefusedError from None
        except OSError as error:
            if error.winerror != winerror.ERROR_PIPE_BUSY:  # others are queueing
                raise
        if time.monotonic() > give_up:
            raise TimeoutError
        time.sleep(0.002)


def _read(pipe: Any, buffer: Any) -> _Transfer:
    return _Transfer(pipe, lambda state: win32file.ReadFile(pipe, buffer, state))


def _write(pipe: Any, data: bytes) -> _Transfer:
    return _Transfer(pipe, lambda state: win32file.WriteFile(pipe, data, state))


def _for_us_only() -> Any:
    token = win32security.OpenProcessToken(win32api.GetCurrentProcess(), win32con.TOKEN_QUERY)
    user, _ = win32security.GetTokenInformation(token, win32security.TokenUser)
    allowed = win32security.ACL()
    allowed.AddAccessAllowedAce(win32security.ACL_REVISION, ntsecuritycon.FILE_ALL_ACCESS, user)
    attributes = pywintypes.SECURITY_ATTRIBUTES()
    attributes.bInheritHandle = False
    attributes.SECURITY_DESCRIPTOR.SetSecurityDescriptorDacl(True, allowed, False)
    return attributes


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except pywintypes.error as error:
        raise OSError(errno.EIO, error.strerror, None, error.winerror) from None
