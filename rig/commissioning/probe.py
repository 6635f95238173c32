"""Asks whether a device is there, with one read that changes nothing."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from drivers.modbus.blocks import Block
from drivers.modbus.link import ModbusLink
from drivers.ports import START_UP, HungUp, Port
from drivers.reading import DeviceError
from rig.config.links import LinkSection
from rig.service.instruments import modbus_link

BAUD_RATES = (9600, 19200, 38400, 4800, 57600, 115200)
PARITIES = ("none", "even", "odd")
SEVEN_BITS: tuple[dict[str, Any], ...] = (
    {"data_bits": 7, "parity": "even", "stop_bits": 1},
    {"data_bits": 7, "parity": "none", "stop_bits": 2},
)
"""The two usual forms of Modbus ASCII."""
PROBE_TIMEOUT = 0.12
"""Most devices answer within 100 ms."""


def trial_link(section: LinkSection, port: Port, **changes: Any) -> ModbusLink:
    """On a port that stays open. It lets no late reply pass, since no device is asked twice."""
    section = section.model_copy(update={"guard": 0.0, **changes})
    port.set_line(section.line)
    return modbus_link(section, port, is_trial=True)


def probe(link: ModbusLink, device: int) -> DeviceError | None:
    """None if the device is there. A refusal shows that as well as a value does."""
    try:
        link.read(device, Block("holding", 0))
    except DeviceError as error:
        return error if error.code is None or error.unanswered else None
    return None


def await_start_up(port: Port) -> Callable[[], bool]:
    """Call this before a request. If there is no answer, call the function that it returns.

    That function waits until a device which restarted when the port opened would be up, and says
    whether it is worth asking again.
    """
    up_at = time.perf_counter() + START_UP - (port.age or 0.0)
    was_early = up_at > time.perf_counter()

    def wait() -> bool:
        while (left := up_at - time.perf_counter()) > 0:
            with suppress(HungUp):
                port.read(left)
        return was_early

    return wait
