"""Past runs, the newest first."""

from collections.abc import Callable

from rig.dashboard.drawing.lines import Line, clipped, heading, length, table, wrapped
from rig.dashboard.formats import scientific, stopwatch
from rig.dashboard.run_words import remarks
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import Panel
from rig.service.messages import Rig, ShownRun
from rig.text.durations import time_of_day

_LEAST_FOR_REMARKS = 20  # cells; with fewer, they get a line of their own


class RunTable(Panel):
    def draw(self, view: View, width: int, height: int) -> list[Line]:
        lines = [heading("Runs", width)]
        if view.live is None or not view.runs.runs:
            note = view.runs.problem or "No run is logged yet."
            return lines + [[(row, "label")] for row in wrapped(note, width)]
        rig = view.live.rig
        runs = view.runs.runs[::-1]
        has_alpha = rig.knows_solids or all(run.alpha for run in runs if run.alpha_c)
        columns = (
            ">Run",
            ">Began",
            f">Δp {rig.units.pressure.label}",
            ">Lasted",
            f">{rig.units.volume.label}",
            f">Mean {rig.units.flow.label}",
            ">α m/kg" if has_alpha else ">α·c 1/m²",
            ">Rm 1/m",
            "Ended by",
            "Product" if any(run.product for run in runs) else "",
        )
        rows = [_row(view, rig, run, has_alpha) for run in runs]
        header, *rows = table(columns, rows, width, widest_gap=2 if any(map(remarks, runs)) else 4)
        lines.append(header)
        indent = length(header) + 1
        for run, row in zip(runs, rows, strict=True):
            if run.excluded:
                row = [(text, "faint") for text, _ in row]
            said = remarks(run)
            if said and width - indent >= _LEAST_FOR_REMARKS:
                row = [*row, (" " * (indent - length(row)), "plain"), (said, "data")]
                said = ""
            lines.append(clipped(row, width))
            lines += [clipped([(f"     {said}", "data")], width)] * bool(said)
        return lines


def _row(view: View, rig: Rig, run: ShownRun, has_alpha: bool) -> Line:
    def cell(value: float | None, text: Callable[[float], str]) -> Line:
        return [("–", "label") if value is None else (text(value), "plain")]

    return [
        (str(run.id), "title"),
        (time_of_day(view.local(run.started_at), view.now, seconds=False), "plain"),
        *cell(run.pressure, rig.units.pressure.number),
        *cell(run.time, stopwatch),
        *cell(run.volume, rig.units.volume.number),
        *cell(run.mean_flow, rig.units.flow.number),
        *cell(run.alpha if has_alpha else run.alpha_c, scientific),
        *cell(run.medium_resistance, scientific),
        ("still open", "label") if run.ended_at is None else (run.stop_reason or "–", "plain"),
        (run.product or "", "plain"),
    ]
