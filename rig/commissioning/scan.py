"""Finds serial ports, and the Modbus devices on one. It only ever reads."""

import re
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from serial.tools.list_ports import comports

from drivers.ports import HungUp, Port
from drivers.ports.local_port import is_virtual
from drivers.reading import DeviceError, Quality
from rig.commissioning.probe import await_start_up, probe, trial_link
from rig.config.links import LinkSection
from rig.errors import RigError
from rig.service.instruments import Trace, port_for

_LASTING_NAMES = Path("/dev/serial/by-id")
_USUAL_DEVICES = (*range(1, 11), 247, 255)
_RATES_OF_A_VIRTUAL_PORT = 4
_LISTEN = 0.25
_STILL_TALKING = 1.5
"""Seconds within which a stream sends its next line, as a board's greeting does not."""
_STREAM_LINES = 2
_TEXT_LINE = re.compile(rb"[ -~]{2,}\r\n")


@dataclass(frozen=True)
class SerialPortInfo:
    address: str
    """The name that survives unplugging, if it has one."""
    device: str
    description: str


@dataclass(frozen=True)
class FoundDevice:
    link: LinkSection
    device: int
    round_trip: float


def serial_ports() -> list[SerialPortInfo]:
    lasting = {str(name.resolve()): str(name) for name in _LASTING_NAMES.glob("*")}
    return [
        SerialPortInfo(lasting.get(port.device, port.device), port.device, port.description)
        for port in sorted(comports())
    ]


class Scan:
    """Tries the usual addresses with every setting, then the rest where something answered.

    If nothing did, the usual addresses are tried with the rarer settings, and then the rest with
    one setting after another until something does. The port stays open throughout.
    """

    def __init__(
        self,
        settings: Sequence[LinkSection],
        rarer_settings: Sequence[LinkSection],
        devices: Sequence[int],
        progress: Callable[["Scan", LinkSection, int], None],
        trace: Trace | None = None,
    ) -> None:
        """`progress` is told of each setting and address before it is tried."""
        self._settings = _distinct(settings)
        self._rarer = _distinct(rarer_settings)
        self._progress = progress
        self._port = port_for(settings[0], trace)
        self._usual = [device for device in devices if device in _USUAL_DEVICES]
        self._others = [device for device in devices if device not in _USUAL_DEVICES]
        self._refused: dict[LinkSection, DeviceError] = {}
        self.done = 0
        self.planned = len(self._settings) * len(devices)
        self.found: list[FoundDevice] = []
        self.notes: list[str] = []

    def run(self) -> None:
        with closing(self._port):
            self._sweep_the_usual(self._settings)
            usable = [section for section in self._settings if section not in self._refused]
            if not usable:
                raise RigError(str(self._refused[self._settings[0]]))
            if not self.found:
                self.planned += len(self._rarer) * len(self._usual)
                self._sweep_the_usual(self._rarer)
            if self._others:
                self._sweep_the_rest(usable)
        if self._refused:
            skipped = dict.fromkeys(f"{one.parity} parity" for one in self._refused)
            cause = next(iter(self._refused.values()))
            self.notes.append(f"Not all was tried with {' or '.join(skipped)}: {cause}")

    def _sweep_the_usual(self, settings: Sequence[LinkSection]) -> None:
        for section in settings:
            if section.is_network:
                self._port.close()  # another protocol may have left the server within a frame
            self._sweep(section, self._usual)
            if self.found and section.is_network:
                return
            if self._answers_at_any_baud():
                self.found = [one for one in self.found if one.link == self.found[0].link]
                self.notes.append("This port answers at any baud rate, as a virtual one does.")
                return

    def _answers_at_any_baud(self) -> bool:
        """Devices fresh from the factory may share an address, but not at this many rates."""
        answers = {(one.device, one.link.baud) for one in self.found}
        devices = {device for device, _ in answers}
        rates = {baud for _, baud in answers}
        all_at_each_rate = len(answers) == len(devices) * len(rates)
        return all_at_each_rate and len(rates) >= _RATES_OF_A_VIRTUAL_PORT

    def _sweep_the_rest(self, usable: list[LinkSection]) -> None:
        live = list(dict.fromkeys(one.link for one in self.found))
        self.planned = self.done + len(live or usable) * len(self._others)
        swept = 0
        for section in live or usable:
            self._sweep(section, self._others)
            swept += 1
            if self.found and not live:
                break
        if swept < len(usable):
            self.notes.append("Addresses above 10 were not tried with every setting.")

    def _sweep(self, section: LinkSection, devices: Sequence[int]) -> None:
        try:
            self._port.set_line(section.line)
            _refuse_a_scale(self._port, section)
            may_be_starting = await_start_up(self._port)
            silent = self._ask(section, devices)
            # A board that restarted when the port opened has missed some or all of that.
            if silent and may_be_starting():
                self.planned += len(silent)
                silent = self._ask(section, list(silent))
        except DeviceError as error:
            self._refused[section] = error
            return
        self.found.sort(key=lambda one: one.device)
        if garbled := [str(one) for one, quality in silent.items() if quality is Quality.GARBLED]:
            self.notes.append(
                f"Unreadable bytes followed the request to device {', '.join(garbled[:8])} with"
                f" {describe_link(section)}: wrong settings, a slow device, or a shared address."
            )

    def _ask(self, section: LinkSection, devices: Sequence[int]) -> dict[int, Quality]:
        """Returns those that did not answer."""
        link = trial_link(section, self._port)
        silent = {}
        for device in devices:
            self.done += 1
            self._progress(self, section, device)
            if (error := probe(link, device)) is None:
                self.found.append(FoundDevice(section, device, link.round_trip))
                continue
            silent[device] = error.quality
            if error.quality is Quality.LINK_DOWN:
                self._port.read(0)  # a server may hang up on an unknown device, but reopens
        return silent


def describe_link(section: LinkSection) -> str:
    if section.is_network:
        return section.protocol
    text = f"{section.protocol}, {section.baud} baud, parity {section.parity}"
    text += ", data_bits 7" if section.data_bits == 7 else ""
    return text + (", stop_bits 2" if section.stop_bits == 2 else "")


def _distinct(settings: Sequence[LinkSection]) -> list[LinkSection]:
    """A virtual port has no parity and no data bits, so one form of each rate will do."""
    if not (settings and is_virtual(settings[0].address)):
        return list(settings)
    firsts = {(one.protocol, one.baud): one for one in reversed(settings)}
    return [one for one in settings if one in firsts.values()]


def _refuse_a_scale(port: Port, section: LinkSection) -> None:
    """A scale could take a byte of a Modbus frame for a command."""
    heard = b""
    listen = _LISTEN
    bursts = 0
    with suppress(HungUp):
        heard = port.read(0)
    for _ in range(0 if section.is_network else 200):
        if not (more := port.read(listen)):
            break
        heard += more
        if (line := _TEXT_LINE.search(heard)) and not line[0].startswith(b":"):
            time.sleep(_LISTEN)  # the rest of a greeting
            port.drain()
            heard = b""
            listen = _STILL_TALKING
            bursts = bursts + 1
            if bursts > _STREAM_LINES:
                raise RigError(
                    f"{section.address}: sends {line[0].strip().decode()!r} at {section.baud} baud,"
                    ' unasked. If it is a scale, it needs protocol = "serial" and stream = true'
                )
