"""The supply, the filter and the tank, as this kind of rig has them, with their live values."""

from dataclasses import dataclass

from rig.dashboard.drawing.lines import Line, bar, centred, length, space, wrapped
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import NO_READING, Panel
from rig.service.messages import Live, ShownUnit
from rig.text.words import supply_name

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
        boxes, pipes = _layout(live)
        inner = [max(int(_BOX_SHARE * width), 10, length(box.value)) for box in boxes]
        spare = max(width - sum(inner) - 2 * len(boxes), 0)
        is_fed, gives_filtrate = (False, False) if view.stale else _flows(live)
        filter_at = [box.name for box in boxes].index("Filter")
        rows: list[Line] = [[] for _ in range(4 if height > 3 else 3)]
        for index, box in enumerate(boxes):
            parts = [_draw_box(box, inner[index], len(rows), index > 0, index < len(pipes))]
            if index < len(pipes):
                span = (spare + index) // len(pipes)
                flowing = is_fed if index < filter_at else gives_filtrate
                parts.append(_draw_pipe(*pipes[index], span, flowing))
            for part in parts:
                for row, piece in zip(rows, part, strict=False):
                    row += piece
        return rows


def _flows(live: Live) -> tuple[bool, bool]:
    """Whether anything is driven into the filter, and out of it to the tank."""
    running = live.phase == "filtering" if live.rig.observed else live.told_to_run
    if (step := live.later_step) and live.phase in ("filtering", step.kind):
        return step.is_running and step.kind != "squeeze", step.is_running
    held_back = live.outputs.get("recirculation") or live.phase == "filling"
    return running, running and not held_back


def _layout(live: Live) -> tuple[list[_Box], list[tuple[Line, Line]]]:
    """The boxes, and what stands above and below each pipe between them."""
    rig = live.rig
    units = live.rig.units
    pump, inlet, outlet = (
        _reading(live, f"{place}_pressure", units.pressure) for place in ("pump", "inlet", "outlet")
    )
    feed = (inlet, _reading(live, "feed_flow", units.flow))
    filter_and_tank = [_filter(live), _tank(live)]
    if rig.supply == "vacuum" and not rig.observed:
        return [*filter_and_tank, _supply(live)], [(_flow(live), inlet), (outlet, pump)]
    filtrate = (_flow(live), outlet)
    if rig.actuator == "valve":
        return [_supply(live), _valve(live), *filter_and_tank], [(pump, []), feed, filtrate]
    first = _feed(live) if rig.observed else _supply(live)
    return [first, *filter_and_tank], [feed, filtrate]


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


def _reading(live: Live, signal: str, unit: ShownUnit) -> Line:
    if signal not in live.readings:
        return []
    value = live.readings[signal]
    return NO_READING if value is None else [(unit.text(value), "value")]


def _flow(live: Live) -> Line:
    unit = live.rig.units.flow
    if live.flow is None:
        return _reading(live, "filtrate_flow", unit)
    return [(unit.text(live.flow), "value")]


def _supply(live: Live) -> _Box:
    """What the switch last confirmed, which may not be what it was told."""
    rig = live.rig
    readings = live.readings
    name = supply_name(rig.supply).capitalize()
    confirmed = readings.get("pump")
    if confirmed is None:
        told = "on" if live.told_to_run else "off"
        return _Box(name, [("no answer", "warning")], [(f"told {told}", "label")])
    if not confirmed and live.later_step and _flows(live)[0]:  # it has a supply of its own
        detail: Line = [(f"{name.lower()} off", "label")]
        return _Box(live.later_step.kind.capitalize(), [("● ON", "value")], detail)
    value: Line = [("● ON" if confirmed else "○ off", "value")]
    if confirmed and rig.actuator in ("speed", "regulator"):
        unit = rig.units.fraction if rig.actuator == "speed" else rig.units.pressure
        value += [(" at ", "label"), *_reading(live, rig.actuator, unit)]
    if "vent" in readings and readings["vent"] != 0:
        value += [(", vented", "label") if readings["vent"] else (", vent?", "warning")]
    if live.outputs.get("recirculation"):
        return _Box(name, value, [("recirculating", "label")])
    return _Box(name, value, readings.get("speed"))


def _feed(live: Live) -> _Box:
    """The box that takes the supply's place on an observed rig."""
    if step := live.later_step:
        if step.is_running and step.kind != "squeeze":
            return _Box(step.kind.capitalize(), [("● running", "value")], [("observed", "label")])
        return _Box("Feed", [("○ ended", "value")], [("observed", "label")])
    running = live.readings.get("running", live.phase == "filtering")
    if running is None:
        return _Box("Feed", NO_READING)
    is_told = bool(live.readings.keys() & {"running", "step"})  # which says nothing of a flow
    on, off = ("● running", "○ stopped") if is_told else ("● flowing", "○ no flow")
    return _Box("Feed", [(on if running else off, "value")], [("observed", "label")])


def _valve(live: Live) -> _Box:
    signal = "valve_position" if "valve_position" in live.readings else "valve"
    return _Box("Valve", _reading(live, signal, live.rig.units.fraction), live.readings.get(signal))


def _filter(live: Live) -> _Box:
    cake = live.estimate.cake_thickness if live.estimate and live.time is not None else None
    units = live.rig.units
    detail: Line = (
        [] if cake is None else [("cake ", "label"), (units.thickness.text(cake), "value")]
    )
    drop = live.drop if live.has_gauge else live.recipe.pressure
    if drop is None:
        return _Box("Filter", NO_READING, detail)
    if not live.has_gauge:
        return _Box("Filter", [(f"stated {units.pressure.text(drop)}", "label")], detail)
    return _Box("Filter", [("Δp ", "label"), (units.pressure.text(drop), "value")], detail)


def _tank(live: Live) -> _Box:
    units = live.rig.units
    held = _reading(live, "filtrate_mass", units.mass) or _reading(
        live, "filtrate_level", units.level
    )
    volume = live.estimate.volume if live.estimate else 0.0
    return _Box("Tank", [(units.volume.text(volume), "value")], held)
