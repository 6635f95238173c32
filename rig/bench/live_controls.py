"""What `rig simctl` can do to a running simulator."""

import re
from collections.abc import Iterable, Mapping, Sequence
from operator import methodcaller
from typing import Any, get_args

from pydantic import ValidationError

from rig.bench.live_plant import LivePlant
from rig.bench.scenarios import as_in_a_rig_file
from rig.config.problems import describe, suggestion
from rig.errors import InputError
from simulators.instruments.faults import Fault, Kind
from simulators.instruments.rack import Rack
from simulators.instruments.sensors import Signal
from simulators.presses.scenario import PressScenario
from simulators.scenarios.events import KINDS, Event
from simulators.scenarios.scenario import Scenario

_KINDS = (*KINDS, *get_args(Kind))
_STRIDE = 60.0  # s of a long step, between two looks at whether the simulator is ending


def read_fault(text: str) -> Event | Fault:
    """From KIND[:TARGET][,KEY=VALUE...]."""
    head, *settings = text.split(",")
    kind, target = _kind_and_target(head)
    keys: dict[str, Any] = {"kind": kind}
    keys |= {key.strip(): value for key, _, value in (one.partition("=") for one in settings)}
    model: type[Event | Fault] = Event if kind in KINDS else Fault
    if target:
        keys["signal" if model is Event or target in get_args(Signal) else "link"] = target
    elif model is Fault:
        raise InputError(f"{text!r} names no signal or link, as silent:pump does")
    try:
        return model.model_validate(keys, context=as_in_a_rig_file)
    except ValidationError as error:
        raise InputError("; ".join(describe(error, model))) from None


def with_events(
    scenario: Scenario | PressScenario, events: Sequence[Event]
) -> Scenario | PressScenario:
    """Refuses an event that this rig cannot have."""
    changed = scenario.model_copy(update={"events": (*scenario.events, *events)})
    try:
        return type(changed).model_validate(changed)
    except ValidationError as error:
        problem = describe(error, type(changed))[0]
        raise InputError(re.sub(r"^events\.\d+(\.signal)?: ", "", problem)) from None


def _kind_and_target(text: str) -> tuple[str, str]:
    kind, _, target = text.partition(":")
    if kind not in _KINDS:
        raise InputError(f"{kind!r} is not a fault; {suggestion(kind, _KINDS)}")
    return kind, target


class LiveControls:
    def __init__(self, plant: LivePlant, rack: Rack | None, wire_faults: Sequence[Fault]) -> None:
        """There is no rack behind OPC UA. `wire_faults` are those that it was started with."""
        self._plant = plant
        self._rack = rack
        self._first_faults = self._wire_faults = tuple(wire_faults)
        self.is_ending = False

    @property
    def was_troubled(self) -> bool:
        """Whether anything went wrong on purpose, so that the best cannot be asked for."""
        return self._plant.was_troubled or bool(self._first_faults)

    def answer(self, request: Mapping[str, Any]) -> dict[str, Any]:
        plant = self._plant
        value = request.get("value", "")
        match request["ask"]:
            case "pause" | "resume" as action:
                plant.pause(action == "pause")
            case "speed":
                plant.speed = float(value)
            case "step":
                self._step(float(value))
            case "reset":
                plant.reset()
                self._set_wire_faults(self._first_faults)
            case "clean":
                plant.world.clean()
            case "fault":
                self._cause(read_fault(value))
            case "mend":
                self._mend(value)
            case "end":
                self.is_ending = True
        faults: list[Event | Fault] = [*plant.world.present_faults(), *self._present_wire_faults()]
        return {
            "time_s": plant.time,
            "paused": plant.is_paused,
            "speed": plant.speed,
            "faults": [_name(fault) for fault in faults],
        }

    def _set_wire_faults(self, faults: Iterable[Fault]) -> None:
        self._wire_faults = tuple(faults)
        if self._rack:
            self._rack.clear()
            for fault in self._wire_faults:
                self._rack.schedule(fault)

    def _present_wire_faults(self) -> list[Fault]:
        return [fault for fault in self._wire_faults if fault.is_due(self._plant.time)]

    def _step(self, seconds: float) -> None:
        self._plant.pause()
        while seconds > 0 and not (self.is_ending or self._plant.has_ended):
            self._plant.advance(min(seconds, _STRIDE))
            seconds -= _STRIDE
        if self._rack:
            self._rack.tick()

    def _cause(self, fault: Event | Fault) -> None:
        plant = self._plant
        if fault.model_fields_set & {"at", "cycle"}:
            raise InputError("it strikes now, so it takes no time; leave out at and cycle")
        if isinstance(fault, Event):
            with_events(plant.scenario, [fault])
            plant.disturb(methodcaller("apply", fault))
        elif self._rack:
            fault = fault.model_copy(update={"at": plant.time})
            self._rack.schedule(fault)
            self._wire_faults += (fault,)
        else:
            raise InputError(f"{fault.kind} is a fault of Modbus or a serial line, not of OPC UA")
        plant.was_troubled = True

    def _mend(self, text: str) -> None:
        kind, target = _kind_and_target(text) if text else ("", "")
        mended = self._plant.disturb(methodcaller("mend", kind or None, target or None))
        ended = [
            fault
            for fault in self._present_wire_faults()
            if kind in ("", fault.kind) and target in ("", fault.signal, fault.link)
        ]
        if ended:
            self._set_wire_faults(fault for fault in self._wire_faults if fault not in ended)
        if kind in KINDS and not Event.model_construct(kind=kind).can_be_mended:
            raise InputError(f"{kind} cannot be mended; clean the filter, or reset the plant")
        if text and not (mended or ended):
            raise InputError(f"there is no {text} to mend")


def _name(fault: Event | Fault) -> str:
    target = fault.signal or (fault.link if isinstance(fault, Fault) else None)
    return f"{fault.kind}:{target}" if target else fault.kind
