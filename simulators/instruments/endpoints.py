"""The ports at which a bus is reached. Each can be unplugged and plugged in again."""

import os
import select
import socket
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Protocol

import serial

from simulators.instruments.bus import Bus, Conversation

HAS_TERMINALS = sys.platform != "win32"
LOOPBACK = "127.0.0.1"

_SERIAL_WAIT = 0.005  # s: over the 3.5 characters that end a frame, from 9600 baud up
_LONGEST_WRITE = 1.0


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
        self.failure: OSError | None = None
        """Why it no longer serves, as when an adapter was pulled out."""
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
        self._name = name
        self.address = str(name)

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


class SerialPort(Endpoint):
    """A real port. Windows cannot select on one, so it is read with a short timeout."""

    def __init__(self, bus: Bus, address: str, link: Mapping[str, Any]) -> None:
        super().__init__(bus)
        self.address = address
        self._port = serial.Serial(
            address,
            baudrate=link.get("baud", 9600),
            bytesize=link.get("data_bits", 8),
            parity=link.get("parity", "none")[0].upper(),
            stopbits=link.get("stop_bits", 1),
            timeout=_SERIAL_WAIT,
            write_timeout=_LONGEST_WRITE,
            exclusive=True,
        )

    def close(self) -> None:
        super().close()
        self._port.close()

    def _open(self) -> None:
        self._spawn(self._serve)

    def _serve(self) -> None:
        conversation = Conversation(self.bus)
        port = self._port
        try:
            port.read(port.in_waiting)  # what came while the link was down
            while self.plugged:
                # A reply waits for the silence that ends its request.
                if heard := port.read(port.in_waiting or 1):
                    conversation.hear(heard)
                elif spoken := conversation.speak():
                    with suppress(serial.SerialTimeoutException):  # nobody is listening
                        port.write(spoken)
                conversation.hangs_up()
        except OSError as error:
            self.failure = error


class Listener(Endpoint):
    def __init__(self, bus: Bus, host: str = LOOPBACK, port: int = 0) -> None:
        super().__init__(bus)
        self._host = host
        self._family = socket.AF_INET6 if ":" in host else socket.AF_INET
        # Holds the port number while the link is down, and refuses connections.
        self._holder = self._bound(port and free_port(host, port))
        self._port = self._holder.getsockname()[1]
        self.address = f"[{host}]:{self._port}" if ":" in host else f"{host}:{self._port}"

    def close(self) -> None:
        super().close()
        self._holder.close()

    def _open(self) -> None:
        listener = self._resources.enter_context(self._bound(self._port))
        listener.listen()
        self._spawn(lambda: self._accept(listener))

    def _accept(self, listener: socket.socket) -> None:
        while self._stopped not in self._wait(listener):
            with suppress(ConnectionError):  # the client has already gone
                self._attend(listener.accept()[0])

    def _attend(self, connection: socket.socket) -> None:
        def converse() -> None:
            with connection, suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.setblocking(False)
                self._converse(connection)

        self._spawn(converse)

    def _bound(self, port: int) -> socket.socket:
        bound = socket.socket(self._family)
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind((self._host, port))
        return bound


def free_port(host: str, port: int) -> int:
    """Raises OSError if it is taken. On Windows, a socket that reuses addresses would not."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.create_server((host, port), family=family) as trial:
        return int(trial.getsockname()[1])
