"""The ports at which a bus is reached. Each can be unplugged and plugged in again."""

import os
import select
import socket
import termios
import threading
import tty
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from simulators.instruments.bus import Bus, Conversation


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
            self._stopped, self._stop = os.pipe()
            self._resources.callback(os.close, self._stopped)
            self._open()

    def unplug(self) -> None:
        if self.plugged:
            self.plugged = False
            os.close(self._stop)
            # The thread that accepts connections may add one more as it ends.
            while running := [thread for thread in self._threads if thread.is_alive()]:
                running[0].join()
            self._resources.close()

    def close(self) -> None:
        self.unplug()

    def _open(self) -> None:
        raise NotImplementedError

    def _is_intelligible(self, descriptor: int) -> bool:
        return True

    def _converse(self, descriptor: int) -> None:
        os.set_blocking(descriptor, False)
        conversation = Conversation(self.bus)
        while self._stopped not in (ready := self._wait(descriptor, conversation.patience())):
            if ready:
                if not (heard := os.read(descriptor, 4096)):
                    return
                if self._is_intelligible(descriptor):
                    conversation.hear(heard)
            if spoken := conversation.speak():
                with suppress(BlockingIOError):  # nobody is listening
                    os.write(descriptor, spoken)

    def _wait(self, descriptor: int, timeout: float | None = None) -> list[int]:
        return select.select([descriptor, self._stopped], [], [], timeout)[0]

    def _spawn(self, work: Callable[[], None]) -> None:
        thread = threading.Thread(target=work, name="virtual instrument", daemon=True)
        with self._spawning:
            thread.start()
            self._threads = [*(one for one in self._threads if one.is_alive()), thread]


class Terminal(Endpoint):
    """Like a USB adapter, it has a lasting name that links to a new port after each unplugging."""

    def __init__(self, bus: Bus, name: Path) -> None:
        super().__init__(bus)
        self._name, self.address = name, str(name)

    def _open(self) -> None:
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        for descriptor in (ours, theirs):
            self._resources.callback(os.close, descriptor)
        self._name.symlink_to(os.ttyname(theirs))
        self._resources.callback(self._name.unlink)
        self._spawn(lambda: self._converse(ours))

    def _is_intelligible(self, descriptor: int) -> bool:
        speed = getattr(termios, f"B{self.bus.baud}", None)
        return speed is None or termios.tcgetattr(descriptor)[5] == speed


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
        while self._stopped not in self._wait(listener.fileno()):
            self._attend(listener.accept()[0])

    def _attend(self, connection: socket.socket) -> None:
        def converse() -> None:
            with connection, suppress(ConnectionError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._converse(connection.fileno())

        self._spawn(converse)

    @staticmethod
    def _bound(port: int) -> socket.socket:
        bound = socket.socket()
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind(("127.0.0.1", port))
        return bound
