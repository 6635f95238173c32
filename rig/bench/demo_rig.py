"""The simulated rig behind the demo's dashboard: its control thread, its speed and its faults."""

import threading
import time
from typing import Any

from rig.bench.simulated_rig import PlantClock, SimulatedRig
from rig.control.values import Phase
from rig.service.service import Service
from simulators.instruments.faults import Kind
from simulators.presses.scenario import PressScenario
from simulators.scenarios.events import KINDS, Event

# Each is offered on a rig that has the signal named with it.
_PLANT_FAULTS: dict[str, tuple[str | None, dict[str, Any]]] = {
    "The feed tank runs dry": (None, {"kind": "feed-out"}),
    "The line blocks": (None, {"kind": "blocked-line"}),
    "The valve seizes": ("valve", {"kind": "seized-valve"}),
    "The drive ignores its speed": ("speed", {"kind": "frozen", "signal": "speed"}),
    "The regulator sticks": ("regulator", {"kind": "frozen", "signal": "regulator"}),
    "The body feed is lost": (None, {"kind": "body-feed-lost"}),
}
_WIRE_FAULTS: dict[str, tuple[Kind, str]] = {
    "The flowmeter fails": ("device-fault", "filtrate_flow"),
    "The scale is unplugged": ("link-down", "filtrate_mass"),
    "The gauges' cable is cut": ("link-down", "inlet_pressure"),
    "The gauge's cable is cut": ("link-down", "outlet_pressure"),
}
_DAMAGE = {"The cloth blinds": "blinding", "The cake cracks": "crack"}
"""Only a cleaning mends these."""
_PACE_WINDOW = 2.0
_KEEPING_UP = 0.9  # of the speed that was asked for; a smaller lag is not shown


class DemoRig:
    def __init__(self, simulated: SimulatedRig, clock: PlantClock, speed: float) -> None:
        self._world = simulated.world
        self._rack = simulated.rack
        self._clock = clock
        self._present: set[str] = set()
        self._reached = float("inf")
        self.speed = speed
        self.failure: Exception | None = None

    @property
    def pace(self) -> float:
        keeping_up = self._reached >= _KEEPING_UP * self.speed
        return self.speed if keeping_up else float(f"{self._reached:.2g}")

    def faults(self) -> dict[str, bool]:
        signals = {None, *self._world.scenario.signals}
        if "inlet_pressure" in signals:  # both gauges are on one cable
            signals.discard("outlet_pressure")
        scenario = self._world.scenario
        kinds = scenario.events_taken if isinstance(scenario, PressScenario) else KINDS
        offered = [
            *(
                name
                for name, (signal, keys) in _PLANT_FAULTS.items()
                if signal in signals and keys["kind"] in kinds
            ),
            *(name for name, (_, signal) in _WIRE_FAULTS.items() if signal in signals),
            *_DAMAGE,
        ]
        return {name: name in self._present for name in offered}

    def toggle(self, fault: str) -> None:
        if fault in _DAMAGE:
            self._world.apply(Event.of(_DAMAGE[fault]))
            return
        mend = fault in self._present
        self._present ^= {fault}
        if fault in _WIRE_FAULTS:
            (self._rack.clear if mend else self._rack.cause)(*_WIRE_FAULTS[fault])
        elif mend:
            self._world.mend(**_PLANT_FAULTS[fault][1])
        else:
            self._world.apply(Event.of(**_PLANT_FAULTS[fault][1]))

    def control(self, service: Service, ended: threading.Event) -> None:
        """Run the rig until `ended` is set. Sets it too, however this thread ends."""
        clock = self._clock
        began = time.monotonic()
        plant_began = clock.now()
        try:
            while not ended.is_set():
                if clock.speed != self.speed:
                    clock.speed = self.speed
                    self._reached = float("inf")
                    began = time.monotonic()
                    plant_began = clock.now()
                step = service.tick()
                is_new_start = step.phase is Phase.STARTING and step.cycle_time is None
                if is_new_start and not (self._world.is_clean or self._world.plc):
                    self._world.clean()
                if (elapsed := time.monotonic() - began) > _PACE_WINDOW:
                    self._reached = (clock.now() - plant_began) / elapsed
                    began = time.monotonic()
                    plant_began = clock.now()
        except Exception as error:
            self.failure = error
        finally:
            ended.set()
