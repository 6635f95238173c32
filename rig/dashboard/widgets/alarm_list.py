"""Every alarm, with what to do about it."""

from rig.dashboard.drawing.lines import Line, Tone, heading, space, wrapped
from rig.dashboard.formats import roughly
from rig.dashboard.view import View
from rig.dashboard.widgets.alarm_bar import BADGES
from rig.dashboard.widgets.panel import Panel
from rig.service.messages import ShownAlarm
from rig.text.words import NO_WATCHDOG

_MARGIN = 8


class AlarmList(Panel):
    def draw(self, view: View, width: int, height: int) -> list[Line]:
        lines = [heading("Alarms", width)]
        if view.live and not view.live.alarms:
            lines += [[("None.", "value")], []]
        for alarm in view.live.alarms if view.live else []:
            lines += [*_entry(alarm, width), []]
        if view.live and view.live.rig.lacks_watchdog:
            lines += [[(row, "warning")] for row in wrapped(NO_WATCHDOG, width)]
            lines.append([])
        return lines


def _entry(alarm: ShownAlarm, width: int) -> list[Line]:
    tone: Tone = "danger" if alarm.priority == "trip" else "warning"
    state = "acknowledged" if alarm.acknowledged else "new"
    if alarm.shelved_for is not None:
        tone = "label"
        state = f"shelved for {roughly(alarm.shelved_for)}"
    notes = [state, f"raised {roughly(alarm.age)} ago"] + ["since cleared"] * (not alarm.active)
    lines: list[Line] = [
        [(BADGES[alarm.priority].ljust(_MARGIN), tone), (", ".join(notes), "label")]
    ]
    paragraphs: Line = [(alarm.text, "value"), (alarm.advice, "plain")]
    for text, tone in paragraphs:
        lines += [[*space(_MARGIN), (row, tone)] for row in wrapped(text, width - _MARGIN)]
    return lines
