"""Looks for a device that does not answer: at other addresses, and with other line settings."""

from collections.abc import Iterator
from typing import Any

from rig.commissioning.probe import BAUD_RATES, PARITIES, PROBE_TIMEOUT, probe, trial_link
from rig.config.links import LinkSection
from rig.service.instruments import ModbusBus, Trace

_OTHER_PROTOCOL = {
    "modbus-rtu": "modbus-ascii",
    "modbus-ascii": "modbus-rtu",
    "modbus-tcp": "modbus-rtu-over-tcp",
    "modbus-rtu-over-tcp": "modbus-tcp",
}


def search_for(device: int, bus: ModbusBus, trace: Trace | None) -> str:
    """What to do about it."""
    section = bus.section
    bus.port.close()
    timeout = min(section.timeout, PROBE_TIMEOUT)
    with trial_link(section, trace) as link:
        if probe(link, device) is None:
            return f"device {device} does answer other requests; check the register and the timeout"
    taken = {source.point.device for source in bus.sources}
    with trial_link(section, trace, timeout=timeout) as link:
        for other in dict.fromkeys((device - 1, device + 1, 1, 247)):
            if 1 <= other <= 247 and other not in taken and probe(link, other) is None:
                return f"device {other} answers, and no signal uses it; is it device = {other}?"
    for changes in _other_settings(section):
        with trial_link(section, trace, timeout=timeout, **changes) as link:
            if probe(link, device) is None:
                keys = " and ".join(f"{key} = {value!r}" for key, value in changes.items())
                keys = keys.replace("'", '"')
                return f"it answers with {keys}; change [links.{bus.name}], or the device"
    checks = "address" if section.is_network else "A and B wires, baud, parity and address"
    return f"check its power, {checks}; `rig scan {section.address}` finds the devices on a bus"


def _other_settings(section: LinkSection) -> Iterator[dict[str, Any]]:
    yield {"protocol": _OTHER_PROTOCOL[section.protocol]}
    if section.is_network:
        return
    for baud in dict.fromkeys((section.baud, *BAUD_RATES[:3])):
        for parity in PARITIES:
            settings = {"baud": baud, "parity": parity}
            if changes := {k: v for k, v in settings.items() if v != getattr(section, k)}:
                yield changes
    if section.stop_bits == 1:
        yield {"stop_bits": 2}
