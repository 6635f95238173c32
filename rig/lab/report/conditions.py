"""A rig and its recipe in words, for plans and runs alike."""

import math

from rig.lab.notation import KG_PER_M3, M2, MPA_S, PERCENT, duration_text
from rig.lab.rig_units import RigUnits
from rig.physics.process import Mode, Process, Programme, Recipe, StopReason, Wash
from rig.physics.supplies.centrifugal import Pump
from rig.physics.supplies.displacement import DisplacementPump
from rig.text.words import STOP_WORDS, supply_name

STOP_REASONS = {reason: STOP_WORDS[reason].foretold for reason in StopReason} | {
    StopReason.OPTIMUM: "the optimum",
    StopReason.TRIP: "the pump trips",
}


def mode_text(recipe: Recipe, shown: RigUnits) -> str:
    if recipe.mode not in (Mode.CONSTANT_PRESSURE, Mode.OBSERVE):
        return recipe.mode
    if recipe.programme:
        return f"{recipe.mode}, {'on a ramp' if recipe.programme.ramps else 'in steps'}"
    return (
        f"{recipe.mode}, {shown.pressure.text(recipe.pressure)}" if recipe.pressure else recipe.mode
    )


def window_span(window: tuple[float, float] | None) -> str:
    """Empty if there is none."""
    if window is None:
        return ""
    opens, closes = map(duration_text, window)
    return f"stop between {opens} and {closes}"


def conditions(
    process: Process, recipe: Recipe, shown: RigUnits, *, is_switched: bool
) -> list[tuple[str, str]]:
    pressure = shown.pressure.text
    flow = shown.flow.text
    limit = ""
    if math.isfinite(process.max_pressure):
        limit = f", up to {pressure(process.max_pressure)}"
    beta0 = ""
    if math.isfinite(recipe.beta0) and not is_switched:
        beta0 = f"{shown.flux.text(recipe.beta0)} ({flow(recipe.beta0 * process.area)})"
    by_pressure = recipe.mode in (Mode.CONSTANT_PRESSURE, Mode.OBSERVE) and not is_switched
    ends = [
        recipe.end_pressure and f"{pressure(recipe.end_pressure)} across the filter",
        recipe.end_flow and f"a flow of {flow(recipe.end_flow)}",
        recipe.end_time and duration_text(recipe.end_time),
    ]
    rows = {
        "Filter": M2.text(process.area) + limit,
        "Room for cake": shown.thickness.text(process.max_cake) if process.max_cake else "",
        supply_name(process.supply.kind).capitalize(): _supply_text(process, shown),
        "Viscosity μ": MPA_S.text(process.viscosity),
        "Solids c": KG_PER_M3.text(process.solids),
        "Mode": "on or off" if is_switched else mode_text(recipe, shown),
        "Pressure": _programme_text(recipe.programme if by_pressure else None, shown),
        "Flux β₀": beta0,
        "Later steps" if len(process.steps) > 1 else "Wash": _wash_text(recipe.wash),
        "Downtime": duration_text(recipe.downtime) if recipe.downtime else "not given",
        "Batch": shown.volume.text(recipe.batch) if recipe.batch else "",
        "Ends at": ", or ".join(end for end in ends if end),
    }
    return [(name, value) for name, value in rows.items() if value]


def _supply_text(process: Process, shown: RigUnits) -> str:
    pump = process.pump
    pressure = shown.pressure.text
    flow = shown.flow.text
    if isinstance(pump, Pump):
        curve = f"{pressure(pump.shutoff_pressure)} at shutoff, {flow(pump.run_out)} at most"
        return curve if process.valve else f"{curve}, on a drive"
    if isinstance(pump, DisplacementPump):
        stalls = "" if pump.runs_away else f", stalling at {pressure(pump.stall_pressure)}"
        return f"displacement, {flow(pump.max_flow)} at most{stalls}"
    return f"{pressure(pump.supply_pressure)} at most" if pump else ""


def _programme_text(programme: Programme | None, shown: RigUnits) -> str:
    if programme is None:
        return ""
    word = "at" if programme.ramps else "from"
    return ", ".join(
        f"{shown.pressure.text(drop)} {word} {duration_text(time)}"
        for time, drop in programme.points
    )


def _wash_text(wash: Wash) -> str:
    parts = [duration_text(wash.time)] if wash.time else []
    if wash.share:
        share = PERCENT.text(wash.share)
        pace = PERCENT.text(wash.flow_fraction)
        parts.append(f"{share} of the filtrate, at {pace} of the final flow")
    return " and ".join(parts)
