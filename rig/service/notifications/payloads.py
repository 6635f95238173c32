"""What is published. The keys are a public format."""

from collections.abc import Mapping
from typing import Any

from rig.control.values import Event, Step
from rig.service.status import readings_json
from rig.signals import SIGNALS, Role, Signal, named
from rig.text.json_text import finite, utc


def state(name: str, step: Step, at: float, rows: Mapping[str, Signal] = SIGNALS) -> dict[str, Any]:
    """An output or a reading that the rig lacks is null."""
    readings = readings_json({name: reading.value for name, reading in step.readings.items()}, rows)
    commanded = {
        SIGNALS[output].json_key: step.outputs[output] if output in step.readings else None
        for output in ("pump", *named(Role.ACTUATOR))
    }
    values = {
        "name": name,
        "at": utc(at),
        "phase": step.phase,
        "mode": step.recipe.mode,
        "product": step.product,
        **commanded,
        "inlet_pressure_pa": readings.get("inlet_pressure_pa"),
        "readings": readings,
        "estimate": step.estimate.as_json() if step.estimate else None,
    }
    return dict(finite(values))


def alarms(step: Step) -> list[dict[str, Any]]:
    return [
        {
            "code": alarm.code,
            "priority": alarm.priority,
            "text": alarm.text,
            "advice": alarm.advice,
            "active": alarm.active,
            "acknowledged": alarm.acknowledged,
            "shelved": alarm.shelved_until is not None,
        }
        for alarm in step.alarms
    ]


def event(name: str, event: Event, at: float) -> dict[str, Any]:
    return {
        "name": name,
        "at": utc(at),
        "kind": event.kind,
        "code": event.code,
        "text": event.text,
        "priority": event.priority,
    }
