"""Writing the outputs, and making sure of the safe state."""

from collections.abc import Sequence

from rig.control.values import Outputs
from rig.service.clock import Clock
from rig.service.hardware import Hardware
from rig.signals import OUTPUTS, Role, named, outputs_among

_RETRY_PAUSE = 0.05  # s, so that a link that fails at once is not tried without rest
_SAFE = Outputs()
_BY_HAND = {
    "pump": "The pump's switch does not answer. It may be running: stop it by hand.",
    "dosing": "The dosing pump does not answer. It may be running: stop it by hand.",
    "vent": "The vent does not answer. Vent the filter by hand before opening it.",
}


def write(hardware: Hardware, outputs: Outputs) -> None:
    names = (*OUTPUTS, *outputs_among(hardware.signals))
    hardware.command({name: float(outputs[name]) for name in names})


def make_safe(hardware: Hardware, patience: float, clock: Clock) -> bool:
    """Command the safe state. True if the pump's switch confirms it within `patience`.

    A rig that is only observed has no such switch, and nothing to confirm.
    """
    give_up = clock.now() + patience
    before = hardware.readings().get("pump")
    while True:
        write(hardware, _SAFE)
        settled = clock.await_wire(hardware.wait, max(give_up - clock.now(), _RETRY_PAUSE))
        if "pump" not in hardware.signals:
            return True
        pump = hardware.readings().get("pump")
        # An "off" from before the command proves nothing while a start may still be on the wire.
        if pump and pump.value == 0 and (settled or pump != before):
            return True
        if clock.now() >= give_up:
            return False
        clock.sleep_until(clock.now() + _RETRY_PAUSE)


def await_the_rest(hardware: Hardware, patience: float, clock: Clock) -> list[str]:
    """After `make_safe`: the outputs that have not confirmed their safe value within `patience`.

    A device that was silent is sent its command when it is next polled.
    """
    give_up = clock.now() + patience
    while (unsafe := _unsafe(hardware)) and (left := give_up - clock.now()) > 0:
        hardware.poll()
        clock.await_wire(hardware.wait, left)
        clock.sleep_until(clock.now() + _RETRY_PAUSE)
    return unsafe


def unconfirmed_text(names: Sequence[str]) -> str:
    """For outputs that have not confirmed their safe value."""
    return " ".join(
        _BY_HAND.get(name, f"The {name} output does not confirm that it is off. See to it by hand.")
        for name in names
    )


def _unsafe(hardware: Hardware) -> list[str]:
    confirmed = {name: reading.value for name, reading in hardware.readings().items()}
    return [
        name
        for name in named(Role.SWITCH, Role.ACTUATOR, Role.FEEDER, among=hardware.signals)
        if confirmed.get(name) != _SAFE[name]
    ]
