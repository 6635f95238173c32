"""The base of every part of the screen."""

from typing import ClassVar, get_args

from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from rig.dashboard.drawing.lines import Line, Tone
from rig.dashboard.view import View

NO_READING: Line = [("no reading", "warning")]


class Panel(Widget):
    """Draws the view as lines, and repaints only those that have changed."""

    COMPONENT_CLASSES: ClassVar = set(get_args(Tone))
    ALLOW_SELECT = False

    def __init__(self) -> None:
        super().__init__()
        self._view: View | None = None
        self._lines: list[Line] = []
        self._tones: dict[Tone, Style] = {}

    def draw(self, view: View, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def show(self, view: View) -> None:
        self._view = view
        self._redraw()

    def on_resize(self) -> None:
        self._redraw()

    def on_show(self) -> None:
        self._redraw()

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._tones = {}
        self.refresh()

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return max(len(self.draw(self._view, width, container.height)), 1) if self._view else 1

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else []
        strip = Strip([Segment(text, self._style(tone)) for text, tone in line if text])
        return strip.adjust_cell_length(self.size.width, self._style("plain"))

    def _style(self, tone: Tone) -> Style:
        if tone not in self._tones:
            self._tones[tone] = self.rich_style + self.get_component_rich_style(tone, partial=True)
        return self._tones[tone]

    def _redraw(self) -> None:
        width, height = self.size
        if self._view is None or not width:
            return
        before = self._lines
        self._lines = self.draw(self._view, width, height)
        if len(before) != len(self._lines):
            self.refresh(layout=self.styles.is_auto_height)
        elif changed := [y for y, line in enumerate(self._lines) if line != before[y]]:
            self.refresh(*(Region(0, y, width, 1) for y in changed))
