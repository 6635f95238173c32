"""The plant that a user's rig file describes, with what the file cannot say drawn or assumed."""

import math
import random
from typing import Any

from rig.bench.draws import Tables, laid
from rig.bench.ideal import USUAL_DOWNTIME, plc_for
from rig.bench.stand_ins import plant_signals
from rig.config.rig_file import RigFile
from rig.physics.process import Mode, Process, Recipe
from rig.text.toml_file import parse_toml
from simulators.plant.cake import BAR
from simulators.scenarios.scenario import overlay

_USUAL_SOLIDS = 2.0  # kg/m³
_USUAL_FLUX = 2 / 3600  # m/s
_USUAL_PRESSURE = 4e5
_TIGHTENING = 6.0
_CLEAR_SHARE = 0.25  # of the turbidity that the rig file calls clear, through a sound cake
_RUN_ON = 1.05  # of a limit: a PLC stops a little beyond it, so that the controller calls it first
_PERIODS_AT_REST = 20  # before a PLC's first start
# A simulated run must not reach the real rig's instruments, its log or its people.
_REAL_WORLD = ("links", "signals", "database", "notify")


def tables_for_rig(
    rig: RigFile,
    seed: int,
    alpha: float | None,
    medium_resistance: float | None,
    compressibility: float | None,
) -> Tables:
    process = rig.config.process()
    recipe = rig.config.recipe()
    period = rig.config.cycle.period
    solids = process.solids or _USUAL_SOLIDS + (recipe.dose or 0.0)
    downtime = recipe.downtime or USUAL_DOWNTIME
    head = _working_pressure(process, recipe)
    flux = _working_flux(process, recipe)

    draw = random.Random(f"{seed} cake").uniform
    drawn_s = draw(0, 0.4)
    medium_share = draw(0.02, 0.08)
    downtimes = math.exp(draw(0, 1.6))
    if compressibility is None:
        compressibility = drawn_s
    if medium_resistance is None:
        medium_resistance = medium_share * head / (process.viscosity * flux)
    if alpha is None:
        at_head = 2 * head / (process.viscosity * solids * flux**2)
        alpha = at_head / (downtimes * downtime) * math.pow(BAR / head, compressibility)

    noise_volume = 0.1 * flux * process.area * period
    limit = process.max_pressure if math.isfinite(process.max_pressure) else 2 * head
    tables: Tables = {
        "name": rig.config.name,
        "seed": seed,
        "filter": {
            "area": f"{process.area} m2",
            "max_pressure": f"{limit} Pa",
            "medium_resistance": f"{medium_resistance} 1/m",
            "cleaning_time": f"{0.8 * downtime} s",
        },
        "slurry": {
            "viscosity": f"{process.viscosity} Pa.s",
            "solids": f"{solids} kg/m3",
            "density": f"{process.density} kg/m3",
            "temperature": f"{process.temperature} K",
        },
        "cake": {"alpha": f"{alpha} m/kg", "compressibility": compressibility},
        "instruments": {
            "signals": plant_signals(rig) or _usual_signals(process, recipe),
            "pressure_noise": f"{0.003 * head} Pa",
            "mass_noise": f"{noise_volume * process.density} kg",
            "watchdog": f"{10 * max(period, 1.0)} s",
        },
        "rig": own_sections(rig),
    }
    if process.cake_density:
        tables["slurry"]["cake_density"] = f"{process.cake_density} kg/m3"
    if process.tank_area:
        tables["vessel"] = {"cross_section": f"{process.tank_area} m2"}
        tables["instruments"]["level_noise"] = f"{noise_volume / process.tank_area} m"
    if clarity := rig.config.clarity:
        tables["clarity"] = {"clear": f"{_CLEAR_SHARE * clarity.clear} NTU"}
    if (feed := process.body_feed) and feed.max_rate:
        tables = laid(tables, _body_feed(feed.dose, feed.max_rate, solids, alpha))
    if recipe.mode is Mode.OBSERVE:
        return laid(tables, _observed(rig, head, flux))
    return laid(tables, _supply(rig, process))


def _working_pressure(process: Process, recipe: Recipe) -> float:
    """About the most that will be across the filter."""
    held = recipe.pressure_at(math.inf)
    if process.valve:
        return process.supply.most_pressure
    if held and recipe.mode in (Mode.CONSTANT_PRESSURE, Mode.OBSERVE):
        return held
    most = min(process.supply.most_pressure, process.max_pressure, recipe.end_pressure or math.inf)
    return most if math.isfinite(most) else _USUAL_PRESSURE


def _working_flux(process: Process, recipe: Recipe) -> float:
    if math.isfinite(recipe.beta0):
        return recipe.beta0
    if process.flow_scale:
        return process.flow_scale / process.area / 2
    return max(_USUAL_FLUX, 4 * (recipe.end_flow or 0.0) / process.area)


def _usual_signals(process: Process, recipe: Recipe) -> list[str]:
    """For a rig file that has no wiring yet."""
    if recipe.mode is Mode.OBSERVE and recipe.pressure:
        return ["filtrate_mass"]
    flows = ["filtrate_flow", "filtrate_mass"]
    if recipe.mode is Mode.OBSERVE:
        return ["inlet_pressure", *flows]
    return {
        "centrifugal": ["pump_pressure", "inlet_pressure", *flows],
        "displacement": ["inlet_pressure", *flows, "speed"],
        "gas": ["inlet_pressure", *flows, "regulator", "vent"],
        "vacuum": ["outlet_pressure", *flows, "regulator", "vent"],
    }[process.supply.kind]


def _body_feed(dose: float, max_rate: float, solids: float, alpha: float) -> Tables:
    """Dirt and aid that make a cake of this α at the rig file's dose."""
    dirt = solids - dose
    return {
        "slurry": {"solids": f"{dirt} kg/m3"},
        "cake": {"alpha": f"{alpha / math.exp(_TIGHTENING * dirt / solids)} m/kg"},
        "body_feed": {
            "tightening": _TIGHTENING,
            "dose": f"{dose} kg/m3",
            "max_rate": f"{max_rate} kg/s",
        },
    }


def _supply(rig: RigFile, process: Process) -> Tables:
    section = rig.config.pump
    assert section
    pump: Tables = {"kind": section.kind}
    units = {
        "shutoff_pressure": "Pa",
        "max_flow": "m3/s",
        "supply_pressure": "Pa",
        "ramp_time": "s",
    }
    for key, unit in units.items():
        if value := getattr(section, key):
            pump[key] = f"{value} {unit}"
    if curve := section.curve:
        unit = "m" if curve.in_head else "Pa"
        pump["curve"] = [[f"{flow} m3/s", f"{height} {unit}"] for flow, height in curve.points]
    if not (valve := process.valve):
        return {"pump": pump}
    throttle = {
        "kvs": f"{valve.kvs} m3/s",
        "characteristic": valve.characteristic,
        "rangeability": valve.rangeability,
        "stroke_time": f"{valve.stroke_time} s",
        "dead_band": "0.2 %",
    }
    return {"pump": pump, "valve": throttle}


def _observed(rig: RigFile, head: float, flux: float) -> Tables:
    """Gas holds a stated pressure. Otherwise a pump on a drive holds the flux while it can."""
    recipe = rig.config.recipe()
    signals = rig.config.signals
    running = plc_for(recipe)
    plc: Tables = {
        "starts_at": f"{_PERIODS_AT_REST * rig.config.cycle.period} s",
        "filter_for": f"{_RUN_ON * running.filter_for} s",
        "downtime": f"{running.downtime} s",
    }
    if recipe.end_pressure:
        plc["end_pressure"] = f"{_RUN_ON * recipe.end_pressure} Pa"
    if recipe.end_flow:
        plc["end_flow"] = f"{recipe.end_flow / _RUN_ON} m3/s"
    pump: Tables = {"kind": "gas", "supply_pressure": f"{1.5 * head} Pa"}
    if running.mode != "constant-pressure":
        plc |= {"mode": "constant-rate", "flux": f"{flux} m/s"}
        runout = 2 * flux * rig.config.filter.area
        pump = {"shutoff_pressure": f"{1.3 * head} Pa", "max_flow": f"{runout} m3/s"}
    else:
        steps = running.pressure_steps or ((0.0, head),)
        plc |= {"mode": running.mode, "pressure_steps": [[f"{t} s", f"{p} Pa"] for t, p in steps]}
    if "outlet_pressure" in signals and "inlet_pressure" not in signals:
        pump = {"kind": "vacuum", "supply_pressure": f"{min(1.5 * head, 0.95e5)} Pa"}
    return {"pump": pump, "plc": plc}


def own_sections(rig: RigFile) -> dict[str, Any]:
    """The rig file's sections, such that the controller knows no more than the file says."""
    sections = overlay(parse_toml(rig.text, rig.path), dict.fromkeys(_REAL_WORLD))
    for step in sections.get("steps", ()):  # they may name signals that the plant does not know
        step.pop("outputs", None)
        step.pop("needs", None)
    unsaid = {
        "slurry": ("solids", "cake_density", "temperature"),
        "filter": ("area", "max_pressure"),
        "cycle": ("downtime",),
    }
    return sections | {name: dict.fromkeys(keys) | sections[name] for name, keys in unsaid.items()}
