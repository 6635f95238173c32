"""Puts a simulated plant on ports, and writes the rig file that reaches them."""

import errno
import ipaddress
import os
import socket
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rig.bench.sim_file import copy_of, write_sim_file
from rig.bench.stand_ins import WithOwnSignals, servable, wiring_of
from rig.config.problems import describe
from rig.config.rig_file import RigFile
from rig.errors import InputError
from simulators.instruments import plain_map
from simulators.instruments.endpoints import LOOPBACK
from simulators.instruments.faults import Fault
from simulators.instruments.field import Field
from simulators.instruments.rack import Place, Rack, is_on_the_network
from simulators.instruments.standard_wiring import standard_wiring
from simulators.scenarios.scenario import BaseScenario, overlay

_OTHER_END = "the-other-end-of-the-cable"
_CLOCK = (plain_map.PLANT_TIME, plain_map.ADVANCE)


@dataclass(frozen=True)
class Served:
    rack: Rack | None
    links: dict[str, dict[str, Any]]
    """The protocol and the address of each."""
    signals: dict[str, dict[str, Any]]
    """As in a rig file, with the clock's."""
    wire_faults: Sequence[Fault] = ()


def host_and_port(text: str) -> tuple[str, int]:
    """The host comes back as a number. With none, it is the loopback."""
    host, _, port = text.removeprefix("opc.tcp://").rpartition(":")
    if not (port.isascii() and port.isdecimal() and len(port) <= 5 and int(port) < 65536):
        raise InputError(f"{text!r} is not HOST:PORT; write it like {LOOPBACK}:5020")
    try:
        found = socket.getaddrinfo(host.strip("[]") or LOOPBACK, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"{host!r} is not a known host; give this computer's address") from None
    return str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0]), int(port)


def is_loopback(host: str) -> bool:
    return ipaddress.ip_address(host).is_loopback


@contextmanager
def on_a_rack(
    field: Field,
    scenario: BaseScenario,
    path: Path,
    protocol: str | None = None,
    *,
    wired_as: RigFile | None = None,
    paced: bool = False,
    faults: Sequence[Fault] = (),
    place: Place | None = None,
    line: Mapping[str, Any] | None = None,
) -> Iterator[tuple[Rack, Served]]:
    """At a `place`, it serves the plain map, or else the one link of `wired_as` that fits.

    `line` holds a serial port's settings for the plain map.
    """
    if wired_as:
        wired_as = servable(wired_as)
        field = WithOwnSignals(field, wired_as)
        sections = copy_of(wired_as, path)
        wiring = wiring_of(wired_as)
    else:
        if place is None:
            wiring = standard_wiring(scenario.signals, protocol)
        else:
            wiring = plain_map.plain_wiring(scenario.signals, _plain_link(place, protocol, line))
        sections = wiring = overlay(wiring, _for_this_wiring(scenario, wiring))
    source = wired_as.path if wired_as else scenario.name
    places = {_link_for(place, wiring["links"], source): place} if place else {}
    try:
        with _opening(place):
            rack = Rack(wiring, field, paced=paced, seed=scenario.seed, places=places)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    with rack:
        scheduled = [
            _schedule(rack, keys, f"{scenario.name}: wire_faults.{number}")
            for number, keys in enumerate(scenario.wire_faults)
        ]
        scheduled += [_schedule(rack, fault, f"fault {fault.kind}") for fault in faults]
        links = {
            name: {"protocol": link["protocol"], "address": rack.ports[name]["address"]}
            for name, link in wiring["links"].items()
        }
        reaching = {
            name: keys | {plain_map.MARK: None, "address": _from_here(keys["address"], place)}
            for name, keys in rack.ports.items()
        }
        write_sim_file(path, overlay(sections, {"links": reaching}))
        has_clock = place is not None and not wired_as
        clock = plain_map.plain_wiring(_CLOCK if has_clock else (), {})["signals"]
        yield rack, Served(rack, links, wiring["signals"] | clock, scheduled)


@contextmanager
def over_opc_ua(
    field: Field, scenario: BaseScenario, path: Path, place: tuple[str, int]
) -> Iterator[Served]:
    try:
        from simulators.instruments.opcua_server import OpcUaServer, is_switch, node_keys
    except ModuleNotFoundError:
        raise InputError('OPC UA is an extra; install the program with ".[opc-ua]"') from None
    with _opening(place):
        server = OpcUaServer(scenario.signals, field, *place)
    with server:
        link = {"protocol": "opc-ua", "address": server.address}
        wiring = {
            "links": {plain_map.LINK: link | {"address": _from_here(server.address, place)}},
            "signals": {n: {"link": plain_map.LINK, **node_keys(n)} for n in scenario.signals},
        }
        write_sim_file(path, overlay(wiring, _for_this_wiring(scenario, wiring)))
        signals = {
            name: node_keys(name) | {"type": "Boolean" if is_switch(name) else "Double"}
            for name in (*scenario.signals, *_CLOCK)
        }
        yield Served(None, {plain_map.LINK: link}, signals)


def _for_this_wiring(scenario: BaseScenario, wiring: Mapping[str, Any]) -> dict[str, Any]:
    """The scenario's sections, less what they say of the standard links if those are not used."""
    sections = scenario.rig_sections()
    if plain_map.LINK not in wiring["links"]:
        return sections
    level = sections.get("signals", {}).get("filtrate_level", {})
    kept = {"filtrate_level": {"cross_section": level["cross_section"]}} if level else {}
    return overlay(sections, {"links": None}) | {"signals": kept}


def _plain_link(
    place: Place, protocol: str | None, line: Mapping[str, Any] | None
) -> dict[str, Any]:
    if not isinstance(place, str):
        return {"protocol": protocol or "modbus-tcp", "address": f"{LOOPBACK}:0"}
    if protocol and protocol.endswith("tcp"):
        raise InputError(f"{protocol} needs a network; use --listen in place of --serial")
    return {"protocol": protocol or "modbus-rtu", **(line or {})}


def _link_for(place: Place, links: Mapping[str, Mapping[str, Any]], source: object) -> str:
    wants_network = not isinstance(place, str)
    fitting = [
        name
        for name, link in links.items()
        if link["protocol"].startswith("modbus") and is_on_the_network(link) == wants_network
    ]
    if len(fitting) != 1:
        kind = "on a network" if wants_network else "on a serial port"
        raise InputError(
            f"{source}: has {len(fitting)} Modbus links {kind}, and just one can be served there;"
            " leave out --rig to serve the plain map"
        )
    return fitting[0]


def _from_here(address: str, place: Place | None) -> str:
    """How a program on this computer reaches what is served at the address."""
    if address == place:
        return _OTHER_END
    return address.replace("0.0.0.0:", f"{LOOPBACK}:") if _is_any(place) else address


def _is_any(place: Place | None) -> bool:
    return isinstance(place, tuple) and place[0] == "0.0.0.0"


@contextmanager
def _opening(place: Place | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if place is None:
            raise
        raise InputError(_why_not(place, error)) from None


def _why_not(place: Place, error: OSError) -> str:
    if isinstance(place, str):
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            return f"{place}: is in use by another program; end that, or name another port"
        cause = os.strerror(error.errno) if error.errno else error
        return f"{place}: cannot be opened as a serial port: {cause}; `rig scan` lists the ports"
    host, port = place
    causes: dict[int | None, str] = {
        errno.EADDRINUSE: "is in use by another program; end that, or name another port",
        errno.EADDRNOTAVAIL: "is not an address of this computer",
        errno.EACCES: "needs an administrator's rights; name a port above 1023, such as 5020",
    }
    return f"{host}:{port}: {causes.get(error.errno) or f'cannot be listened on: {error}'}"


def _schedule(rack: Rack, keys: Fault | Mapping[str, Any], source: str) -> Fault:
    try:
        rack.schedule(fault := Fault.model_validate(keys))
    except ValidationError as error:
        raise InputError(f"{source}: {'; '.join(describe(error, Fault))}") from None
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    return fault
