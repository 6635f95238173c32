"""rig scan"""

import argparse
import itertools
import json
import re
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from drivers.opcua.login import OpcUaLogin
from rig import units
from rig.cli import options
from rig.commissioning.probe import BAUD_RATES, PARITIES, PROBE_TIMEOUT, SEVEN_BITS
from rig.commissioning.scan import FoundDevice, Scan, describe_link, serial_ports
from rig.commissioning.trace import add_trace, print_frame
from rig.config import opcua
from rig.config.links import MODBUS_PROTOCOLS, NETWORK_PROTOCOLS, LinkSection, names_host
from rig.config.problems import describe
from rig.config.rig_file import load_rig
from rig.errors import InputError
from rig.service.credentials import require_opc_ua
from rig.service.instruments import opc_ua_login
from rig.text.columns import columns

_PROBES_A_LINE = 50  # of progress, where there is no terminal to write over the last
_BITS_A_PROBE = 190  # roughly, with the silences around its frame


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "port",
        metavar="PORT",
        nargs="?",
        help="a serial port, host:port, rfc2217://... or opc.tcp://... (default: list ports)",
    )
    parser.add_argument(
        "--baud", type=options.count, nargs="+", default=BAUD_RATES, help="default: the usual six"
    )
    parser.add_argument(
        "--parity", choices=PARITIES, nargs="+", default=PARITIES[:2], help="default: none even"
    )
    parser.add_argument(
        "--protocol", choices=MODBUS_PROTOCOLS, help="default: RTU or TCP, then the others"
    )
    parser.add_argument(
        "--rts", choices=("high", "low"), help="its level while sending, if it switches the adapter"
    )
    parser.add_argument(
        "--devices", type=_devices, metavar="LIST", help="such as 1-10,247 (default: all)"
    )
    parser.add_argument(
        "--timeout",
        type=options.quantity(units.TIME),
        default=PROBE_TIMEOUT,
        metavar="Q",
        help=f'for each address (default: "{PROBE_TIMEOUT * 1e3:g} ms")',
    )
    server = parser.add_argument_group("for an OPC UA server")
    server.add_argument("--rig", type=Path, help="log in as this file's link to it does")
    server.add_argument("--under", type=_node, metavar="NODE", help="list only this branch")
    server.add_argument(
        "--certificates", type=Path, metavar="FOLDER", help="make the files for a secure link"
    )
    add_trace(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.port and arguments.port.startswith(opcua.SCHEME):
        return _scan_server(arguments)
    if arguments.rig or arguments.under or arguments.certificates:
        raise InputError("--rig, --under and --certificates need an address: opc.tcp://host:port")
    if arguments.port is None:
        _list_ports(as_json=arguments.json)
        return 0
    trace = print_frame if arguments.trace else None
    settings, rarer = _settings(arguments)
    # A device that is reached directly over Modbus TCP may answer only to unit 255.
    every = [*range(1, 248), *([255] if settings[0].protocol == "modbus-tcp" else [])]
    scan = Scan(settings, rarer, arguments.devices or every, _show_progress, trace)
    try:
        scan.run()
    except KeyboardInterrupt:
        scan.notes.append("Interrupted, so there may be more.")
    finally:
        _clear_progress()
    found = scan.found
    if not found:
        scan.notes.append(
            "Nothing answered. Check the power and the A and B wires,"
            " or try another --protocol, --parity or --timeout."
        )
    if arguments.json:
        print(json.dumps({"devices": [_as_json(one) for one in found], "notes": scan.notes}))
    else:
        devices = [f"device {one.device}: {describe_link(one.link)}" for one in found]
        print(*devices, *scan.notes, f"Found {len(found)}.", sep="\n")
    return 0 if found else 1


def _scan_server(arguments: argparse.Namespace) -> int:
    try:
        address = opcua.with_port(arguments.port)
    except ValueError as error:
        raise InputError(f"The {error}") from None
    require_opc_ua(address)
    from rig.commissioning.opcua_scan import ServerScan, certificate_advice, make_certificates

    if arguments.certificates:
        made = make_certificates(address, arguments.certificates)
        print(json.dumps(made) if arguments.json else certificate_advice(made))
        return 0
    scan = ServerScan()
    try:
        scan.run(address, _login(arguments.rig, address), arguments.under)
    except KeyboardInterrupt:
        scan.notes.append("Interrupted, so there may be more.")
    print(json.dumps(scan.as_json()) if arguments.json else scan.as_text())
    return 0 if scan.variables else 1


def _login(rig_path: Path | None, address: str) -> OpcUaLogin:
    """A password goes only to the server that it is written for."""
    if rig_path is None:
        return OpcUaLogin()
    rig = load_rig(rig_path)
    for name, link in rig.config.links.items():
        if link.protocol == "opc-ua" and opcua.with_port(link.address) == address:
            return opc_ua_login(rig, name)
    raise InputError(f"{rig_path}: has no link to {address}; write the address as it does")


def _node(text: str) -> str:
    try:
        return opcua.node_id(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _list_ports(*, as_json: bool) -> None:
    ports = serial_ports()
    if as_json:
        print(json.dumps({"ports": [asdict(port) for port in ports]}))
    elif ports:
        rows = [(port.address, port.description) for port in ports]
        print(*columns([("address", "description"), *rows]), sep="\n")
        print("To find the Modbus devices on one: rig scan ADDRESS")
    else:
        print("There is no serial port. Plug in the adapter, or give a gateway: rig scan HOST:PORT")


def _settings(arguments: argparse.Namespace) -> tuple[list[LinkSection], list[LinkSection]]:
    """The link settings to try first, and those to try if nothing answers."""
    if names_host(arguments.port):
        protocols = list(NETWORK_PROTOCOLS)
    else:
        protocols = ["modbus-rtu", "modbus-ascii"]
    first, *others = [arguments.protocol] if arguments.protocol else protocols
    rarer = [link for protocol in others for link in _links(protocol, arguments)]
    return _links(first, arguments), rarer


def _links(protocol: str, arguments: argparse.Namespace) -> list[LinkSection]:
    keys = {"protocol": protocol, "address": arguments.port, "rts": arguments.rts}
    keys["timeout"] = f"{arguments.timeout} s"
    forms: list[dict[str, Any]] = [{"parity": parity} for parity in arguments.parity]
    if protocol == "modbus-ascii":
        forms += [form for form in SEVEN_BITS if form["parity"] in arguments.parity]
        forms += [{"data_bits": 7, "parity": "odd"}] if "odd" in arguments.parity else []
    try:
        links = [
            LinkSection.model_validate(keys | form | {"baud": baud})
            for baud, form in itertools.product(arguments.baud, forms)
        ]
    except ValidationError as error:
        raise InputError("; ".join(describe(error, LinkSection))) from None
    return links[:1] if links[0].is_network else list(dict.fromkeys(links))


def _as_json(found: FoundDevice) -> dict[str, Any]:
    link = found.link
    return {
        "device": found.device,
        "protocol": link.protocol,
        "baud": None if link.is_network else link.baud,
        "parity": None if link.is_network else link.parity,
        "data_bits": None if link.is_network else link.data_bits,
        "stop_bits": None if link.is_network else link.stop_bits,
        "round_trip_s": found.round_trip,
    }


def _show_progress(scan: Scan, link: LinkSection, device: int) -> None:
    probe_time = link.timeout + (0 if link.is_network else _BITS_A_PROBE / link.baud)
    left = (scan.planned - scan.done) * probe_time
    trying = f"device {device}, {describe_link(link)}"
    text = f"{len(scan.found)} found, at most {left:.0f} s to go: {trying}"
    if sys.stderr.isatty():
        print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
    elif scan.done % _PROBES_A_LINE == 1:
        print(text, file=sys.stderr)


def _clear_progress() -> None:
    if sys.stderr.isatty():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _devices(text: str) -> list[int]:
    devices: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,3})(?:-(\d{1,3}))?\s*", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= 255:
            raise argparse.ArgumentTypeError(f"{part!r} is not an address or range within 1-255")
        devices.update(range(first, last + 1))
    return sorted(devices)
