"""The drivers and the simulated instruments joined in virtual time.

Timeouts cost nothing, and a busy machine cannot make a reply late.
"""

from contextlib import ExitStack, closing

import pytest

from drivers.ports import LineSettings
from rig.bench.stand_ins import wiring_of
from rig.service.hardware import Hardware
from simulators.instruments.bus import Conversation
from simulators.instruments.catalogue import bus_for
from simulators.instruments.faults import Fault, Faults
from tests.drivers.rigs import StillPlant, write_rig

KEEP_TIME = (
    "drivers.modbus.link",
    "drivers.modbus.channel",
    "drivers.lines.link",
    "rig.commissioning.line_check",
    "rig.commissioning.probe",
    "rig.commissioning.scan",
    "rig.commissioning.transcript",
    "rig.commissioning.budget",
    "simulators.instruments.bus",
)


class VirtualWire:
    """Serves as the clock and as the port."""

    def __init__(self, folder, signals, link, sections):
        self.plant = StillPlant()
        self.plant.time = 1000.0
        self.rig = write_rig(folder, signals, {"timeout": "200 ms", **link}, **sections)
        wiring = wiring_of(self.rig)
        self.faults = Faults(wiring, self.monotonic, seed=1)
        self.bus = bus_for("bus", wiring, self.plant, self.faults, paced=True)
        self._conversation, self._opened_at, self.openings = None, 0.0, 0
        self._true_line = self._line = self.rig.config.links["bus"].line
        self.sent = []
        self.on_write = lambda frame: None

    def cause(self, kind, signal=None, **keys):
        target = {"signal": signal} if signal else {"link": "bus"}
        self.faults.add(Fault.model_validate({"kind": kind, **target, **keys}))

    def clear(self):
        self.faults.remove(None, None)

    def period(self, seconds=1.0, **outputs):
        """Poll, then command, as the service does. Returns what the poll read."""
        self.sleep(seconds - self.plant.time % seconds + 1e-9)
        self.hardware.poll()
        self.hardware.wait(None)
        readings = self.hardware.readings()
        self.command(**outputs)
        return readings

    def command(self, **outputs):
        self.hardware.command(outputs)
        self.hardware.wait(None)
        return self.hardware.readings()

    def monotonic(self):
        return self.plant.time

    perf_counter = monotonic

    def sleep(self, seconds):
        self.plant.time += seconds
        self.bus.tick()

    def opened_with(self, line: LineSettings):
        self._line = line
        return self

    def set_line(self, line: LineSettings):
        self.opened_with(line)

    @property
    def age(self):
        return self._conversation and self.plant.time - self._opened_at

    def _open(self):
        if self._conversation is None:
            self._conversation, self._opened_at = Conversation(self.bus), self.plant.time
            self.openings += 1

    def write(self, data):
        self._open()
        self.sent.append(data)
        self.on_write(data)
        if self._line == self._true_line:
            self._conversation.hear(data)

    def read(self, timeout):
        self._open()
        ends = self.plant.time + timeout
        while not (data := self._conversation.speak()) and self.plant.time < ends:
            patience = self._conversation.patience()
            left = ends - self.plant.time
            self.sleep(min(left, left if patience is None else patience) + 1e-9)
        return data

    def drain(self):
        return self.read(0) if self._conversation else b""

    def revive(self):
        pass

    def close(self):
        self._conversation = None


@pytest.fixture
def wire(tmp_path, monkeypatch):
    """wire(signals, **link_keys) gives a `VirtualWire` with its `hardware`."""
    with ExitStack() as stack:

        def connect(signals, sections=None, **link):
            virtual = VirtualWire(tmp_path, signals, link, sections or {})
            for module in KEEP_TIME:
                monkeypatch.setattr(f"{module}.time", virtual)
            monkeypatch.setattr(
                "rig.service.instruments.plain_port", lambda link: virtual.opened_with(link.line)
            )
            virtual.hardware = stack.enter_context(
                closing(Hardware(virtual.rig, virtual.monotonic))
            )
            return virtual

        yield connect
