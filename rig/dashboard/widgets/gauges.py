"""The flow, the pressure and the cake, each against its setpoint or its limit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from rig.dashboard.drawing.lines import Line, Tone, bar, heading, spread
from rig.dashboard.formats import stopwatch
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import NO_READING, Panel
from rig.service.messages import Live, ShownProgress

_MARK_AT = 0.85
_NEAR_LIMIT = 0.97  # above the 95 % of the trip at which the flow loop holds the inlet
_MOST_GAUGES = 3
_NO_CYCLE: Line = [("–", "label")]


@dataclass(frozen=True)
class _Gauge:
    name: str
    value: float | None
    missing: Line
    text: Callable[[float], str]
    mark: float | None = None
    mark_name: str = ""
    """Without a mark, a remark in its place."""
    is_ceiling: bool = True


class Gauges(Panel):
    def draw(self, view: View, width: int, height: int) -> list[Line]:
        live = view.live
        if live is None:
            return []
        is_switched = live.rig.actuator is None and not live.rig.observed
        lines = [
            heading("Cycle", width, [("on or off" if is_switched else live.recipe.mode, "label")])
        ]
        for gauge in islice(_gauges(live), _MOST_GAUGES):
            lines += _draw(gauge, width)
        return lines


def _gauges(live: Live) -> Iterator[_Gauge]:
    """The most useful first."""
    rig = live.rig
    units = live.rig.units
    recipe = live.recipe
    estimate = live.estimate if live.time is not None else None
    no_flow = NO_READING if live.phase == "filtering" else _NO_CYCLE
    if live.later_step:
        yield from _of_steps(live, live.later_step)
    if recipe.end_flow:
        yield _Gauge("Flow", live.flow, no_flow, units.flow.text, recipe.end_flow, "end", False)
    else:
        beta0 = recipe.beta0 if rig.actuator else None
        yield _Gauge("Flux", live.flux, no_flow, units.flux.text, beta0, "β₀" * bool(beta0), False)
    if live.progress and not live.later_step:
        yield from _of_steps(live, live.progress)
    if rig.max_cake:
        cake = estimate.cake_thickness if estimate else None
        yield _Gauge("Cake", cake, _NO_CYCLE, units.thickness.text, rig.max_cake, "limit")
    yield _pressure(live)
    if recipe.end_time:
        yield _Gauge("Time", live.time, _NO_CYCLE, stopwatch, recipe.end_time, "end")
    volume = estimate.volume if estimate else None
    batch = "batch" * bool(recipe.batch)
    yield _Gauge("Volume", volume, _NO_CYCLE, units.volume.text, recipe.batch, batch)


def _of_steps(live: Live, progress: ShownProgress) -> Iterator[_Gauge]:
    rig = live.rig
    if progress.kind == "feed" and progress.fill is not None:
        yield _Gauge("Full", progress.fill, _NO_CYCLE, _percent, rig.min_fill, "needs", False)
    elif progress.wash_ratio is not None:
        yield _Gauge("Wash", progress.wash_ratio, _NO_CYCLE, "{:.2f}".format, None, "pore volumes")
    elif progress.moisture and progress.index:
        limit = rig.max_moisture
        name = "limit" * bool(rig.max_moisture)
        yield _Gauge("Wet", progress.moisture.value, _NO_CYCLE, _percent, limit, name, False)
    if progress.kind == "squeeze" and "squeeze_pressure" in live.readings:
        pressure = live.readings["squeeze_pressure"]
        yield _Gauge("Squeeze", pressure, NO_READING, rig.units.pressure.text)


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"


def _pressure(live: Live) -> _Gauge:
    rig = live.rig
    recipe = live.recipe
    text = live.rig.units.pressure.text
    if not live.has_gauge:
        return _Gauge("Δp", recipe.pressure, _NO_CYCLE, text, None, "as stated")
    if recipe.end_pressure:
        return _Gauge("Δp", live.drop, NO_READING, text, recipe.end_pressure, "end")
    limit = ("limit" if rig.observed else "trip") * bool(rig.max_pressure)
    if "inlet_pressure" in live.readings and rig.supply != "vacuum":
        inlet = live.readings["inlet_pressure"]
        return _Gauge("Inlet", inlet, NO_READING, text, rig.max_pressure, limit)
    return _Gauge("Vacuum", live.drop, NO_READING, text, rig.max_pressure, limit)


def _draw(gauge: _Gauge, width: int) -> list[Line]:
    value = gauge.value
    mark = gauge.mark
    share = value / mark if value is not None and mark else 0.0
    near = gauge.is_ceiling and share >= _NEAR_LIMIT
    tone: Tone = "warning" if near else "value"
    shown: Line = gauge.missing if value is None else [(gauge.text(value) + " ▲" * near, tone)]
    against = f"{gauge.mark_name} {gauge.text(mark)}" if mark else gauge.mark_name
    return [
        spread([(f"{gauge.name:<6} ", "label"), *shown], [(against, "label")], width),
        bar(share * _MARK_AT, width, "warning" if near else "data", _MARK_AT) if mark else [],
    ]
