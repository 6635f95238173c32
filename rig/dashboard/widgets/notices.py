"""The note for the next shift, and how far a series has come."""

from rig.dashboard.drawing.lines import Line, wrapped
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import Panel
from rig.text.series import series_text


class Notices(Panel):
    def show(self, view: View) -> None:
        self.display = bool(view.live and (view.live.board.shift_note or view.live.board.series))
        super().show(view)

    def draw(self, view: View, width: int, height: int) -> list[Line]:
        if view.live is None:
            return []
        board = view.live.board
        lines = list[Line]()
        if board.shift_note:
            rows = wrapped(f"Shift note: {board.shift_note}", width)
            lines += [[(row, "title")] for row in rows]
        if board.series:
            shown = view.live.rig.units.pressure.text(board.next_pressure or 0.0)
            is_running = view.live.time is not None
            text = series_text(board.series_done, len(board.series), shown, is_running=is_running)
            lines.append([(text, "data")])
        return lines
