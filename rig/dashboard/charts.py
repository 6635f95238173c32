"""What each plot shows."""

import math
from dataclasses import replace

from rig.dashboard.drawing.chart import Chart, ChartLine, Mark
from rig.dashboard.run_words import is_like, setting_text
from rig.dashboard.view import View
from rig.service.messages import Live, Points, ShownRun
from rig.signals import SIGNALS, Role


def flux(view: View, live: Live) -> Chart:
    unit = live.rig.units.flux
    trends = view.trends
    series = [
        ChartLine("β₀", trends.beta0 if live.rig.actuator else [], "plain", dotted=True),
        ChartLine("flux", trends.flux),
    ]
    return Chart(f"Flux, {unit.label}", series, unit.gain)


def pressures(view: View, live: Live) -> Chart:
    """On a rig that has no gauge, the filtrate is plotted instead."""
    units = live.rig.units
    trends = view.trends
    if not live.has_gauge:
        lines = [ChartLine("", trends.volume)]
        return Chart(f"Filtrate, {units.volume.label}", lines, units.volume.gain)
    unit = units.pressure
    pump, inlet, outlet = (
        trends.readings.get(f"{place}_pressure", []) for place in ("pump", "inlet", "outlet")
    )
    held = ChartLine("set Δp", trends.pressure_setpoint, "label", dotted=True)
    if "inlet_pressure" not in live.readings:
        depth = [(time, None if value is None else -value) for time, value in outlet]
        return Chart(f"Vacuum, {unit.label}", [held, ChartLine("vacuum", depth)], unit.gain)
    lines = [
        held,
        ChartLine("out", outlet, "label"),
        ChartLine("pump", pump, "plain", dotted=True),
        ChartLine("inlet", inlet),
    ]
    return Chart(f"Pressure, {unit.label}", lines, unit.gain)


def other_signals(view: View) -> list[Chart]:
    """One for each logged signal that the plots above leave out."""
    shown = []
    for instrument in view.instruments.instruments:
        name = instrument.name
        unit = instrument.unit
        if unit and name in view.trends.readings and SIGNALS[name].role is not Role.GAUGE:
            points = view.trends.readings[name]
            values = [
                (time, None if value is None else unit.shown(value)) for time, value in points
            ]
            shown.append(Chart(f"{name}, {unit.label}", [ChartLine("", values)]))
    return shown


def mean_flow(view: View, live: Live) -> Chart:
    unit = live.rig.units.flow
    trends = view.trends
    estimate = live.estimate
    series = [
        ChartLine("forecast", trends.forecast, "plain", True),
        ChartLine("", trends.mean_flow),
    ]
    marks = []
    if estimate and estimate.stop_reason == "optimum":
        reached = [(flow, time) for time, flow in trends.mean_flow if flow is not None]
        if reached:
            flow, time = max(reached)
            marks.append(Mark(time, flow, f"peak {unit.number(flow)}"))
    elif estimate and estimate.stop_time and estimate.best_mean_flow and trends.forecast:
        name = "peak" if estimate.stop_cause == "optimum" else "stop"
        best = estimate.best_mean_flow
        marks.append(Mark(estimate.stop_time.value, best, f"{name} {unit.number(best)}"))
    return Chart(f"Mean flow, {unit.label}", series, unit.gain, marks)


def resistance(view: View, live: Live) -> Chart:
    series = [
        ChartLine("measured", view.trends.measured_resistance, "plain", dotted=True),
        ChartLine("fit", view.trends.fitted_resistance),
    ]
    empty = "not known yet" if live.estimate else "no cycle yet"
    return _in_powers_of_ten(Chart("Resistance", series, empty=empty), "/m")


def cake_by_run(view: View, live: Live) -> Chart:
    runs, which = _comparable(view, live)
    if live.rig.knows_solids or (runs and all(run.alpha for run in runs)):
        return _by_run(f"Cake α{which}", [(run.id, run.alpha) for run in runs], " m/kg")
    return _by_run(f"Cake α·c{which}", [(run.id, run.alpha_c) for run in runs], "/m²")


def cloth_by_run(view: View, live: Live) -> Chart:
    runs, which = _comparable(view, live)
    return _by_run(f"Cloth Rm{which}", [(run.id, run.medium_resistance) for run in runs], "/m")


def _comparable(view: View, live: Live) -> tuple[list[ShownRun], str]:
    """The runs that are like the last one, and words for them if there are others."""
    ended = [run for run in view.runs.runs if run.ended_at is not None and not run.excluded]
    alike = [run for run in ended if is_like(run, ended[-1])]
    setting = setting_text(ended[-1], live) if len(alike) < len(ended) else ""
    return alike, f" ({setting})" if setting else ""


def _by_run(title: str, points: Points, unit: str) -> Chart:
    marks = [Mark(run, value) for run, value in points if value is not None]
    change = ""
    if len(marks) > 1 and marks[0].y > 0:
        change = f"{100 * (marks[-1].y / marks[0].y - 1):+z.0f} % since run {marks[0].x:.0f}"
    series = [ChartLine("", points)]
    chart = Chart(
        title, series, marks=marks, note=change, against_time=False, empty="no run has ended yet"
    )
    return _in_powers_of_ten(chart, unit)


def _in_powers_of_ten(chart: Chart, unit: str) -> Chart:
    largest = max(chart.values(), default=0.0)
    if largest <= 0:
        return chart
    power = math.floor(math.log10(largest))
    return replace(chart, title=f"{chart.title}, 1e{power}{unit}", gain=10.0**power)
