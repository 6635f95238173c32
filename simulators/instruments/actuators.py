"""Stand-ins for valves, relays and drives, written from their manuals and not from the profiles."""

from simulators.instruments.modbus_device import ModbusDevice
from simulators.instruments.transmitters import Keys, picked
from simulators.instruments.units import seconds


def add_watchdog(device: ModbusDevice, name: str, keys: Keys) -> None:
    """The output drops to zero when the device has not been written to for too long."""
    if "watchdog" in keys:
        field, limit = device.mounting.field, seconds(keys["watchdog"])

        def expire() -> None:
            if field.time - device.written_at > limit and field.read(name):
                field.write(name, 0.0)

        device.timers.append(expire)


def belimo(device: ModbusDevice, name: str, keys: Keys) -> None:
    device.functions = {3, 6}
    percent = {"table": "holding", "scale": 0.01, "unit": "%"}
    if name == "valve_position":
        device.add_input(name, percent | {"register": 4})
        return
    device.add_output(name, percent | {"register": 0})
    device.has_status = True
    add_watchdog(device, name, keys)
    timeout = round(seconds(keys.get("watchdog", "0 s")))
    device.add_constants("holding", {1: 0, 2: 0, 3: 1, 105: 0, 106: 10000, 118: 1})
    device.add_constants("holding", {108: int(timeout > 0), 109: min(timeout, 3600)})

    def malfunctions() -> list[int]:
        return [1 << 2 if device.mounting.suffers("device-fault") else 0]

    device.add("holding", 104, malfunctions)


def waveshare_output(device: ModbusDevice, name: str, keys: Keys) -> None:
    device.functions = {3, 6, 16}
    channel = keys.get("register", keys.get("channel", 1) - 1)
    own = {"table": "holding", "register": channel, "scale": 0.001, "unit": "mA"}
    device.add_output(name, own | picked(keys, "span", "scale", "offset", "unit", "unit_size"))
    device.add_constants("holding", dict.fromkeys(range(8), 0))


def waveshare_relay(device: ModbusDevice, name: str, keys: Keys) -> None:
    channel = keys.get("register", keys.get("channel", 1) - 1)
    own = {"table": "coil", "register": channel}
    device.add_output(name, own | picked(keys, "on_value", "off_value"))
    device.add_constants("coil", dict.fromkeys(range(8), 0))


_DISABLED, _READY, _SWITCHED_ON, _RUNNING, _FAULTED = 0x40, 0x21, 0x23, 0x27, 0x08


class Altivar:
    """An ATV312 that insists on the sequence 6, 7, 15, and holds a fault until it is reset."""

    def __init__(self, device: ModbusDevice, name: str, keys: Keys) -> None:
        device.functions, device.read_limit, device.has_status = {3, 6, 16}, 29, True
        self._device, self._name = device, name
        self._timeout = seconds(keys.get("watchdog", "10 s"))
        self._state, self._command, self._reference = _DISABLED, 0, 0
        self._is_commanded = False
        device.add("holding", 8501, lambda: [self._command], self._obey)
        device.add("holding", 8502, lambda: [self._reference], self._set_reference)
        device.add("holding", 3201, lambda: [0x0200 | self._state])
        device.add("holding", 3202, lambda: [self._reference * (self._state == _RUNNING)])
        device.add_constants("holding", {6005: min(round(10 * self._timeout), 0xFFFF), 7010: 1})
        device.timers.append(self._watch)

    def _watch(self) -> None:
        mounting = self._device.mounting
        unasked_for = mounting.field.time - self._device.asked_at
        if mounting.suffers("device-fault") or (self._is_commanded and unasked_for > self._timeout):
            self._enter(_FAULTED)

    def _set_reference(self, words: list[int]) -> None:
        (self._reference,) = words
        self._enter(self._state)

    def _obey(self, words: list[int]) -> None:
        before, (self._command,) = self._command, words
        self._is_commanded = True
        if self._state == _FAULTED:
            if self._command & ~before & 0x80:
                self._enter(_DISABLED)
        elif self._command & 0x06 != 0x06:
            self._enter(_DISABLED)
        elif not self._command & 0x01:
            self._enter(_READY)
        elif self._state != _DISABLED:
            self._enter(_RUNNING if self._command & 0x08 else _SWITCHED_ON)

    def _enter(self, state: int) -> None:
        self._state = state
        self._device.mounting.field.write(
            self._name, float(state == _RUNNING and self._reference > 0)
        )
