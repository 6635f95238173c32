"""The keys that matter most just now."""

from rig.dashboard.drawing.lines import Line, length, spread
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import Panel

_STOP = ("x", "Stop")
_RUNNING = [_STOP, ("p", "Pause")]
_BY_PHASE = {
    "idle": [("s", "Start")],
    **dict.fromkeys(("filling", "filtering", "squeeze", "blow"), _RUNNING),
    "paused": [("s", "Go on"), _STOP],
    "cleaning": [("s", "Start")],
    "tripped": [("r", "Reset")],
}


class KeyBar(Panel):
    def draw(self, view: View, width: int, height: int) -> list[Line]:
        left = [] if view.live and view.live.rig.observed else _hint("^E", "Emergency stop")
        right = _hint("?", "Keys") + _hint("q", "Quit")[:-1]
        for key, meaning in _wanted(view):
            if length(left + _hint(key, meaning) + right) <= width:
                left += _hint(key, meaning)
        return [spread(left, right, width)]


def _wanted(view: View) -> list[tuple[str, str]]:
    live = view.live
    if live is None or view.stale:
        return []
    is_a_step = live.phase == "wash" and live.later_step  # a wash after the cycle cannot pause
    keys = list(_RUNNING if is_a_step else _BY_PHASE.get(live.phase, [_STOP]))
    if live.rig.observed:
        keys = [("s", "Mark start")] if live.time is None else [("x", "Mark end")]
    elif live.interrupted and live.phase != "tripped":
        keys = [("s", "Resume"), ("c", "Close")]
    if any(not alarm.acknowledged for alarm in live.alarms):
        keys.append(("a", "Acknowledge"))
    if live.alarms and view.page == "alarms":
        keys.append(("z", "Shelve"))
    if view.page == "runs":
        keys += [("l", "Look at a run"), ("e", "Annotate")]
    if not live.has_gauge and not live.rig.actuator:
        keys.append(("d", "Pressure"))
    if view.speed:
        keys += [("f", "Faults"), ("+ -", "Speed")]
    if actuator := live.rig.actuator:
        if live.recipe.mode == "manual":
            keys.append(("v", actuator.capitalize()))
        if live.recipe.mode == "constant-pressure":
            keys.append(("d", "Pressure"))
        keys += [("b", "Set β₀"), ("m", "Mode")]
    return [*keys, ("n", "Note"), ("o", "Product")]


def _hint(key: str, meaning: str) -> Line:
    return [(key, "key"), (f" {meaning}", "label"), ("  ", "plain")]
