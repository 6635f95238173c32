"""What each event does, and for how long."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from simulators.instruments.sensors import Sensor
from simulators.plant.plant import Plant
from simulators.scenarios.events import KINDS, Event
from simulators.scenarios.field_output import FieldOutput

_MENDED_BY_CLEANING = ("medium_resistance", "new_cake_factor")
_FLAGS = {
    "gap": "silent",
    "stuck-at-zero": "stuck_off",
    "stuck-off": "stuck_off",
    "stuck-on": "stuck_on",
    "frozen": "frozen",
    "reversed": "reversed",
}
_THROUGH_A_CRACK = 0.1  # of the turbidity through a clean medium
_THROUGH_A_TEAR = 0.5  # likewise
_FROM_0_TO_1 = ("ready", "running", "closed", "valve_position")


@dataclass
class _Transition:
    """An attribute on its way from `start` to `end`. It returns to `normal` after `lasts`."""

    holder: object
    attribute: str
    normal: float
    start: float
    end: float
    over: float
    lasts: float
    age: float = 0.0

    def advance(self, seconds: float) -> bool:
        """False once there is nothing more to do."""
        self.age += seconds
        if self.age > self.lasts:
            setattr(self.holder, self.attribute, self.normal)
            return False
        share = self.age / self.over if self.age < self.over else 1.0
        setattr(self.holder, self.attribute, self.start * (1 - share) + self.end * share)
        return share < 1 or self.lasts < math.inf


class Disturbances(ABC):
    def __init__(self, devices: Mapping[str, Sensor | FieldOutput]) -> None:
        self._devices = devices
        self._changes: list[_Transition] = []
        self._sound: dict[tuple[object, str], float] = {}
        """What each attribute was before any event changed it."""
        self._changed_by: dict[tuple[object, str], Event] = {}

    def advance(self, seconds: float) -> bool:
        """True if a change has come to its end."""
        if not (before := len(self._changes)):
            return False
        self._changes = [change for change in self._changes if change.advance(seconds)]
        return len(self._changes) < before

    def clean(self) -> None:
        self._changes = [c for c in self._changes if c.attribute not in _MENDED_BY_CLEANING]
        for place in [place for place in self._sound if place[1] in _MENDED_BY_CLEANING]:
            del self._sound[place], self._changed_by[place]

    def present(self) -> list[Event]:
        """The events that are at work, and can be mended."""
        moving = {(change.holder, change.attribute) for change in self._changes}
        events = [
            event
            for place, event in self._changed_by.items()
            if event.can_be_mended and (place in moving or getattr(*place) != self._sound[place])
        ]
        return list(dict.fromkeys(events))

    def mend(self, event: Event) -> None:
        for place, cause in self._changed_by.items():
            if cause == event:
                self._changes = [c for c in self._changes if (c.holder, c.attribute) != place]
                setattr(*place, self._sound[place])

    def apply(self, event: Event) -> None:
        if event.signal:
            self._disturb_signal(event, self._devices[event.signal])
        else:
            self._disturb_plant(event)

    @abstractmethod
    def _disturb_plant(self, event: Event) -> None: ...

    def _disturb_signal(self, event: Event, device: Sensor | FieldOutput) -> None:
        factor = event.amount("factor")
        if event.kind == "spikes":
            self._change(event, device, spike_chance=event.amount("share"), spike_factor=factor)
        elif event.kind == "gain":
            self._change(event, device, gain_factor=factor)
        elif event.kind == "offset":
            self._change(event, device, offset=event.amount("by"))
        else:
            if event.kind == "reversed" and isinstance(device, Sensor):
                device.top = event.amount("by") or float(event.signal in _FROM_0_TO_1)
            self._change(event, device, **{_FLAGS[event.kind]: True})

    def _change(self, event: Event, holder: object, **ends: float) -> None:
        lasts = event.amount("lasts") if "lasts" in KINDS[event.kind] else math.inf
        for attribute, end in ends.items():
            normal = start = getattr(holder, attribute)
            self._sound.setdefault((holder, attribute), normal)
            self._changed_by[holder, attribute] = event
            # A later event takes over from one that is still at work on the same thing.
            for earlier in [c for c in self._changes if c.holder is holder]:
                if earlier.attribute == attribute:
                    normal = earlier.normal if earlier.lasts < math.inf else start
                    self._changes.remove(earlier)
            change = _Transition(holder, attribute, normal, start, end, event.amount("over"), lasts)
            if change.advance(0.0):
                self._changes.append(change)


class PlantDisturbances(Disturbances):
    def __init__(self, plant: Plant, devices: Mapping[str, Sensor | FieldOutput]) -> None:
        super().__init__(devices)
        self._plant = plant

    def _disturb_plant(self, event: Event) -> None:
        plant = self._plant
        factor, share, over = (event.amount(key) for key in ("factor", "share", "over"))
        match event.kind:
            case "body-feed-lost" | "frames-full":
                self._change(event, plant, new_cake_factor=factor)
            case "blinding":
                whole = plant.medium_resistance + plant.alpha * plant.cake.load
                blinded = max(plant.medium_resistance + (factor - 1) * whole, 0.0)
                self._change(event, plant, medium_resistance=blinded)
            case "crack":
                plant.cake_factor *= factor
                plant.clarity.breach = _THROUGH_A_CRACK * plant.spec.clarity.cloudy
            case "torn-cloth":
                plant.clarity.tear = _THROUGH_A_TEAR * plant.spec.clarity.cloudy
                plant.cake_factor *= factor
                torn = plant.medium_resistance * factor
                self._change(event, plant, new_cake_factor=factor, medium_resistance=torn)
            case "other-product":
                self._change(event, plant, product_factor=factor)
            case "breakthrough":
                plant.clarity.breach = event.amount("by")
            case "weak-dosing" if plant.body_feed:
                self._change(event, plant.body_feed, strength=factor)
            case "deep-clean":
                plant.set_cloth_age(plant.cloth_age * (1 - plant.spec.cloth.deep_clean))
            case "cloth-changed":
                plant.set_cloth_age(0.0)
            case "feed-out":
                self._change(event, plant.supply, starved_share=1.0)
            case "leak":
                self._change(event, plant, leaking_share=share)
            case "blocked-line":
                self._change(event, plant, blocked_share=share)
            case "temperature-drift":
                self._change(event, plant, temperature=event.amount("to"))
            case "worn-pump":
                self._change(event, plant.supply, strength=factor)
            case "sticking-valve" if plant.valve:
                stiction = event.amount("stiction")
                backlash = event.amount("backlash")
                self._change(event, plant.valve, stiction=stiction, backlash=backlash)
            case "seized-valve" if plant.valve:
                self._change(event, plant.valve, seized=True)
            case "vessel-emptied":
                plant.vessel.drain(over)
            case "vessel-lifted":
                plant.vessel.lift(over, event.amount("handling"))
            case "vessel-swapped":
                plant.vessel.swap(over, event.amount("handling"), share, event.amount("by"))
            case "vessel-knocked":
                plant.vessel.knock(over, share)
