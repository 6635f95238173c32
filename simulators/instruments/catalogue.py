"""Picks the virtual instrument for each device in a rig file."""

from collections.abc import Mapping
from typing import Any

from simulators.instruments.device import Device
from simulators.instruments.faults import Faults
from simulators.instruments.field import Field, Mounting
from simulators.instruments.modbus_device import ModbusDevice
from simulators.instruments.scales import Scale


def devices_on(
    link: str, wiring: Mapping[str, Any], field: Field, faults: Faults
) -> dict[int, Device]:
    by_number: dict[int, dict[str, Any]] = {}
    for name, keys in wiring["signals"].items():
        if keys["link"] == link:
            by_number.setdefault(keys.get("device", 1), {})[name] = keys
    kind = Scale if wiring["links"][link]["protocol"] == "serial" else ModbusDevice
    return {n: kind(Mounting(field, faults, link, signals)) for n, signals in by_number.items()}
