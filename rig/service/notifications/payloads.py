"""What is published. The keys are a public format."""

from typing import Any

from rig.control.values import Event, Step
from rig.storage.export import utc


def state(name: str, step: Step, at: float) -> dict[str, Any]:
    return {
        "name": name,
        "at": utc(at),
        "phase": step.phase,
        "mode": step.recipe.mode,
        "pump": step.outputs.pump,
        "valve": step.outputs.valve,
        "inlet_pressure_pa": step.readings["inlet_pressure"].value,
        "estimate": step.estimate.as_json() if step.estimate else None,
    }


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
    return {"name": name, "at": utc(at), "kind": event.kind, "code": event.code, "text": event.text}
