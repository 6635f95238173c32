"""Draws series with matplotlib, in one style, to SVG."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from rig.lab.arrays import Array
from rig.lab.notation import PLAIN, Unit
from rig.text import printable

Style = Literal["line", "dashed", "points", "left-out"]

# Told apart by the colour-blind, too.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
GREY = 6  # its place among the colours
# For print in grey, and for more series than colours.
_MARKERS = "os^Dv"
_MOST_POINTS = 600  # about one for each pixel of a plot's width
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # a "$" in a user's label is a dollar
    "svg.fonttype": "none",  # the browser has glyphs that matplotlib lacks
    "svg.hashsalt": "rig",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e6e9",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
}


@dataclass(frozen=True)
class Series:
    """Values in SI. NaN is a gap. Series with the same `colour` number belong together."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Style = "line"
    colour: int = 0
    ends: tuple[float, float] | None = None
    """Of the error bar on a single point."""


@contextmanager
def _our_style() -> Iterator[None]:
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # whatever a notebook or a matplotlibrc has set
        matplotlib.rcParams.update(_SETTINGS)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@contextmanager
def panels(*heights: float, width: float = 7.2) -> Iterator[list[Axes]]:
    """Axes of these heights in inches, one above the other. Call `svg_of` before leaving."""
    with _our_style():
        figure = Figure(figsize=(width, sum(heights) + 0.7), layout="constrained")
        grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
        yield list(grid[:, 0])


def draw(axes: Axes, series: Sequence[Series], x_unit: Unit = PLAIN, y_unit: Unit = PLAIN) -> None:
    for one in series:
        x, y = floats(one.x) / x_unit.size, floats(one.y) / y_unit.size
        look: dict[str, Any] = {"color": colour(one.colour), "label": label_of(one.label)}
        if one.style in ("line", "dashed"):
            x, y = _envelope(x, y)
            solid = "-" if one.colour < len(_COLOURS) else "-."
            axes.plot(x, y, linestyle=solid if one.style == "line" else "--", **look)
        elif len(x):
            every = -(-len(x) // _MOST_POINTS)
            if one.style == "left-out":
                look |= {"markerfacecolor": "none", "alpha": 0.5}
            marker = _MARKERS[one.colour % len(_MARKERS)]
            size = 4.0 if len(x) < 100 else 2.5
            axes.plot(x[::every], y[::every], marker, markersize=size, **look)
            if one.ends:
                ends = np.array(one.ends) / y_unit.size
                axes.plot([x[0]] * 2, ends, "_-", color=look["color"], linewidth=0.8, markersize=5)


def svg_of(axes: Sequence[Axes]) -> str:
    """Adds a legend above the panels, with each label once."""
    figure = axes[0].get_figure(root=True)
    assert figure is not None
    entries: dict[str, Any] = {}
    for one in axes:
        for handle, label in zip(*one.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        columns = max(1, min(6, 105 // (max(map(len, entries)) + 8)))
        rows = -(-len(entries) // columns)
        figure.set_figheight(figure.get_figheight() + 0.2 * (rows - 1))
        figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=columns)
    figure.align_ylabels()
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    return text.getvalue()


def file_of(figure: Figure, ending: str) -> bytes:
    """As SVG, whose text can be edited, or as PNG fine enough for print."""
    content = io.BytesIO()
    with _our_style():
        figure.savefig(content, format=ending, dpi=300)
    return content.getvalue()


def colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def floats(values: ArrayLike) -> Array:
    return np.atleast_1d(np.asarray(values, dtype=float))


def largest(*arrays: ArrayLike) -> float:
    values = np.abs(np.concatenate([[0.0], *map(floats, arrays)]))
    return float(values[np.isfinite(values)].max())


def label_of(text: str) -> str:
    text = printable(text)
    text = text if len(text) <= 60 else f"{text[:59]}…"
    return f" {text}" if text.startswith("_") else text  # matplotlib hides "_name"


def _envelope(x: Array, y: Array) -> tuple[Array, Array]:
    """A long line cut down to each stretch's extremes, so that spikes and gaps both stay."""
    known = np.flatnonzero(np.isfinite(y))
    if len(known) <= 2 * _MOST_POINTS:
        return x, y
    kept = [known[0], known[-1]]
    for stretch in np.array_split(known, _MOST_POINTS):
        kept += [stretch[y[stretch].argmin()], stretch[y[stretch].argmax()]]
    # A stretch is about a pixel wide. A gap of under half a stretch is too narrow to show.
    is_wide = np.diff(x[known]) > np.ptp(x[known]) / (2 * _MOST_POINTS)
    for gap in np.flatnonzero(is_wide & (np.diff(known) > 1)):
        kept += [known[gap], known[gap] + 1, known[gap + 1]]
    order = np.unique(kept)
    return x[order], y[order]
