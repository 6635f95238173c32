"""What real rigs add to the textbook. Each trait is sized to the plant's own plain cycle."""

from collections.abc import Callable

from rig.bench.draws import Curve, Draw, Tables, data_sheet, written
from simulators.scenarios.best_cycle import BestCycle
from simulators.scenarios.scenario import Scenario

SCATTER = {
    "scatter": {"alpha": "5 %", "solids": "3 %", "medium_resistance": "10 %", "fouling": "10 %"}
}


def _pump_curve(plant: Scenario, _: BestCycle, draw: Draw) -> Tables:
    """No pump follows a parabola, and none quite follows its data sheet.

    Half of the rig files have the data sheet, and half a parabola through its ends.
    """
    if plant.pump.kind != "centrifugal":
        return {}
    sheet: Curve = plant.pump.curve
    has_sheet = bool(sheet) or (draw.random() < 0.5 and "pump" not in plant.rig)
    if not sheet:
        last = draw.uniform(0.85, 0.9)
        sheet = data_sheet(draw, plant.pressure_scale, last * plant.flow_scale, 1 - last**2)
    by_flow = draw.gauss(1, 0.02)
    by_head = draw.gauss(1, 0.02)
    real = [(flow * by_flow, head * by_head) for flow, head in sheet]
    changes: Tables = {"pump": {"curve": written(real)}}
    if has_sheet and not plant.plc and "curve" not in plant.rig.get("pump", {}):
        changes["rig"] = {"pump": {"curve": written(sheet)}}
    return changes


def _line(plant: Scenario, _: BestCycle, draw: Draw) -> Tables:
    if plant.pump.supply_pressure:
        return {}
    pressure = min(plant.pressure_scale, plant.filter.max_pressure)
    head, loss = (draw.uniform(0.02, 0.1) * pressure for _ in range(2))
    return {"line": {"static_head": f"{head} Pa", "loss": f"{loss} Pa"}}


def _wander(_: Scenario, __: BestCycle, draw: Draw) -> Tables:
    spread = draw.uniform(3, 8)
    time = draw.log_uniform(2, 15)
    return {"slurry": {"wander": f"{spread} %", "wander_time": f"{time} min"}}


def _settling(plant: Scenario, cycle: BestCycle, draw: Draw) -> Tables:
    mean_flux = cycle.volume / (plant.filter.area * cycle.time)
    return {"slurry": {"settling_velocity": f"{draw.log_uniform(0.02, 0.25) * mean_flux} m/s"}}


def _blinding(_: Scenario, cycle: BestCycle, draw: Draw) -> Tables:
    load = draw.uniform(0.1, 0.5) * cycle.load
    return {"filter": {"blinding": draw.uniform(1, 5), "blinding_load": f"{load} kg/m2"}}


def _clogging(_: Scenario, cycle: BestCycle, draw: Draw) -> Tables:
    return {"cake": {"clogging_load": f"{draw.log_uniform(0.7, 5) * cycle.load} kg/m2"}}


def _levelling(_: Scenario, cycle: BestCycle, draw: Draw) -> Tables:
    return {"cake": {"limiting_load": f"{draw.log_uniform(1.3, 8) * cycle.load} kg/m2"}}


def _cake_space(plant: Scenario, cycle: BestCycle, draw: Draw) -> Tables:
    """The rig file is not told of this limit."""
    thickness = draw.log_uniform(0.8, 1.8) * cycle.load / plant.slurry.cake_density
    return {"filter": {"cake_space": f"{thickness} m"}}


def _drift(plant: Scenario, _: BestCycle, draw: Draw) -> Tables:
    instruments = {
        "noise_memory": f"{draw.log_uniform(2, 20)} s",
        "pressure_drift": f"{plant.instruments.pressure_noise} Pa",
        "flow_drift": f"{draw.uniform(0.3, 1)} %",
        "drift_time": f"{draw.uniform(10, 40)} min",
    }
    return {"instruments": instruments}


TRAITS: dict[str, Callable[[Scenario, BestCycle, Draw], Tables]] = {
    "pump-curve": _pump_curve,
    "line": _line,
    "wander": _wander,
    "settling": _settling,
    "blinding": _blinding,
    "clogging": _clogging,
    "levelling": _levelling,
    "cake-space": _cake_space,
    "drift": _drift,
}
