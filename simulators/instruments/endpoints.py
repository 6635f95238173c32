"""The ports at which a bus is reached. Each can be unplugged and plugged in again."""

import os
import select
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Protocol

from simulators.instruments.bus import Bus, Conversation

HAS_TERMINALS = sys.platform != "win32"


class _Stream(Protocol):
    """A socket, or what acts like one. It does not block."""

    def fileno(self) -> int: ...

    def recv(self, most: int, /) -> bytes: ...

    def send(self, data: bytes, /) -> int: ...


class Endpoint:
    address: str

    def __init__(self, bus: Bus) -> None:
        self.bus = bus
        self.plugged = False
        self._threads: list[threading.Thread] = []
        self._spawning = threading.Lock()
        self._resources = ExitStack()

    def plug(self) -> None:
        if not self.plugged:
            self.plugged = True
            self._stopped, self._stop = socket.socketpair()  # Windows selects only sockets
            self._resources.enter_context(self._stopped)
            self._open()

    def unplug(self) -> None:
        if self.plugged:
            self.plugged = False
            self._stop.close()
            # The thread that accepts connections may add one more as it ends.
            while running := [thread for thread in self._threads if thread.is_alive()]:
                running[0].join()
            self._resources.close()

    def close(self) -> None:
        self.unplug()

    def _open(self) -> None:
        raise NotImplementedError

    def _has_right_baud(self, line: _Stream) -> bool:
        return True

    def _converse(self, line: _Stream) -> None:
        conversation = Conversation(self.bus)
        while self._stopped not in (ready := self._wait(line, conversation.patience())):
            if ready:
                if not (heard := line.recv(4096)):
                    return
                if self._has_right_baud(line):
                    conversation.hear(heard)
            if spoken := conversation.speak():
                with suppress(BlockingIOError):  # nobody is listening
                    line.send(spoken)
            if conversation.hangs_up() and isinstance(line, socket.socket):
                return

    def _wait(self, line: _Stream, timeout: float | None = None) -> list[_Stream]:
        return select.select([line, self._stopped], [], [], timeout)[0]

    def _spawn(self, work: Callable[[], None]) -> None:
        thread = threading.Thread(target=work, name="virtual instrument", daemon=True)
        with self._spawning:
            thread.start()
            self._threads = [*(one for one in self._threads if one.is_alive()), thread]


class _TerminalStream:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def fileno(self) -> int:
        return self._descriptor

    def recv(self, most: int, /) -> bytes:
        return os.read(self._descriptor, most)

    def send(self, data: bytes, /) -> int:
        return os.write(self._descriptor, data)


class Terminal(Endpoint):
    """Like a USB adapter, it has a lasting name that links to a new port after each unplugging."""

    def __init__(self, bus: Bus, name: Path) -> None:
        super().__init__(bus)
        self._name, self.address = name, str(name)

    if sys.platform != "win32":

        def _open(self) -> None:
            import tty

            ours, theirs = os.openpty()
            tty.setraw(theirs)
            os.set_blocking(ours, False)
            for descriptor in (ours, theirs):
                self._resources.callback(os.close, descriptor)
            self._name.symlink_to(os.ttyname(theirs))
            self._resources.callback(self._name.unlink)
            self._spawn(lambda: self._converse(_TerminalStream(ours)))

        def _has_right_baud(self, line: _Stream) -> bool:
            import termios

            speed = getattr(termios, f"B{self.bus.baud}", None)
            return speed is None or termios.tcgetattr(line)[5] == speed


class Listener(Endpoint):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        # Holds the port number while the link is down, and refuses connections.
        self._holder = self._bound(0)
        self._port = self._holder.getsockname()[1]
        self.address = f"127.0.0.1:{self._port}"

    def close(self) -> None:
        super().close()
        self._holder.close()

    def _open(self) -> None:
        listener = self._resources.enter_context(self._bound(self._port))
        listener.listen()
        self._spawn(lambda: self._accept(listener))

    def _accept(self, listener: socket.socket) -> None:
        while self._stopped not in self._wait(listener):
            self._attend(listener.accept()[0])

    def _attend(self, connection: socket.socket) -> None:
        def converse() -> None:
            with connection, suppress(ConnectionError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.setblocking(False)
                self._converse(connection)

        self._spawn(converse)

    @staticmethod
    def _bound(port: int) -> socket.socket:
        bound = socket.socket()
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind(("127.0.0.1", port))
        return bound
