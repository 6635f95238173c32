"""Looks for a device that does not answer: with more time, at other addresses and settings."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from drivers.reading import DeviceError, Quality
from rig.commissioning.output_advice import can_move_things
from rig.commissioning.probe import (
    BAUD_RATES,
    PARITIES,
    PROBE_TIMEOUT,
    SEVEN_BITS,
    probe,
    trial_link,
)
from rig.config.links import NETWORK_PROTOCOLS, LinkSection
from rig.config.sources import LineSource, ModbusSource
from rig.service.instruments import ModbusBus

_PATIENCE = 1.0  # s beyond the timeout, for a slow device or a gateway
_PAUSE = 0.05  # s between frames, for a device that needs a rest
_TEXT_LINE = re.compile(rb"(?<![ -~])(?!:)[ -~]{4,}[\r\n]")


def factory_settings(source: ModbusSource | LineSource) -> Iterator[str]:
    if source.profile.factory_settings:
        yield f"it leaves the factory with {source.profile.factory_settings}"


def search_for(source: ModbusSource, bus: ModbusBus, quality: str) -> str:
    """What to do about its device's silence."""
    section = bus.section
    try:
        # Patience comes first, or a slow device's reply would be credited to the next trial.
        advice = _ask_patiently(source, bus) or _overhear(bus) or _try_others(source, bus)
    finally:
        with suppress(DeviceError):
            bus.port.set_line(section.line)
    if advice:
        return advice
    if quality == Quality.GARBLED and not section.is_network:
        return "bytes come, but no reply: A and B may be swapped, or two devices share the address"
    checks = "address" if section.is_network else "A and B wires, baud, parity and address"
    advice = f"check its power, {checks}; `rig scan {section.address}` finds the devices on a bus"
    if source.is_output and not source.section.profile:
        return f"{advice}. If its manual says that it answers only writes, set read_back = false"
    return advice


def _ask_patiently(source: ModbusSource, bus: ModbusBus) -> str | None:
    section = bus.section
    point = source.point
    patience = section.timeout + _PATIENCE
    try:
        # The first answer may be a late one to an earlier request, so the second is timed.
        for pause in (_PAUSE, patience):
            link = trial_link(section, bus.port, timeout=patience, gap=section.gap + pause)
            link.read(point.device, (point.state_blocks or point.blocks)[-1])
    except DeviceError:
        return None
    if link.round_trip > section.timeout:
        key = f'timeout = "{2e3 * link.round_trip:.0f} ms"'
        return f"it answers after {1e3 * link.round_trip:.0f} ms; set {key} in [links.{bus.name}]"
    key = f'gap = "{1e3 * (section.gap + _PAUSE):.0f} ms"'
    return f"it answers after a pause; if it fails again, try {key} in [links.{bus.name}]"


def _overhear(bus: ModbusBus) -> str | None:
    """Something that talks unasked is sent no more trials: a scale might take one for a command."""
    bus.port.drain()
    heard = b""
    with suppress(DeviceError):
        while len(heard) < 100 and (more := bus.port.read(_PATIENCE + _PAUSE)):
            heard += more
    if line := _TEXT_LINE.search(heard):
        return f'something sends {line[0].strip().decode()!r} unasked; it needs protocol = "serial"'
    if len(heard) >= 100:
        return "something talks on this line unasked: another master, or a device that streams"
    return None


def _try_others(source: ModbusSource, bus: ModbusBus) -> str | None:
    section = bus.section
    device = source.point.device
    if probe(trial_link(section, bus.port), device) is None:
        return f"device {device} does answer other requests; check its table and register"
    timeout = min(section.timeout, PROBE_TIMEOUT)
    taken = {one.point.device for one in bus.sources}
    switches = any(can_move_things(one.name) for one in bus.sources if one.point.device == device)
    others = [other for other in (device - 1, device + 1, 1, 247) if 1 <= other <= 247]
    others += [255, 0] if section.protocol == "modbus-tcp" else []
    link = trial_link(section, bus.port, timeout=timeout)
    for other in dict.fromkeys(others):
        if other not in taken and probe(link, other) is None:
            found = f"device {other} answers, and no signal uses it"
            if switches:
                return f"{found}; it may be another machine, so read the address off the device"
            return f"{found}; is it device = {other}?"
    for changes in _other_settings(section):
        if section.is_network:
            bus.port.close()  # the last trial may have left the server halfway through a frame
        with suppress(DeviceError):  # the port may refuse these settings
            if probe(trial_link(section, bus.port, timeout=timeout, **changes), device) is None:
                keys = " and ".join(f"{key} = {value!r}" for key, value in changes.items())
                advice = f"it answers with {keys}; change [links.{bus.name}], or the device"
                caution = ". Make sure first that it is the same device" if switches else ""
                return advice.replace("'", '"') + caution
    return None


def _other_settings(section: LinkSection) -> Iterator[dict[str, Any]]:
    trials: list[dict[str, Any]] = [{"protocol": protocol} for protocol in NETWORK_PROTOCOLS]
    if not section.is_network:
        trials = [{"protocol": "modbus-rtu", "data_bits": 8}, {"protocol": "modbus-ascii"}]
        trials += [{"protocol": "modbus-ascii", **form} for form in SEVEN_BITS]
        rates = dict.fromkeys((section.baud, *BAUD_RATES[:3]))
        trials += [{"baud": baud, "parity": parity} for baud in rates for parity in PARITIES]
        trials += [{"stop_bits": 2}, *([] if "://" in section.address else [{"rts": "high"}])]
    for trial in trials:
        if changes := {key: new for key, new in trial.items() if new != getattr(section, key)}:
            yield changes
