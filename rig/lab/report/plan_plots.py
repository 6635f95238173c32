"""The plots of a plan."""

import numpy as np

from rig.lab.planning.plan import Plan
from rig.lab.report.blocks import Plot
from rig.lab.report.canvas import Series
from rig.lab.report.conditions import mode_text
from rig.lab.report.plots import Tangent, alpha_plot, line_plot, pressure_plot, volume_plot
from rig.physics.prediction import Cycle
from rig.physics.process import StopReason

_POINTS = 200


def plan_plots(plan: Plan) -> list[Plot]:
    return [_volumes(plan), _pressures(plan), _line(plan), _alpha(plan)]


def _label(plan: Plan, cycle: Cycle) -> str:
    return "This rig" if plan.is_switched else mode_text(cycle.recipe, plan.shown)


def _volumes(plan: Plan) -> Plot:
    cycle = plan.cycle
    stop = plan.cycle.stop
    times = np.linspace(0, 1, _POINTS) ** 2 * 1.4 * stop.time
    series = []
    # The rig's own mode comes first, and so has the colour that it has in the other plots.
    others = [other for other in plan.modes if other.recipe.mode is not cycle.recipe.mode]
    for colour, one in enumerate([cycle, *others]):
        volumes = np.array([one.volume_at(time) for time in times])
        volumes[volumes > 1.005 * one.most_volume] = np.nan
        series.append(Series(_label(plan, one), times, volumes, colour=colour))
    if plan.carman:
        promised = [plan.carman.law.volume(time) for time in times]
        series.append(Series("Carman at shutoff pressure", times, promised, "dashed", colour=4))
    at_optimum = stop.reason is StopReason.OPTIMUM
    dead_time = cycle.recipe.dead_time + stop.wash_time
    caption = (
        "The dotted line starts one downtime and wash before zero: its slope is the mean flow."
    )
    if at_optimum and not cycle.recipe.wash.share:
        caption += " No steeper line touches the curve, so this is the optimum."
    label = "Optimum" if at_optimum else f"Stop ({stop.reason})"
    return volume_plot(
        series,
        [Tangent(stop.time, stop.volume, dead_time, label)],
        caption,
        volume=plan.shown.volume,
    )


def _pressures(plan: Plan) -> Plot:
    cycle = plan.cycle
    volumes = np.linspace(0, cycle.stop.volume, _POINTS)[0 if plan.first_flux_is_known else 4 :]
    times, flows = np.array([cycle.path.at(volume) for volume in volumes]).T
    pressures = [Series("Across the filter", times, [cycle.pressure_at(v) for v in volumes])]
    caption = ""
    speeds = []
    if plan.first_valve is not None:
        pump = [cycle.process.centrifugal.pressure(flow) for flow in flows]
        pressures.insert(0, Series("Pump", times, pump, colour=1))
        caption = "The valve takes the difference between the two pressures."
    elif plan.speed_at(0.0) is not None:
        speeds = [Series("Speed", times, [plan.speed_at(v) or 0.0 for v in volumes], colour=6)]
    return pressure_plot(
        pressures,
        [Series("Flux", times, flows / cycle.process.area, colour=2)],
        caption,
        speeds,
        pressure=plan.shown.pressure,
        flux=plan.shown.flux,
        moved="Speed",
    )


def _line(plan: Plan) -> Plot:
    cycle = plan.cycle
    volumes = np.linspace(0, cycle.stop.volume, _POINTS)
    series = [Series(_label(plan, cycle), volumes, [1 / cycle.path.at(v)[1] for v in volumes])]
    caption = "Δt/ΔV is a straight line only at constant pressure."
    if plan.carman:
        law = plan.carman.law
        promised = law.kp * volumes + law.b
        series.append(Series("Carman at shutoff pressure", volumes, promised, "dashed", 4))
        caption += " Behind a centrifugal pump it is not."
    return line_plot(series, [], caption, volume=plan.shown.volume)


def _alpha(plan: Plan) -> Plot:
    cake = plan.cycle.cake
    tested = plan.known.pressure
    solids = plan.cycle.process.solids
    highest = plan.cycle.final_pressure
    pressures = np.array([min(highest / 10, tested or highest), max(highest, tested or 0.0)])
    alpha_cs = np.array([cake.alpha_c_at(pressure) for pressure in pressures])
    series = [Series("Used in this plan", pressures, alpha_cs)]
    if tested:
        series.append(Series("Given", [tested], [cake.alpha_c_at(tested)], "points", 1))
    return alpha_plot(
        series,
        "The slope is the compressibility s.",
        solids=solids,
        pressure=plan.shown.pressure,
    )
