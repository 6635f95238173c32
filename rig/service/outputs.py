"""Writing the outputs, and making sure of the safe state."""

import time

from rig.control.values import Outputs
from rig.service.hardware import Hardware

_RETRY_PAUSE = 0.05


def write(hardware: Hardware, outputs: Outputs) -> None:
    hardware.command({name: float(getattr(outputs, name)) for name in Outputs.__slots__})


def make_safe(hardware: Hardware, patience: float) -> bool:
    """Command the safe state. True if the pump's switch confirms it within `patience`."""
    give_up = time.monotonic() + patience
    before = hardware.readings().get("pump")
    while True:
        write(hardware, Outputs())
        settled = hardware.wait(max(give_up - time.monotonic(), _RETRY_PAUSE))
        pump = hardware.readings().get("pump")
        # An "off" from before the command proves nothing while a start may still be on the wire.
        if pump and pump.value == 0 and (settled or pump != before):
            return True
        if time.monotonic() >= give_up:
            return False
        time.sleep(_RETRY_PAUSE)
