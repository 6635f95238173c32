"""Serves the links and signals of a rig file on pseudo-terminals and loopback ports."""

import re
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from simulators.instruments.bus import Bus
from simulators.instruments.catalogue import bus_for
from simulators.instruments.endpoints import HAS_TERMINALS, Endpoint, Listener, SerialPort, Terminal
from simulators.instruments.faults import Fault, Faults, Kind
from simulators.instruments.field import Field

Place = tuple[str, int] | str
"""A host and a port, or a serial port."""


class Rack:
    def __init__(
        self,
        wiring: Mapping[str, Any],
        field: Field,
        *,
        paced: bool = False,
        seed: int = 0,
        places: Mapping[str, Place] | None = None,
    ) -> None:
        """`wiring` holds a rig file's `links` and `signals`.

        If `paced`, serial links are as slow as their baud rates, and deaf at any other.
        A link that is in `places` is served there. That can raise OSError.
        """
        places = places or {}
        self._faults = Faults(wiring, lambda: field.time, seed)
        buses = {
            name: bus_for(name, wiring, field, self._faults, paced) for name in wiring["links"]
        }
        placed = {
            name: _endpoint_at(place, buses[name], wiring["links"][name])
            for name, place in places.items()
        }
        self._lock = threading.Lock()
        self._folder = tempfile.TemporaryDirectory(prefix="rig-ports-")
        self._endpoints: list[Endpoint] = []
        self.ports: dict[str, dict[str, Any]] = {}
        """For each link, the keys that must change in the rig file for it to reach this rack."""
        for number, (name, link) in enumerate(wiring["links"].items()):
            changes: dict[str, Any] = {}
            if name in placed:
                self._endpoints.append(placed[name])
            elif is_on_the_network(link) or not HAS_TERMINALS:
                self._endpoints.append(Listener(buses[name]))
            else:
                port = Path(self._folder.name) / f"tty{number}"
                self._endpoints.append(Terminal(buses[name], port))
                # A pseudo-terminal refuses parity, and characters of 7 bits.
                changes = {"parity": "none", "data_bits": None}
            self.ports[name] = {"address": self._endpoints[-1].address, **changes}
        self.tick()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            while self._endpoints:
                self._endpoints.pop().close()
        self._folder.cleanup()

    @property
    def failures(self) -> dict[str, OSError]:
        """By address, the ports that no longer serve."""
        return {end.address: end.failure for end in self._endpoints if end.failure}

    def cause(self, kind: Kind, signal: str | None = None, **keys: Any) -> None:
        """Start a fault, from any thread. The keys are those of `Fault`."""
        self.schedule(Fault.model_validate({"kind": kind, "signal": signal, **keys}))

    def schedule(self, fault: Fault) -> None:
        self._faults.add(fault)
        self.tick()

    def clear(self, kind: Kind | None = None, signal: str | None = None) -> None:
        """End the faults that match; by default, all."""
        self._faults.remove(kind, signal)
        self.tick()

    def tick(self) -> None:
        """Act on plant time: the devices' watchdogs run, and links go down and come back."""
        with self._lock:
            for endpoint in self._endpoints:
                endpoint.bus.tick()
                if self._faults.striking("link-down", endpoint.bus.name):
                    endpoint.unplug()
                else:
                    endpoint.plug()


def _endpoint_at(place: Place, bus: Bus, link: Mapping[str, Any]) -> Endpoint:
    return SerialPort(bus, place, link) if isinstance(place, str) else Listener(bus, *place)


def is_on_the_network(link: Mapping[str, Any]) -> bool:
    """True for TCP, and for a serial line behind a device server."""
    is_served = re.fullmatch(r"(socket://)?[^/\\]+:[0-9]+", link.get("address", ""))
    return bool(is_served or link["protocol"].endswith("tcp"))
