"""Pump, valve, filter and tank, with their live values."""

from dataclasses import dataclass

from rig.dashboard.drawing.lines import Line, bar, centred, length, space, wrapped
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import Panel
from rig.service.messages import Live, Unit

_NO_READING: Line = [("no reading", "warning")]
_BOX_SHARE = 0.135


@dataclass(frozen=True)
class _Box:
    name: str
    value: Line
    detail: Line | float | None = None
    """A second row, where there is room: words, or a level from 0 to 1."""


class Diagram(Panel):
    def draw(self, view: View, width: int, height: int) -> list[Line]:
        live = view.live
        if live is None:
            return [centred([(row, "label")], width) for row in wrapped(view.lost or "", width)]
        units = live.rig.units
        boxes = [_pump(live), _valve(live), _filter(live), _tank(live)]
        pipes = [
            (_reading(live, "pump_pressure", units.pressure), []),
            (
                _reading(live, "inlet_pressure", units.pressure),
                _reading(live, "feed_flow", units.flow),
            ),
            (_flow(live), _reading(live, "outlet_pressure", units.pressure)),
        ]
        inner = [max(int(_BOX_SHARE * width), 10, length(box.value)) for box in boxes]
        spare = max(width - sum(inner) - 2 * len(boxes), 0)
        running = live.outputs.pump and not view.stale
        rows: list[Line] = [[] for _ in range(4 if height > 3 else 3)]
        for index, box in enumerate(boxes):
            parts = [_draw_box(box, inner[index], len(rows), index > 0, index < len(pipes))]
            if index < len(pipes):
                span = (spare + index) // len(pipes)
                flowing = running and not (index == 2 and live.outputs.recirculation)
                parts.append(_draw_pipe(*pipes[index], span, flowing))
            for part in parts:
                for row, piece in zip(rows, part, strict=False):
                    row += piece
        return rows


def _draw_box(box: _Box, inner: int, height: int, fed: bool, feeds: bool) -> list[Line]:
    top = centred([(f" {box.name} ", "label")], inner, "─")
    middle = centred(box.value, inner)
    detail = bar(box.detail, inner - 4) if isinstance(box.detail, float) else box.detail or []
    rows: list[Line] = [
        [("╭", "faint"), *top, ("╮", "faint")],
        [("┤" if fed else "│", "faint"), *middle, ("├" if feeds else "│", "faint")],
        [("│", "faint"), *centred(detail, inner), ("│", "faint")],
    ]
    return [*rows[: height - 1], [(f"╰{'─' * inner}╯", "faint")]]


def _draw_pipe(above: Line, below: Line, width: int, flowing: bool) -> list[Line]:
    pipe = centred([("▶", "data")], width, "━", "data") if flowing else centred([], width, "╌")
    return [centred(above, width), pipe, centred(below, width), space(width)]


def _reading(live: Live, signal: str, unit: Unit) -> Line:
    if signal not in live.readings:
        return []
    value = live.readings[signal]
    return _NO_READING if value is None else [(unit.text(value), "value")]


def _flow(live: Live) -> Line:
    unit = live.rig.units.flow
    if live.flow is None:
        return _reading(live, "filtrate_flow", unit)
    return [(unit.text(live.flow), "value")]


def _pump(live: Live) -> _Box:
    """What the switch last confirmed, which may not be what it was told."""
    confirmed = live.readings.get("pump")
    if confirmed is None:
        told = "on" if live.outputs.pump else "off"
        return _Box("Pump", [("no answer", "warning")], [(f"told {told}", "label")])
    detail: Line = [("recirculating", "label")] if live.outputs.recirculation else []
    return _Box("Pump", [("● ON" if confirmed else "○ off", "value")], detail)


def _valve(live: Live) -> _Box:
    signal = "valve_position" if "valve_position" in live.readings else "valve"
    return _Box("Valve", _reading(live, signal, live.rig.units.fraction), live.readings.get(signal))


def _filter(live: Live) -> _Box:
    inlet, outlet = live.readings.get("inlet_pressure"), live.readings.get("outlet_pressure", 0.0)
    cake = live.estimate.cake_thickness if live.estimate and live.time is not None else None
    units = live.rig.units
    detail: Line = (
        [] if cake is None else [("cake ", "label"), (units.thickness.text(cake), "value")]
    )
    if inlet is None or outlet is None:
        return _Box("Filter", _NO_READING, detail)
    return _Box(
        "Filter", [("Δp ", "label"), (units.pressure.text(inlet - outlet), "value")], detail
    )


def _tank(live: Live) -> _Box:
    units = live.rig.units
    held = _reading(live, "filtrate_mass", units.mass) or _reading(
        live, "filtrate_level", units.level
    )
    volume = live.estimate.volume if live.estimate else 0.0
    return _Box("Tank", [(units.volume.text(volume), "value")], held)
