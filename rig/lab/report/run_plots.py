"""The plots of a logged run."""

from contextlib import suppress

import numpy as np

from rig.errors import InputError
from rig.lab.arrays import Array
from rig.lab.planning.plan import as_switched
from rig.lab.report.blocks import Block, Plot, Text
from rig.lab.report.canvas import Series, floats
from rig.lab.report.plots import (
    Tangent,
    alpha_plot,
    line_plot,
    pressure_plot,
    signal_plot,
    volume_plot,
)
from rig.lab.rig_units import RigUnits
from rig.lab.runs.logged_run import LoggedRun
from rig.lab.runs.stretches import Stretches
from rig.lab.runs.trace import Trace
from rig.physics.carman import Cake
from rig.physics.prediction import predict_cycle

_FEWEST_POINTS = 3  # two would lie on any line
_LEAST_CAKE_SHARE = 0.3  # of the drop: with less, an error in Rm swamps α
_FARTHEST_FORECAST = 10  # times the run so far, which would else shrink into a corner


def run_plots(logged: LoggedRun, trace: Trace, shown: RigUnits) -> list[Block]:
    if len(trace.times) < _FEWEST_POINTS or not logged.estimates:
        return [Text("The run is too short to plot.")]
    cake = None
    if measured := logged.measured_cake():
        with suppress(InputError):  # constants that describe no cake
            cake = measured.cake(measured.solids)
    plots: list[Block] = [_volumes(logged, trace, cake, shown), _pressures(logged, trace, shown)]
    plots += [
        signal_plot(name, Series("", trace.times, values), unit)
        for name, values in trace.readings.items()
        if (unit := shown.own.get(name))
    ]
    stretches = Stretches.of(
        trace, logged.process, _column(logged, "time"), _column(logged, "volume")
    )
    if len(stretches.volumes) < _FEWEST_POINTS:
        return [*plots, Text("There are too few unbroken readings to plot Δt/ΔV or α.")]
    plots.append(_line(logged, stretches, cake, shown))
    return [*plots, _alpha(logged, stretches, cake, shown)] if cake else plots


def _column(logged: LoggedRun, name: str) -> Array:
    return np.array([row[name] for row in logged.estimates], dtype=float)


def _estimated(logged: LoggedRun, trace: Trace, name: str) -> tuple[Array, Array]:
    """A column against time, broken wherever nothing measured the flow."""
    blind = trace.times[~trace.flow_is_measured]
    times = _column(logged, "time")
    values = _column(logged, name)
    values[np.isin(times, blind)] = np.nan
    holes = trace.times[trace.holes]
    places = np.searchsorted(times, holes)
    return np.insert(times, places, holes), np.insert(values, places, np.nan)


def _volumes(logged: LoggedRun, trace: Trace, cake: Cake | None, shown: RigUnits) -> Plot:
    times, volumes = _estimated(logged, trace, "volume")
    series = [Series("Measured", np.r_[0.0, times], np.r_[0.0, volumes])]
    end = logged.last("time")
    stop = logged.last("stop_time")
    times = _column(logged, "time")
    volumes = _column(logged, "volume")
    is_near = stop and end < stop < _FARTHEST_FORECAST * end
    if is_near and cake and (ahead := _forecast(logged, cake, stop)):
        series.append(ahead)
        times = np.r_[times, floats(ahead.x)[1:]]
        volumes = np.r_[volumes, floats(ahead.y)[1:]]
    best = logged.last("best_mean_flow")
    if not (stop and best and stop <= times[-1] and logged.recipes[-1].downtime):
        return volume_plot(series, volume=shown.volume)
    volume = float(np.interp(stop, times, volumes))
    recipe = logged.recipes[-1]
    flow = (volume - float(np.interp(0.98 * stop, times, volumes))) / (0.02 * stop)
    tangent = Tangent(
        stop, volume, recipe.dead_time + recipe.wash.duration(volume, flow), "Advised stop"
    )
    caption = (
        "The dotted line starts one downtime and wash before zero, so its slope is the cycle's "
        "mean flow. At the optimum it is the curve's tangent."
    )
    return volume_plot(series, [tangent], caption, volume=shown.volume)


def _forecast(logged: LoggedRun, cake: Cake, until: float) -> Series | None:
    process = logged.process
    recipe = logged.recipes[-1]
    try:
        as_run = as_switched(process, recipe) if logged.is_switched else recipe
        cycle = predict_cycle(process, as_run, cake)
    except ValueError:
        return None
    end = logged.last("time")
    delay = end - cycle.path.at(logged.last("volume"))[0]
    times = np.linspace(end, until, 50)
    volumes = [cycle.volume_at(time - delay) for time in times]
    return Series("Forecast" if until > 1.01 * end else "", times, volumes, "dashed")


def _pressures(logged: LoggedRun, trace: Trace, shown: RigUnits) -> Plot:
    area = logged.process.area

    def signals(*wanted: tuple[str, str, int], per: float = 1.0) -> list[Series]:
        return [
            Series(label, trace.times, trace.readings[name] / per, colour=colour)
            for name, label, colour in wanted
            if name in trace.readings
        ]

    fluxes = signals(("filtrate_flow", "Flux, metered", 2), ("feed_flow", "Feed flux", 5), per=area)
    if not any(np.isfinite(floats(one.y)).mean() > 0.95 for one in fluxes):
        times, flows = _estimated(logged, trace, "flow")
        fluxes.insert(
            0, Series("Flux, as estimated", times, flows / area, colour=4 if fluxes else 2)
        )
    across = "Across the filter" if trace.has_gauge else "Across the filter, as stated"
    return pressure_plot(
        [
            *signals(("pump_pressure", "Pump", 1)),
            *signals(("regulator", "Regulator, as set", 6)),
            Series(across, trace.times, trace.drop),
        ],
        fluxes,
        "A break in a line is a time with no good reading.",
        signals(
            ("valve", "Valve, as set", 6),
            ("valve_position", "Valve, as measured", 3),
            ("speed", "Speed, as set", 6),
        ),
        pressure=shown.pressure,
        flux=shown.flux,
        moved="Speed" if "speed" in trace.readings else "Valve",
    )


def _line(logged: LoggedRun, stretches: Stretches, cake: Cake | None, shown: RigUnits) -> Plot:
    process = logged.process
    volumes = stretches.volumes
    highest = float(stretches.drops.max())
    per_resistance = process.viscosity / (process.area * highest)
    corrected = stretches.resistances * per_resistance
    pressure = shown.pressure.text(highest)
    series = [
        Series("As measured", volumes, stretches.slowness, "left-out", 6),
        Series(f"Corrected to {pressure}", volumes, corrected, "points"),
    ]
    caption = (
        "Δt/ΔV is a straight line only at constant pressure, so each point is multiplied by its "
        f"own pressure drop over {pressure}. A rigid cake then gives a line, and a compressible "
        "one bends upward as the pressure rises. Pauses and gaps are left out."
    )
    if cake is None:
        return line_plot(series, [], caption, volume=shown.volume)
    alpha_c = np.array([cake.alpha_c_at(drop) for drop in stretches.cake_drops(cake)])
    fitted = (alpha_c * volumes / process.area + cake.medium_resistance) * per_resistance
    if None in (logged.last("medium_resistance"), logged.last("compressibility")):
        caption += " The curve takes Rm or s as 0 where it is not known."
    series.append(Series("The estimator's constants", volumes, fitted, colour=1))
    residuals = [Series("", volumes, corrected - fitted, "points")]
    return line_plot(series, residuals, caption, volume=shown.volume)


def _alpha(logged: LoggedRun, stretches: Stretches, cake: Cake, shown: RigUnits) -> Block:
    process = logged.process
    drops = stretches.cake_drops(cake)
    telling = (drops > _LEAST_CAKE_SHARE * stretches.drops) & (stretches.volumes > 0)
    if telling.sum() < _FEWEST_POINTS:
        return Text("The cake took too little of the pressure to plot α against it.")
    of_cake = (stretches.resistances - cake.medium_resistance)[telling]
    alpha_cs = of_cake * process.area / stretches.volumes[telling]
    span = [drops[telling].min(), drops[telling].max()]
    law = [cake.alpha_c_at(drop) for drop in span]
    return alpha_plot(
        [
            Series("Measured", drops[telling], alpha_cs, "points"),
            Series("The estimator's constants", span, law, colour=1),
        ],
        "The slope is the compressibility s. The start, when the medium takes most of the "
        "pressure, is left out.",
        solids=process.solids,
        pressure=shown.pressure,
    )
