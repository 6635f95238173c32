"""Stand-ins for measuring instruments, written from their manuals and not from the profiles.

Each takes from the rig file only what can be set in the real device, so a wrong key gives a
wrong reading here too.
"""

import math
from collections.abc import Mapping
from typing import Any

from simulators.instruments.modbus_device import ModbusDevice
from simulators.instruments.registers import Encoding
from simulators.instruments.units import unit_size

Keys = Mapping[str, Any]

_UNIT = ("unit", "unit_size")
_PRESSURE = ("reference", "atmosphere")
_FLOAT = {"table": "holding", "type": "float32"}


def picked(keys: Keys, *names: str) -> dict[str, Any]:
    return {name: keys[name] for name in names if name in keys}


def _unit_code(name: str, keys: Keys, codes: Mapping[str, int]) -> int:
    size = unit_size(name, keys)[0]
    matching = (c for u, c in codes.items() if math.isclose(unit_size(name, {"unit": u})[0], size))
    return next(matching, 99)


def _add_status(device: ModbusDevice, address: int, when_failed: int, when_well: int = 0) -> None:
    device.has_status = True
    suffers = device.mounting.suffers
    device.add("holding", address, lambda: [when_failed if suffers("device-fault") else when_well])


def keller(device: ModbusDevice, name: str, keys: Keys) -> None:
    device.functions = {3}
    device.read_limit = 4
    own = (
        {"register": 8, "unit": "degC"} if name == "temperature" else {"register": 2, "unit": "bar"}
    )
    device.add_input(name, _FLOAT | own | picked(keys, *_PRESSURE))
    if name != "temperature":
        is_absolute = keys.get("reference") == "absolute"
        suffers = device.mounting.suffers
        device.add("holding", 521, lambda: [1 if suffers("sealed-gauge") else 2 * is_absolute])
    device.missing_on_other_model = {521, 524}
    _add_status(device, 524, when_failed=0b10010)


def qdw90a(device: ModbusDevice, name: str, keys: Keys) -> None:
    device.functions = {3, 6}
    device.read_limit = 20
    is_level = name == "filtrate_level"
    codes = {"m": 16, "cm": 17, "mm": 18}
    if not is_level:
        codes = {"MPa": 0, "kPa": 1, "Pa": 2, "bar": 3, "mbar": 4, "psi": 6}
    full_scale = (10 if is_level else 1.6e6) / unit_size(name, keys)[0]
    places = min(max(math.floor(math.log10(32000 / full_scale)), 0), 4)
    own = {"table": "holding", "register": 4, "type": "int16", "scale": 10.0**-places}
    device.add_input(name, own | picked(keys, *_UNIT, *_PRESSURE))
    code = _unit_code(name, keys, codes)
    device.add_constants("holding", {0: keys.get("device", 1), 1: 3, 2: code, 3: places})


def promag(device: ModbusDevice, name: str, keys: Keys) -> None:
    device.functions = {3, 4}
    device.read_limit = 2
    own = (
        _FLOAT | {"register": 2009 - 1, "order": "CDAB"} | picked(keys, *_UNIT, "order", "register")
    )
    codes = {
        f"{volume}/{time}": 4 * row + column
        for row, volume in {2: "m3", 4: "l", 3: "ml", 5: "hl"}.items()
        for column, time in enumerate(("s", "min", "h", "day"))
    }
    order = ("DCBA", "ABCD", "BADC", "CDAB").index(own["order"])
    for table in ("holding", "input"):
        device.add_input(name, own | {"table": table})
        integers = {2103 - 1: _unit_code(name, keys, codes), 4915 - 1: order}
        shift = 8 if own["order"] in ("DCBA", "BADC") else 0
        device.add_constants(table, {address: word << shift for address, word in integers.items()})


def mag_6000(device: ModbusDevice, name: str, keys: Keys) -> None:
    device.functions = {1, 3, 5, 16}
    register = 3022 if name == "filtrate_volume" else 3002
    device.add_input(name, _FLOAT | {"register": register} | picked(keys, *_UNIT))
    suffers = device.mounting.suffers
    device.add("holding", 3200, lambda: [2 * bool(suffers("error-pending"))])
    device.add_constants("holding", {602: 24})
    _add_status(device, 601, when_failed=0, when_well=0xFF)


def krohne(device: ModbusDevice, name: str, keys: Keys) -> None:
    own = {"table": "input", "type": "float32", "unit": "m3/s"} | picked(keys, "order")
    for address in (30002, 2):
        device.add_input(name, own | {"register": address})
    device.add_constants("holding", {50004: 1 if own.get("order", "ABCD") == "ABCD" else 2})


def tuf_2000m(device: ModbusDevice, name: str, keys: Keys) -> None:
    device.functions = {3, 6}
    number, unit = (115, "m3") if name == "filtrate_volume" else (1, "m3/h")
    device.add_input(name, _FLOAT | {"register": number - 1, "order": "CDAB", "unit": unit})
    _add_status(device, 72 - 1, when_failed=1 << 3)


def yosemitech(device: ModbusDevice, name: str, keys: Keys) -> None:
    device.functions = {3}
    device.has_status = True
    device.reads_only_whole = True
    encoding = Encoding(name, {"type": "float32", "order": "DCBA", "unit": "NTU"})

    def temperature_turbidity_and_error() -> list[int]:
        error = 0xFF00 if device.mounting.suffers("device-fault") else 0
        return [*encoding.pack(20.0), *encoding.to_words(device.measure(name)), error]

    device.add("holding", 0x2600, temperature_turbidity_and_error, size=5)


def waveshare_input(device: ModbusDevice, name: str, keys: Keys) -> None:
    channel = keys.get("register", keys.get("channel", 1) - 1)
    own = {"table": "input", "register": channel, "scale": 0.001, "unit": "mA"}
    device.add_input(name, own | picked(keys, "span", *_PRESSURE))
    device.add_constants("input", dict.fromkeys(range(8), 0))
    device.add_constants("holding", dict.fromkeys(range(0x1000, 0x1008), 2))


def laumas(device: ModbusDevice, name: str, keys: Keys) -> None:
    device.functions = {3, 16}
    device.read_limit = 32
    device.has_status = True
    encoding = Encoding(name, {"type": "uint32"} | picked(keys, *_UNIT, "scale"))

    def status_gross_and_net() -> list[int]:
        mass = device.measure(name)
        if mass is None or device.mounting.suffers("device-fault"):
            return [1 << 0, 0, 0, 0, 0]
        if math.isinf(mass):
            return [1 << 2, 0, 0, 0, 0]
        magnitude = encoding.to_words(abs(mass))
        return [(1 << 7 | 1 << 8) * (mass < 0), *magnitude, *magnitude]

    device.add("holding", 40007 - 40001, status_gross_and_net, size=5)
