"""Flux against β₀, and cake and pressure against their limits."""

from rig.dashboard.drawing.lines import Line, Tone, bar, heading, spread
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import Panel
from rig.service.messages import Unit

_MARK_AT = 0.85
_NEAR_LIMIT = 0.95


class Gauges(Panel):
    def draw(self, view: View, width: int, height: int) -> list[Line]:
        live = view.live
        if live is None:
            return []
        rig, units, in_cycle = live.rig, live.rig.units, live.time is not None
        cake = live.estimate.cake_thickness if live.estimate and in_cycle else None
        no_flux: Line = [("no reading", "warning") if in_cycle else ("–", "label")]
        no_cake: Line = [("not known" if in_cycle else "–", "label")]
        inlet = live.readings.get("inlet_pressure")
        no_inlet: Line = [("no reading", "warning")]
        return [
            heading("Cycle", width, [(live.recipe.mode, "label")]),
            *_gauge("Flux", live.flux, no_flux, "β₀", live.recipe.beta0, units.flux, width),
            *_gauge("Cake", cake, no_cake, "limit", rig.max_cake, units.thickness, width),
            *_gauge("Inlet", inlet, no_inlet, "trip", rig.max_pressure, units.pressure, width),
        ]


def _gauge(
    name: str,
    value: float | None,
    missing: Line,
    mark_name: str,
    mark: float | None,
    unit: Unit,
    width: int,
) -> list[Line]:
    share = value / mark if value is not None and mark else 0.0
    near = mark_name != "β₀" and share >= _NEAR_LIMIT
    tone: Tone = "warning" if near else "value"
    shown: Line = missing if value is None else [(unit.text(value) + " ▲" * near, tone)]
    against = f"{mark_name} {unit.text(mark)}" if mark else f"no {mark_name} set"
    return [
        spread([(f"{name:<6}", "label"), *shown], [(against, "label")], width),
        bar(share * _MARK_AT, width, "warning" if near else "data", _MARK_AT) if mark else [],
    ]
