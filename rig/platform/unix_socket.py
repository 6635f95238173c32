"""The local channel on Linux and macOS. asyncio is imported late, since `rig ctl` needs none."""

import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

assert sys.platform != "win32"

WHO_MAY_CONNECT = "the service's own user and group"

_MODE = 0o660
_LONGEST_ADDRESS = 100  # bytes, however deep the folder


class SocketConnection:
    def __init__(self, connection: socket.socket) -> None:
        from asyncio import get_running_loop

        self._socket = connection
        self._loop = get_running_loop()

    async def receive(self) -> bytes:
        """Empty once the client has gone."""
        return await self._loop.sock_recv(self._socket, 4096)

    async def send(self, data: bytes) -> None:
        await self._loop.sock_sendall(self._socket, data)

    def close(self) -> None:
        self._socket.close()


class SocketListener:
    def __init__(self, path: Path, backlog: int) -> None:
        """Replaces whatever is at `path`."""
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            path.unlink(missing_ok=True)
            with suppress(OSError):  # Linux makes the file with this mode
                os.fchmod(self._socket.fileno(), _MODE)
            with short_address(path) as address:
                self._socket.bind(address)
            path.chmod(_MODE)
            self._socket.listen(backlog)  # only now can anyone connect
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)

    async def accept(self) -> SocketConnection:
        from asyncio import get_running_loop

        connection, _ = await get_running_loop().sock_accept(self._socket)
        return SocketConnection(connection)

    def close(self) -> None:
        self._socket.close()


def exchange(path: Path, line: bytes, timeout: float) -> bytes:
    """Sends a line on a connection of its own, and returns the line that answers it."""
    with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as replies:
        _connect(connection, path, timeout)
        connection.sendall(line)
        return replies.readline()


def _connect(connection: socket.socket, path: Path, timeout: float) -> None:
    connection.settimeout(timeout)
    give_up = time.monotonic() + timeout
    with short_address(path) as address:
        while True:
            try:
                return connection.connect(address)
            except BlockingIOError:  # others are queueing
                if time.monotonic() > give_up:
                    raise TimeoutError from None
                time.sleep(0.002)


@contextmanager
def short_address(path: Path) -> Iterator[str]:
    """A name for `path` that can be bound or connected to."""
    if len(os.fsencode(path)) <= _LONGEST_ADDRESS:
        yield str(path)
    elif sys.platform == "linux":
        folder = os.open(path.parent, os.O_PATH)
        try:
            yield f"/proc/self/fd/{folder}/{path.name}"
        finally:
            os.close(folder)
    else:
        import tempfile

        with tempfile.TemporaryDirectory(dir="/tmp") as near:
            Path(near, "to").symlink_to(path.parent.resolve())
            yield f"{near}/to/{path.name}"
