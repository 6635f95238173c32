"""Stand-ins for valves and relays, written from their manuals and not from the profiles."""

from simulators.instruments.modbus_device import ModbusDevice
from simulators.instruments.transmitters import Keys, picked
from simulators.instruments.units import seconds


def add_watchdog(device: ModbusDevice, name: str, keys: Keys) -> None:
    """The output drops to zero when the device has not been written to for too long."""
    if "watchdog" in keys:
        field = device.mounting.field
        limit = seconds(keys["watchdog"])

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
