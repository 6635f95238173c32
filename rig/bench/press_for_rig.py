"""The press or Nutsche that a user's rig file describes, with a cake that is made up to suit."""

import math
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from rig.bench.plant_for_rig import own_sections
from rig.bench.stand_ins import plant_signals
from rig.config.problems import describe
from rig.config.rig_file import RigFile
from rig.errors import InputError
from rig.physics.process import Mode, Process
from rig.physics.steps import CycleStep, FilterKind, StepKind
from simulators.instruments.sensors import WHOLE_CYCLE_SIGNALS
from simulators.presses.best import steady_cycle
from simulators.presses.population import Known, random_tables
from simulators.presses.scenario import PressScenario
from simulators.scenarios.scenario import BaseScenario

_MARGIN = 0.015  # the timers leave the cake this much drier than its limit
_TRIES = 3  # to find such a cake
_USUAL_LIMIT = 16e5  # Pa
_USUAL_SHARES = {"feed": 0.6, "squeeze": 0.9, "wash": 0.4, "blow": 0.4}  # of the limit
_USUAL_NUTSCHE_PRESSURE = 2e5


def needs_a_press(rig: RigFile) -> bool:
    """A driven rig that only feeds keeps the plant that has every kind of pump."""
    process = rig.config.process()
    is_observed = rig.config.cycle.mode is Mode.OBSERVE
    has_steps = len(process.steps) > 1 or not WHOLE_CYCLE_SIGNALS.isdisjoint(rig.config.signals)
    return has_steps or (is_observed and process.has_whole_cycle)


def press_for_rig(rig: RigFile, happenings: BaseScenario | None = None) -> PressScenario:
    process = rig.config.process()
    cycle = rig.config.cycle
    if process.kind is FilterKind.OTHER:
        raise InputError(
            f"{rig.path}: filter.kind: the simulator runs steps only on a press or a Nutsche"
        )
    feed = _pressure(process.steps[0], process, cycle.pressure)
    known = Known(
        area=process.area,
        volume=process.chamber_volume or process.charge,
        pressure=feed,
        viscosity=process.viscosity,
        feed_solids=process.feed_solids,
        particle_density=process.particle_density,
        moisture=process.max_moisture,
    )
    kind: Any = process.kind.value
    try:
        drawn = random_tables(0, kind, known, {})
        changes = _stated(rig, process, drawn["steps"][0].get("flow"))
        tables = random_tables(0, kind, known, changes)
        for _ in range(_TRIES if process.max_moisture else 0):
            reached = steady_cycle(PressScenario.model_validate(tables)).moisture
            drier = reached - (process.max_moisture or 0.0) + _MARGIN
            known = replace(known, moisture=min(max((known.moisture or 0.0) - drier, 0.01), 0.95))
            tables = random_tables(0, kind, known, changes)
        tables["rig"] = own_sections(rig)
        if happenings:
            tables |= {"events": happenings.events, "wire_faults": happenings.wire_faults}
        return PressScenario.model_validate(tables)
    except ValidationError as error:
        problem = describe(error, PressScenario)[0]
        raise InputError(f"{rig.path}: cannot be simulated: {problem}") from None


def _stated(rig: RigFile, process: Process, usual_flow: str | None) -> dict[str, Any]:
    cycle = rig.config.cycle
    steps: list[dict[str, Any]] = [
        {
            "kind": step.kind.value,
            "pressure": f"{_pressure(step, process, cycle.pressure)} Pa",
            "numbers": step.plc_steps,
            **({"time": f"{step.time} s"} if step.time else {}),
        }
        for step in process.steps
    ]
    if usual_flow:
        steps[0]["flow"] = f"{process.flow_scale} m3/s" if process.flow_scale else usual_flow
    highest = max(_pressure(step, process, cycle.pressure) for step in process.steps)
    limit = process.max_pressure if math.isfinite(process.max_pressure) else 1.1 * highest
    tables: dict[str, Any] = {
        "name": rig.config.name,
        "driven": cycle.mode is not Mode.OBSERVE,
        "filter": {"max_pressure": f"{max(limit, highest)} Pa"},
        "slurry": {"density": f"{process.density} kg/m3"},
        "steps": steps,
    }
    if process.kind is FilterKind.MEMBRANE_PRESS:
        tables["filter"]["min_fill"] = f"{100 * process.min_fill} %"
    if cycle.downtime:
        tables["downtime"] = f"{cycle.downtime} s"
    if signals := plant_signals(rig):
        tables["instruments"] = {"signals": signals}
    return tables


def _pressure(step: CycleStep, process: Process, held: float | None) -> float:
    if step.kind is StepKind.FEED and process.pump and math.isfinite(process.supply.most_pressure):
        return process.supply.most_pressure
    if stated := step.pressure or (held if step.kind is StepKind.FEED else None):
        return stated
    if process.kind is FilterKind.NUTSCHE:
        return min(_USUAL_NUTSCHE_PRESSURE, _USUAL_SHARES["squeeze"] * process.max_pressure)
    return _USUAL_SHARES[step.kind.value] * min(process.max_pressure, _USUAL_LIMIT)
