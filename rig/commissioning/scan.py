"""Finds serial ports, and the Modbus devices on one. It only ever reads."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from serial.tools.list_ports import comports

from drivers.modbus.link import ModbusLink
from drivers.reading import DeviceError, Quality
from rig.commissioning.probe import probe, trial_link
from rig.config.links import LinkSection
from rig.errors import RigError
from rig.service.instruments import Trace

_LASTING_NAMES = Path("/dev/serial/by-id")
_USUAL_DEVICES = (*range(1, 11), 247)
_RATES_NO_BUS_HAS = 4
_LISTEN = 0.25
_TEXT_LINE = re.compile(rb"[ -~]{2,}\r\n")


@dataclass(frozen=True)
class SerialPortInfo:
    address: str
    """The name that survives unplugging, if it has one."""
    device: str
    description: str


@dataclass(frozen=True)
class Found:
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

    If nothing did, the rest are tried with one setting after another until something does.
    """

    def __init__(
        self,
        settings: Sequence[LinkSection],
        devices: Sequence[int],
        progress: Callable[["Scan", LinkSection, int], None],
        trace: Trace | None = None,
    ) -> None:
        """`progress` is told of each setting and address before it is tried."""
        self._settings, self._progress, self._trace = list(settings), progress, trace
        self._usual = [device for device in devices if device in _USUAL_DEVICES]
        self._others = [device for device in devices if device not in _USUAL_DEVICES]
        self._refused: dict[LinkSection, DeviceError] = {}
        self.done, self.planned = 0, len(settings) * len(devices)
        self.found: list[Found] = []
        self.notes: list[str] = []

    def run(self) -> None:
        for section in self._settings:
            self._sweep(section, self._usual)
            if self._answers_at_any_baud():
                self.found = [one for one in self.found if one.link == self.found[0].link]
                self.notes.append("This port answers at any baud rate, as a virtual one does.")
                break
        usable = [section for section in self._settings if section not in self._refused]
        if not usable:
            raise RigError(str(self._refused[self._settings[0]]))
        if self._others:
            self._sweep_the_rest(usable)
        if self._refused:
            skipped = dict.fromkeys(f"{one.parity} parity" for one in self._refused)
            cause = next(iter(self._refused.values()))
            self.notes.append(f"Not all was tried with {' or '.join(skipped)}: {cause}")

    def _answers_at_any_baud(self) -> bool:
        """Devices fresh from the factory may share an address, but not at this many rates."""
        answers = {(one.device, one.link.baud) for one in self.found}
        devices, rates = {device for device, _ in answers}, {baud for _, baud in answers}
        return len(rates) >= _RATES_NO_BUS_HAS and len(answers) == len(devices) * len(rates)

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
        garbled = []
        with trial_link(section, self._trace) as link:
            try:
                _refuse_a_scale(link, section)
                for device in devices:
                    self.done += 1
                    self._progress(self, section, device)
                    if (error := probe(link, device)) is None:
                        self.found.append(Found(section, device, link.round_trip))
                    elif error.quality is Quality.GARBLED:
                        garbled.append(str(device))
                    elif error.quality is Quality.LINK_DOWN:
                        link.port.read(0)  # a server may hang up on an unknown device, but reopens
            except DeviceError as error:
                self._refused[section] = error
        if garbled:
            self.notes.append(
                f"Unreadable bytes followed the request to device {', '.join(garbled[:8])} with"
                f" {describe_link(section)}: wrong settings, a slow device, or a shared address."
            )


def describe_link(section: LinkSection) -> str:
    if section.is_network:
        return section.protocol
    return f"{section.protocol}, {section.baud} baud, parity {section.parity}"


def _refuse_a_scale(link: ModbusLink, section: LinkSection) -> None:
    """A scale could take a byte of a Modbus frame for a command."""
    heard = link.port.read(0)
    for _ in range(0 if section.is_network else 50):
        if not (more := link.port.read(_LISTEN)):
            break
        heard += more
        if (line := _TEXT_LINE.search(heard)) and not line[0].startswith(b":"):
            raise RigError(
                f"{section.address}: sends {line[0].strip().decode()!r} at {section.baud} baud,"
                ' unasked. If it is a scale, it needs protocol = "serial" and stream = true'
            )
