"""Every signal in one Modbus device, for other people's controllers. No address ever moves."""

from collections.abc import Iterable
from typing import Any

from simulators.instruments.modbus_device import ModbusDevice
from simulators.instruments.registers import Encoding

LINK = "plant"
DEVICE = 1
MARK = "has_plain_map"
"""A link with this key gets the clock's registers, and zeros between those of its signals."""
PLANT_TIME = "plant_time"
ADVANCE = "advance"


def _measured(register: int, unit: str) -> dict[str, Any]:
    return {"table": "input", "register": register, "type": "float32", "unit": unit}


def _set(register: int, scale: float, unit: str) -> dict[str, Any]:
    return {
        "table": "holding",
        "register": register,
        "type": "uint16",
        "scale": scale,
        "unit": unit,
    }


_CONTACTS = ("ready", "running", "closed")
_COILS = ("pump", "recirculation", "wash", "beacon", "heartbeat", "vent", "squeeze", "blow")
PLACES: dict[str, dict[str, Any]] = {
    PLANT_TIME: _measured(0, "s"),
    "pump_pressure": _measured(2, "bar"),
    "inlet_pressure": _measured(4, "bar"),
    "outlet_pressure": _measured(6, "bar"),
    "feed_flow": _measured(8, "m3/h"),
    "filtrate_flow": _measured(10, "m3/h"),
    "filtrate_mass": _measured(12, "kg"),
    "filtrate_level": _measured(14, "m"),
    "filtrate_volume": _measured(16, "m3"),
    "temperature": _measured(18, "degC"),
    "turbidity": _measured(20, "NTU"),
    "valve_position": _measured(22, "%"),
    "squeeze_pressure": _measured(24, "bar"),
    "conductivity": _measured(26, "mS/cm"),
    "feed_density": _measured(28, "kg/m3"),
    "step": {"table": "input", "register": 30, "type": "uint16"},
    **{name: {"table": "discrete", "register": at} for at, name in enumerate(_CONTACTS)},
    **{name: {"table": "coil", "register": at} for at, name in enumerate(_COILS)},
    "valve": _set(0, 0.01, "%"),
    "speed": _set(1, 0.01, "%"),
    "regulator": _set(2, 0.001, "bar"),
    "dosing": _set(3, 0.01, "%"),
    ADVANCE: _set(100, 0.01, "s"),
}
_SIZES = {"input": 31, "discrete": len(_CONTACTS), "coil": len(_COILS), "holding": 4}


def plain_wiring(signals: Iterable[str], link: dict[str, Any]) -> dict[str, Any]:
    placed = {name: {"link": LINK, "device": DEVICE, **PLACES[name]} for name in signals}
    return {"links": {LINK: link | {MARK: True}}, "signals": placed}


def complete(device: ModbusDevice) -> None:
    field = device.mounting.field
    clock = Encoding(PLANT_TIME, {"type": "float32"})
    device.add("input", 0, lambda: clock.pack(field.time), size=clock.size)

    def advance(words: list[int]) -> None:
        field.write(ADVANCE, words[0] * PLACES[ADVANCE]["scale"])

    device.add("holding", PLACES[ADVANCE]["register"], [0].copy, advance)
    for table, size in _SIZES.items():
        taken = {
            keys["register"] + word
            for name, keys in PLACES.items()
            if keys["table"] == table and (name == PLANT_TIME or name in device.mounting.signals)
            for word in range(2 if keys.get("type") == "float32" else 1)
        }
        for register in set(range(size)) - taken:
            device.add(table, register, [0].copy, lambda _: None)
