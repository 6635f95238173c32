"""Every alarm, with what to do about it."""

from rig.dashboard.drawing.lines import Line, Tone, heading, space, spread, wrapped
from rig.dashboard.formats import roughly
from rig.dashboard.view import View
from rig.dashboard.widgets.alarm_bar import BADGES
from rig.dashboard.widgets.panel import Panel
from rig.service.messages import Alarm

_MARGIN = 8
_STATE_WIDTH = 24


class AlarmList(Panel):
    def draw(self, view: View, width: int, height: int) -> list[Line]:
        lines = [heading("Alarms", width)]
        if view.live and not view.live.alarms:
            lines += [[("None.", "value")], []]
        for alarm in view.live.alarms if view.live else []:
            lines += [*_entry(alarm, width), []]
        return lines


def _entry(alarm: Alarm, width: int) -> list[Line]:
    tone: Tone = "danger" if alarm.priority == "trip" else "warning"
    state = "acknowledged" if alarm.acknowledged else "new"
    if alarm.shelved_for is not None:
        tone, state = "label", f"shelved for {roughly(alarm.shelved_for)}"
    room = width - _MARGIN - _STATE_WIDTH
    rows: list[Line] = [[(row, "value")] for row in wrapped(alarm.text, room)]
    rows += [[(row, "plain")] for row in wrapped(alarm.advice, room)]
    rows += [[]] * (2 - len(rows))
    badge: Line = [(BADGES[alarm.priority].ljust(_MARGIN), tone)]
    notes = [state if alarm.active else f"gone, {state}", f"raised {roughly(alarm.age)} ago"]
    notes += [""] * len(rows)
    return [
        spread((space(_MARGIN) if index else badge) + row, [(notes[index], "label")], width)
        for index, row in enumerate(rows)
    ]
