"""The countdown, or the word that replaces it."""

from rig.dashboard.drawing.big_text import big_text
from rig.dashboard.drawing.lines import Line, centred, wrapped
from rig.dashboard.verdict import verdict
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import Panel


class Headline(Panel):
    def show(self, view: View) -> None:
        self.set_classes(verdict(view).level)
        super().show(view)

    def draw(self, view: View, width: int, height: int) -> list[Line]:
        said = verdict(view)
        margins = 3 if height < 10 else 4
        rows = big_text(said.big, width, height - margins)
        letters: list[Line] = [[(row, "data")] for row in rows]
        spacer: list[Line] = [[]] if len(rows) + 3 < height and "█" in rows[-1] else []
        first, *rest = wrapped(said.first, width) or [""]
        lines: list[Line] = [
            [(said.lead, "label")],
            *letters,
            *spacer,
            [(first, "title")],
            [(" ".join(rest), "title") if rest else (said.second, "plain")],
        ]
        above = (height - len(lines)) // 2
        return [*[[]] * above, *(centred(line, width) for line in lines)]
