"""A line chart with round ticks, drawn in a millisecond or two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rig.dashboard.drawing.canvas import Canvas
from rig.dashboard.drawing.lines import Line, Tone, centred, heading
from rig.service.messages import Points

_TIME_UNITS = ((3 * 3600, 3600, " h"), (300, 60, " min"), (0, 1, " s"))
_CELLS_PER_X_TICK = 7
_LABEL_WIDTH = 3


@dataclass(frozen=True)
class ChartLine:
    label: str
    points: Points
    tone: Tone = "data"
    dotted: bool = False

    def drawable(self) -> Points:
        return [(x, y if y is not None and math.isfinite(y) else None) for x, y in self.points]


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    label: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    series: Sequence[ChartLine]
    """Later ones are drawn on top, and come first in the legend."""
    gain: float = 1.0
    """SI per unit of the y axis."""
    marks: Sequence[Mark] = ()
    note: str = ""
    against_time: bool = True
    """Otherwise x counts runs."""
    empty: str = "no cycle yet"

    def values(self) -> list[float]:
        return [y for one in self.series for _, y in one.drawable() if y is not None]


def draw_chart(chart: Chart, width: int, height: int) -> list[Line]:
    values = [value / chart.gain for value in chart.values()]
    top = heading(chart.title, width, _legend(chart) if values else None)
    rows = height - 2
    if not values or rows < 3 or width < 20:
        note = centred([("" if values else chart.empty, "label")], width)
        return [top, *[[]] * (rows // 2), note]

    bottom, step, rows_per_tick = _y_axis(min(values), max(values), rows)
    labels = {
        row: f"{bottom + n * step:zg}" for n, row in enumerate(range(rows - 1, -1, -rows_per_tick))
    }
    label_width = max(_LABEL_WIDTH, *map(len, labels.values()))
    columns = width - label_width - 1
    xs = [x for one in chart.series for x, _ in one.points]
    left = 0.0 if chart.against_time else min(xs)
    span = max(max(xs) - left, 1.0)

    def across(x: float) -> int:
        return round((x - left) / span * (2 * columns - 1))

    def down(y: float) -> int:
        return min(round(4 * (rows - 0.5 - (y - bottom) / step * rows_per_tick)), 4 * rows - 1)

    canvas = Canvas(columns, rows)
    for one in chart.series:
        dots = [(across(x), None if y is None else down(y / chart.gain)) for x, y in one.drawable()]
        canvas.trace(dots, one.tone, one.dotted)
    for mark in chart.marks:
        x, y = across(mark.x), down(mark.y / chart.gain)
        canvas.write(x, y, "●", "value")
        canvas.write(x - len(mark.label) + 1, y + 6, mark.label, "plain")

    body: list[Line] = [
        [
            (labels.get(row, "").rjust(label_width), "label"),
            ("┤" if row in labels else "│", "faint"),
            *line,
        ]
        for row, line in enumerate(canvas.lines())
    ]
    axis = ""  # from the right, because the last label carries the unit and must stay
    for tick, text in reversed(_x_labels(chart, left, span, columns // _CELLS_PER_X_TICK)):
        start = min(max(across(tick) // 2 - len(text.split()[0]) // 2, 0), columns - len(text))
        room = columns - len(axis) - start
        if room > len(text) or not axis:
            axis = text.ljust(room) + axis
    return [top, *body, [(axis.rjust(width), "label")]]


def _legend(chart: Chart) -> Line:
    legend: Line = [(chart.note, "plain")] if chart.note else []
    for one in reversed(chart.series):
        if one.label and any(y is not None for _, y in one.points):
            sample = "··" if one.dotted else "─"
            legend += [(" " * bool(legend) + sample, one.tone), (f" {one.label}", "label")]
    return legend


def _y_axis(lowest: float, highest: float, rows: int) -> tuple[float, float, int]:
    """The bottom tick, the step between ticks and the rows between them: the tightest fit."""
    # The axis starts at zero, unless the values go further below it than noise would.
    lowest = lowest if lowest < -0.05 * abs(highest) else 0.0
    highest = highest if highest - lowest > 1e-12 else lowest + 1
    axes = []
    for rows_per_tick in range(min(max(rows // 5, 2), rows - 1), max(rows // 2, 2) + 1):
        for step in _round_steps((highest - lowest) * rows_per_tick / rows):
            bottom = math.floor(lowest / step) * step
            # The top row has dots to spare above its tick.
            if bottom + step * (rows - 0.7) / rows_per_tick >= highest:
                axes.append((bottom, step, rows_per_tick))
    return min(axes, key=lambda axis: round(axis[1] / axis[2] / (highest - lowest), 6))


def _x_labels(chart: Chart, left: float, span: float, most: int) -> list[tuple[float, str]]:
    units = _TIME_UNITS if chart.against_time else ((0, 1, ""),)
    gain, unit = next((gain, unit) for start, gain, unit in units if span >= start)
    step = _round_steps(max(span / gain / most, 1))[0]
    first = math.ceil(left / gain / step)
    last = math.floor((left + span) / gain / step)
    return [
        (n * step * gain, f"{n * step:g}{unit if n == last else ''}")
        for n in range(first, last + 1)
    ]


def _round_steps(least: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10(least))
    return [factor * power for factor in (1, 2, 5, 10, 20, 50) if factor * power >= least]
