"""A plan in words and tables."""

import math

from rig.lab.notation import PERCENT, duration_text, time_unit
from rig.lab.planning.carman_view import CarmanView
from rig.lab.planning.plan import Plan
from rig.lab.planning.whole_cycle import DAY, WholeCycle
from rig.lab.report.blocks import Block, Chapter, Facts, Table, Text, Warnings
from rig.lab.report.conditions import STOP_REASONS, conditions, mode_text, window_span
from rig.lab.rig_units import RigUnits
from rig.physics.prediction import Batch
from rig.physics.process import Mode, StopReason
from rig.physics.steps import FilterKind
from rig.text.words import dry_mass_text

_WHEN_FULL = {
    FilterKind.CHAMBER_PRESS: "the chambers are full",
    FilterKind.MEMBRANE_PRESS: "the chambers are full enough",
    FilterKind.NUTSCHE: "the charge is through",
}


def plan_sections(plan: Plan) -> list[Chapter]:
    process = plan.cycle.process
    shown = plan.shown
    given = conditions(process, plan.cycle.recipe, shown, is_switched=plan.is_switched)
    given += plan.known.facts(process.solids, shown)
    carman = _carman(plan, plan.carman) if plan.carman else []
    return [
        Chapter("Conditions", [Facts(given)]),
        Chapter("Forming the cake" if process.has_whole_cycle else "The cycle", _cycle(plan)),
        Chapter("The whole cycle", _whole_cycle(plan.whole) if plan.whole else []),
        Chapter("The batch", _batch(plan.batch, shown) if plan.batch else []),
        Chapter("Control modes", [_modes(plan)] if len(plan.modes) > 1 else []),
        Chapter("How far constant-pressure Carman would mislead", carman),
        Chapter("", [Warnings(plan.warnings())]),
    ]


def _cycle(plan: Plan) -> list[Block]:
    cycle = plan.cycle
    stop = plan.cycle.stop
    best = plan.cycle.optimum
    shown = plan.shown
    included = "" if cycle.recipe.downtime is None else ", downtime included"
    reason = STOP_REASONS[stop.reason]
    if stop.reason is StopReason.CAKE_FULL:
        reason = _WHEN_FULL.get(cycle.process.kind, reason)
    later = "Later steps take" if len(cycle.process.steps) > 1 else "Washing takes"
    rows = {
        "Stop after": f"{duration_text(stop.time)} ({reason})",
        "To lose under 1 %": window_span(cycle.window),
        "Filtrate": shown.volume.text(stop.volume),
        "Mean flow": shown.flow.text(stop.mean_flow) + included,
        later: duration_text(stop.wash_time) if stop.wash_time else "",
        "Cake thickness": shown.thickness.text(cycle.cake_thickness),
        "Pump pressure at β₀": _pump_pressure(plan),
        "At the start": _start(plan),
        "β₀ is held for": duration_text(plan.steady_time) if plan.steady_time >= 1 else "",
        "At the end": _end(plan),
    }
    if stop.volume < best.volume and stop.reason is not StopReason.OPTIMUM and plan.optimum_time:
        rows["The optimum would be"] = (
            f"{duration_text(best.time)}, for a mean flow of {shown.flow.text(best.mean_flow)}"
        )
    blocks: list[Block] = [Facts([row for row in rows.items() if row[1]])]
    if cycle.recipe.mode is Mode.MANUAL and not plan.is_switched:
        moved = "valve" if cycle.process.valve else "setting"
        blocks.append(Text(f"In manual mode the {moved} is taken to stay where it starts."))
    return blocks


def _whole_cycle(whole: WholeCycle) -> list[Block]:
    rows = [(kind.capitalize(), duration_text(time)) for kind, time in whole.times if time]
    rows.append(("Cycles a day", f"{DAY / whole.length:.1f}"))
    if whole.dry_solids and whole.rate:
        daily = f"{whole.rate * DAY / 1000:.3g} t a day"
        rows.append(("Dry solids", f"{dry_mass_text(whole.dry_solids)} a cycle, {daily}"))
    if whole.moisture:
        rows.append(("Moisture", PERCENT.text(whole.moisture)))
    if whole.load:
        count = math.ceil(whole.load)
        filters = "one such filter" if count == 1 else f"{count} such filters, each"
        rows.append(("The duty takes", f"{filters} for {24 * whole.load / count:.1f} h a day"))
    blocks: list[Block] = [Facts(rows)]
    if whole.cycles_logged:
        blocks.append(
            Text(f"These are the best times near those of {whole.cycles_logged} logged cycles.")
        )
    return blocks


def _start(plan: Plan) -> str:
    flux = plan.shown.flux.text(plan.cycle.first_flux)
    if plan.first_valve is not None:
        return f"{flux}, with the valve at {PERCENT.text(plan.first_valve, 2)}"
    if (speed := plan.speed_at(0.0)) is not None:
        return f"{flux}, with the pump at {PERCENT.text(speed, 2)} of full speed"
    return flux if plan.first_flux_is_known else ""


def _pump_pressure(plan: Plan) -> str:
    if plan.first_valve is None or not plan.beta0:
        return ""
    if not plan.pump_pressure:
        return "none: β₀ is beyond its curve"
    return plan.shown.pressure.text(plan.pump_pressure)


def _end(plan: Plan) -> str:
    cycle = plan.cycle
    flux = plan.shown.flux.text(cycle.stop.flow / cycle.process.area)
    text = f"{flux}, with {plan.shown.pressure.text(cycle.final_pressure)} across the filter"
    held = cycle.process.held_pressure
    if cycle.supply.max_pressure == held and math.isclose(cycle.final_pressure, held, rel_tol=1e-3):
        return f"{text}, held just under max_pressure"
    return text


def _batch(batch: Batch, shown: RigUnits) -> list[Block]:
    last = batch.last_cycle
    rows = [
        ("Cycles", f"{batch.cycles} for {shown.volume.text(batch.volume)}"),
        ("Time", f"{duration_text(batch.time)}, with the cleaning after each"),
    ]
    if batch.cycles > 1:
        rows.append(
            ("Last cycle", f"{shown.volume.text(last.volume)} in {duration_text(last.time)}")
        )
    if batch.equal_time < 0.99 * batch.time:
        each = shown.volume.text(batch.volume / batch.equal_cycles)
        rows.append(
            ("Quicker", f"{batch.equal_cycles} × {each}, in {duration_text(batch.equal_time)}")
        )
    return [Facts(rows)]


def _modes(plan: Plan) -> Table:
    stops = [cycle.stop for cycle in plan.modes]
    time = time_unit(max(stop.time for stop in stops))
    volume = plan.shown.volume
    flow = plan.shown.flow
    return Table(
        [
            "Mode",
            "Ends by",
            f"Stop\n({time.name})",
            f"Filtrate\n({volume.name})",
            f"Mean flow\n({flow.name})",
            "Gain",
        ],
        [
            [
                mode_text(cycle.recipe, plan.shown),
                stop.reason,
                time.bare(stop.time),
                volume.bare(stop.volume),
                flow.bare(stop.mean_flow),
                _change(stop.mean_flow, plan.cycle.stop.mean_flow),
            ]
            for cycle, stop in zip(plan.modes, stops, strict=True)
        ],
        text_columns=2,
    )


def _carman(plan: Plan, carman: CarmanView) -> list[Block]:
    planned = plan.cycle.stop.mean_flow
    shown = plan.shown
    shutoff = shown.pressure.text(carman.pressure)
    text = Text(
        f"At the pump's shutoff pressure of {shutoff}, Carman's law says to stop after "
        f"{duration_text(carman.stop_time)}, and promises a mean flow of "
        f"{shown.flow.text(carman.mean_flow)} ({_change(carman.mean_flow, planned)} on this plan). "
        f"Stopped then, this rig would give {shown.flow.text(carman.real_mean_flow)} "
        f"({_change(carman.real_mean_flow, planned)})."
    )
    if not (course := plan.course()):
        return [text]
    volume = shown.volume
    headings = ["After", volume.label("This rig"), volume.label("Carman"), "Error"]
    rows = [
        [duration_text(time), volume.bare(real), volume.bare(ideal), _change(ideal, real)]
        for time, real, ideal in course
    ]
    return [text, Table(headings, rows)]


def _change(value: float, reference: float) -> str:
    percent = round(100 * (value / reference - 1), 1)
    return f"{percent:+.1f} %" if percent else "0 %"
