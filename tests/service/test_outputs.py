"""The safe state, against devices that answer late, never, or with old news."""

import pytest

from drivers.reading import PolledReading
from rig.control.values import Outputs
from rig.service import outputs
from rig.signals import OUTPUTS

SAFE = dict.fromkeys(OUTPUTS, 0.0) | {"vent": 1.0}


class Devices:
    """The hardware and the clock. Each wait brings the next of `replies`; None times out."""

    def __init__(self, known, *replies):
        self.signals, self._replies = frozenset(known), list(replies)
        self._known = {name: PolledReading(v, -1.0) for name, v in known.items() if v is not None}
        self.time, self.commands, self.waits, self.polls = 100.0, [], [], 0

    def command(self, values):
        self.commands.append(dict(values))

    def poll(self):
        self.polls += 1

    def readings(self):
        return dict(self._known)

    def wait(self, seconds):
        self.waits.append(round(seconds, 6))
        reply = self._replies.pop(0) if self._replies else None
        if reply is None:
            self.time += seconds
            return False
        self._known |= {n: PolledReading(v, self.time) for n, v in reply.items() if n != "busy"}
        return "busy" not in reply

    def now(self):
        return self.time

    def sleep_until(self, moment):
        self.time = moment

    def await_wire(self, wait, seconds):
        return wait(seconds)


def make_safe(devices, patience=2.0):
    return outputs.make_safe(devices, patience, devices)


def test_the_default_outputs_are_the_safe_state():
    devices = Devices({})
    outputs.write(devices, Outputs())
    outputs.write(devices, Outputs(pump=True, speed=0.5, vent=False))
    assert devices.commands == [SAFE, SAFE | {"pump": 1.0, "speed": 0.5, "vent": 0.0}]


def test_the_safe_state_is_sent_again_until_the_pump_confirms_it():
    devices = Devices({"pump": 1.0}, {"pump": None}, {"pump": 1.0}, {"pump": 0.0})
    assert make_safe(devices)
    assert devices.commands == [SAFE] * 3


@pytest.mark.parametrize("known", [0.0, 1.0, None], ids=["off before", "on", "never heard"])
def test_a_switch_that_is_silent_now_has_confirmed_nothing(known):
    devices = Devices({"pump": known})
    assert not make_safe(devices) and devices.time == 102


def test_an_old_off_counts_once_nothing_is_left_on_the_wire():
    assert make_safe(Devices({"pump": 0.0}, {}))


def test_a_new_off_counts_while_another_device_holds_up_the_wire():
    assert make_safe(Devices({"pump": 0.0}, {"pump": 0.0, "busy": True}))


def test_with_no_patience_the_command_still_gets_a_moment():
    devices = Devices({"pump": 1.0})
    assert not make_safe(devices, 0.0) and devices.waits[0] > 0


def test_a_rig_that_is_only_observed_has_nothing_to_confirm():
    devices = Devices({"beacon": 1.0})
    assert make_safe(devices) and devices.commands == [SAFE]
    assert outputs.await_the_rest(devices, 5.0, devices) == []


def test_valves_and_setpoints_are_polled_until_they_are_safe():
    known = {"pump": 0.0, "regulator": 2e5, "vent": 0.0, "wash": None, "inlet_pressure": 1.0}
    devices = Devices(known, {"regulator": 0.0}, {"vent": 1.0, "wash": 0.0})
    assert outputs.await_the_rest(devices, 5.0, devices) == []
    assert devices.polls == 2


def test_those_that_never_confirm_are_named():
    devices = Devices({"pump": 0.0, "vent": 0.0, "wash": None})
    assert outputs.await_the_rest(devices, 5.0, devices) == ["vent", "wash"]
