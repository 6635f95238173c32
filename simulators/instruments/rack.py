"""Serves the links and signals of a rig file on pseudo-terminals and loopback ports."""

import os
import select
import socket
import threading
import tty
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Self

from simulators.instruments import framing
from simulators.instruments.field import Field
from simulators.instruments.modbus_device import Mapped, ModbusDevice

Serve = Callable[[bytearray], bytes]


class Rack:
    def __init__(self, wiring: Mapping[str, Any], field: Field) -> None:
        """`wiring` holds a rig file's `links` and `signals`; `self.wiring` reaches this rack."""
        self._resources = ExitStack()
        self._threads: list[threading.Thread] = []
        self._stopped, self._stop = os.pipe()
        links = {}
        for name, link in wiring["links"].items():
            signals = {n: keys for n, keys in wiring["signals"].items() if keys["link"] == name}
            serve = _server(link["protocol"], signals, field)
            if link["protocol"].endswith("tcp"):
                links[name] = {**link, "address": self._listen(serve)}
            else:
                # A pseudo-terminal refuses parity.
                links[name] = {**link, "address": self._open_terminal(serve), "parity": "none"}
        self.wiring = {"links": links, "signals": wiring["signals"]}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._stop)
        for thread in self._threads:
            thread.join()
        os.close(self._stopped)
        self._resources.close()

    def _open_terminal(self, serve: Serve) -> str:
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        for descriptor in (ours, theirs):
            self._resources.callback(os.close, descriptor)
        self._spawn(partial(self._converse, ours, serve))
        return os.ttyname(theirs)

    def _listen(self, serve: Serve) -> str:
        listener = self._resources.enter_context(socket.create_server(("127.0.0.1", 0)))

        def converse(connection: socket.socket) -> None:
            with connection, suppress(ConnectionError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._converse(connection.fileno(), serve)

        def accept() -> None:
            while self._readable(listener.fileno()):
                self._spawn(partial(converse, listener.accept()[0]))

        self._spawn(accept)
        return f"127.0.0.1:{listener.getsockname()[1]}"

    def _converse(self, descriptor: int, serve: Serve) -> None:
        pending = bytearray()
        while self._readable(descriptor) and (data := os.read(descriptor, 4096)):
            pending += data
            os.write(descriptor, serve(pending))

    def _readable(self, descriptor: int) -> bool:
        return self._stopped not in select.select([descriptor, self._stopped], [], [])[0]

    def _spawn(self, work: Callable[[], None]) -> None:
        thread = threading.Thread(target=work, name="virtual instrument", daemon=True)
        thread.start()
        self._threads.append(thread)


def _server(protocol: str, signals: Mapping[str, Mapping[str, Any]], field: Field) -> Serve:
    if protocol == "serial":
        return partial(framing.serve_mt_sics, field)
    by_device: dict[int, list[Mapped]] = {}
    for name, keys in signals.items():
        by_device.setdefault(keys.get("device", 1), []).append(Mapped(name, keys))
    devices = {number: ModbusDevice(mapped, field) for number, mapped in by_device.items()}
    return partial(framing.serve_tcp if protocol == "modbus-tcp" else framing.serve_rtu, devices)
