"""What clients are told about the rig."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from sqlalchemy import Engine

from drivers.reading import Reading
from rig.config.rig_file import RigFile
from rig.control.values import Step
from rig.estimation.estimate import Finding


class Feed:
    def __init__(
        self, rig: RigFile, engine: Engine, instruments: Callable[[], Mapping[str, Reading]]
    ) -> None:
        self._config, self._engine, self._instruments = rig.config, engine, instruments
        self._step: Step | None = None

    def observe(self, step: Step) -> None:
        self._step = step

    def faults(self) -> list[Finding]:
        return []

    def answer(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """The reply to a question such as {"ask": "status"}. Called on a client's thread."""
        if request["ask"] != "status":
            raise ValueError(f"unknown question {request['ask']!r}")
        step = self._step
        if step is None:
            return {"name": self._config.name, "phase": "idle", "estimate": None, "alarms": []}
        flow = step.estimate.flow if step.estimate and step.sample else None
        return {
            "name": self._config.name,
            "phase": step.phase,
            "time_s": step.sample.time if step.sample else None,
            "flux_m_per_s": None if flow is None else flow / self._config.filter.area,
            "inlet_pressure_pa": step.readings["inlet_pressure"].value,
            "estimate": step.estimate.as_json() if step.estimate else None,
            "alarms": [asdict(alarm) for alarm in step.alarms],
        }
