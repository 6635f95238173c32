"""α, Rm and s, each with how well it is known."""

from rig.dashboard.drawing.lines import Line, heading, spread
from rig.dashboard.formats import scientific, uncertainty
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import Panel
from rig.service.messages import ShownEstimate, ShownInterval
from rig.text.words import cycles_text

_NOTHING = ShownEstimate(time=0.0, volume=0.0, mean_flow=0.0)


class Constants(Panel):
    def draw(self, view: View, width: int, height: int) -> list[Line]:
        live = view.live
        if live is None:
            return []
        estimate = live.estimate or _NOTHING
        whose = "last cycle" if live.estimate and live.time is None else "90 % sure"
        return [
            heading("Cake and cloth", width, [(whose, "label")]),
            _constant("α", estimate.alpha, "m/kg", width)
            if live.rig.knows_solids
            else _constant("α·c", estimate.alpha_c, "1/m²", width),
            _constant("Rm", estimate.medium_resistance, "1/m", width),
            _constant("s", estimate.compressibility, "", width),
            [(f"{'Memory':<7}", "label"), (cycles_text(live.cycles_in_memory), "plain")],
        ]


def _constant(name: str, known: ShownInterval | None, unit: str, width: int) -> Line:
    label: Line = [(f"{name:<7}", "label")]
    if known is None:
        return [*label, ("not known yet", "label")]
    if unit:
        value = f"{scientific(known.value)} {unit}"
        margin = uncertainty(known)
    else:
        value = f"{known.value:z.2f}"
        margin = f"{known.low:z.2f} to {known.high:z.2f}"
    return spread([*label, (value, "value")], [(margin, "label")], width)
