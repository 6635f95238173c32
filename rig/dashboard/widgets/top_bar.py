"""The rig, its phase and the pages. On other pages it also carries the headline, in small."""

import re

from rich.cells import cell_len
from textual import events

from rig.dashboard.drawing.lines import Line, clipped, length, spread
from rig.dashboard.formats import stopwatch
from rig.dashboard.verdict import verdict
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import Panel
from rig.service.messages import Live

PAGES = ("overview", "plots", "alarms", "instruments", "runs", "advice")
_LONGEST_NAME = 18
_ROOM_FOR_NAMES = 114


class TopBar(Panel):
    def show(self, view: View) -> None:
        self.set_classes("" if view.page == "overview" else verdict(view).level)
        super().show(view)

    async def on_click(self, event: events.Click) -> None:
        x = event.x - self.gutter.left
        for text, _ in self._lines[0]:
            x -= cell_len(text)
            if x < 0:
                if tab := re.fullmatch(r" ([1-6]) (\w+ )?", text):
                    await self.app.run_action(f"page('{PAGES[int(tab[1]) - 1]}')")
                return

    def draw(self, view: View, width: int, height: int) -> list[Line]:
        state = _state(view)
        clock: Line = [(f" {view.now:%H:%M:%S}", "label")]
        name = view.live.rig.name if view.live else "filter-rig"
        left = [*clipped([(name, "title")], _LONGEST_NAME), *state]
        if view.live and view.live.product:
            left.append((f"  {view.live.product}", "label"))
        tabs = _tabs(view, named=width >= _ROOM_FOR_NAMES)
        return [spread(left, tabs + clock if length(left + tabs + clock) < width else tabs, width)]


def _state(view: View) -> Line:
    live = view.live
    said = verdict(view)
    if live is None or view.stale:
        return [(f"  {said.big}", "title")]
    activity, lasted = _activity(live)
    line: Line = [(f"  {activity.upper()}", "title")]
    if view.page == "overview":
        if lasted is not None:
            line.append((f" for {stopwatch(lasted)}", "plain"))
    elif said.lead or (said.level in ("stop", "soon") and said.big != activity.upper()):
        line.append((f"  {said.lead} {said.big}", "title"))
    if view.speed:
        line.append((f"  demo ×{view.speed:.{3 if view.speed < 100 else 6}g}", "label"))
    return line


def _activity(live: Live) -> tuple[str, float | None]:
    """What the rig is doing and, within a cycle, for how long it has."""
    if live.time is None:
        return live.phase, None
    if live.phase not in ("filling", "filtering"):
        return live.phase, live.phase_time
    if step := live.later_step:
        return (step.kind, live.time - step.began) if step.is_running else ("between steps", None)
    return live.phase, live.time


def _tabs(view: View, *, named: bool) -> Line:
    return [
        (f" {number} {page.capitalize()} ", "current")
        if page == view.page
        else (f" {number} {page.capitalize()} " if named else f" {number} ", "label")
        for number, page in enumerate(PAGES, 1)
    ]
