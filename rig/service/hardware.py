"""All of a rig's links, built from its rig file. No method here waits, except `wait`."""

import time
from collections.abc import Callable, Mapping

from drivers.modbus.link import ModbusLink, frame_gap
from drivers.modbus.point import Point
from drivers.poller import Poller
from drivers.reading import Reading
from drivers.scales.mt_sics import MtSicsScale
from rig import units
from rig.config.links import LinkSection
from rig.config.rig_file import RigFile
from rig.config.signals import KINDS, OUTPUTS, SignalSection


class Hardware:
    def __init__(self, rig: RigFile, now: Callable[[], float]) -> None:
        """`now` stamps the readings."""
        self._pollers = []
        for link_name, link in rig.config.links.items():
            signals = {n: s for n, s in rig.config.signals.items() if s.link == link_name}
            if signals:
                self._pollers.append(_poller(link, signals, now))

    def poll(self) -> None:
        """Begin to read every input once."""
        for poller in self._pollers:
            poller.poll()

    def command(self, values: Mapping[str, float]) -> None:
        """Set outputs, ahead of any waiting read. Those that the rig lacks are ignored."""
        for poller in self._pollers:
            poller.command(values)

    def wait(self, timeout: float | None) -> bool:
        """Until all that was asked for has been tried. False if `timeout` came first."""
        began = time.monotonic()
        return all(
            poller.wait(None if timeout is None else began + timeout - time.monotonic())
            for poller in self._pollers
        )

    def readings(self) -> dict[str, Reading]:
        """The latest of each input; for each output, what its device last confirmed."""
        return {name: r for poller in self._pollers for name, r in poller.readings().items()}

    def close(self) -> None:
        for poller in self._pollers:
            poller.close()


def _poller(
    section: LinkSection, signals: Mapping[str, SignalSection], now: Callable[[], float]
) -> Poller:
    port = section.port()
    if section.protocol == "serial":
        return Poller(
            {"filtrate_mass": MtSicsScale(port, section.timeout).read}, {}, port.close, now
        )
    link = ModbusLink(
        port,
        "tcp" if section.protocol == "modbus-tcp" else "rtu",
        section.timeout,
        0.0 if section.is_network else frame_gap(section.baud),
    )
    points = {name: _point(link, name, signal) for name, signal in signals.items()}
    inputs = {name: point.read for name, point in points.items() if name not in OUTPUTS}
    outputs = {name: point.write for name, point in points.items() if name in OUTPUTS}
    return Poller(inputs, outputs, link.close, now)


def _point(link: ModbusLink, name: str, signal: SignalSection) -> Point:
    assert signal.table is not None and signal.address is not None
    kind = KINDS[name]
    unit = units.conversion(signal.unit, kind) if kind and signal.unit else units.Conversion(1.0)
    return Point(
        link,
        signal.device,
        signal.table,
        signal.address,
        signal.type,
        signal.order,
        scale=signal.scale * unit.gain,
        offset=unit.to_si(signal.offset),
    )
