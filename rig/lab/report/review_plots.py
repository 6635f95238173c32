"""The plots of the weekly page."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from rig.lab.arrays import Array
from rig.lab.notation import PER_M, PER_M2, Unit, number
from rig.lab.report.blocks import Plot
from rig.lab.report.canvas import Series, colour, draw, label_of, panels, svg_of
from rig.lab.review.hours import DOWNTIME, OTHER, UNRECORDED, WAITING
from rig.lab.review.period import Period
from rig.lab.review.review import Review
from rig.text.words import capital

_NAMES = {OTHER: "Pauses, precoat and the like", UNRECORDED: "Not in the log"}
_SHADES = {OTHER: "#8c6d31", DOWNTIME: "#7c858e", WAITING: "#1c2024", UNRECORDED: "#dde1e5"}
_MOST_DAYS_NAMED = 10  # more names would overlap on the axis
_FLATTENED = 10  # times another filter's resistance, which a plain axis would show as zero


def time_name(kind: str) -> str:
    return _NAMES.get(kind, capital(kind))


def output_plot(reviews: Sequence[Review], unit: Unit, *, by_mass: bool) -> Plot:
    period = reviews[0].period
    width = 0.8 / len(reviews)
    with panels(1.5) as (axes,):
        for place, review in enumerate(reviews):
            amounts = [
                (day.dry_solids if by_mass else day.volume) or 0 for day in review.days.values()
            ]
            axes.bar(
                _day_numbers(period) - 0.4 + width * (place + 0.5),
                np.divide(amounts, unit.size),
                width,
                color=colour(place),
                label=label_of(review.name) if reviews[1:] else "",
            )
        axes.set_ylabel(unit.label("Dry solids" if by_mass else "Filtrate"))
        axes.grid(axis="x", visible=False)
        _show_days(axes, period, -0.5)
        caption = "A cycle counts on the day on which it ended."
        return Plot("Dry solids" if by_mass else "Filtrate", svg_of([axes]), caption)


def hours_plot(reviews: Sequence[Review], kinds: Sequence[str]) -> Plot:
    with panels(0.3 * len(reviews) + 0.1) as (axes,):
        reached = np.zeros(len(reviews))
        places = np.arange(len(reviews))
        for place, kind in enumerate(kinds):
            hours = np.array([review.time_spent.get(kind, 0.0) / 3600 for review in reviews])
            shade = _SHADES.get(kind, colour(place))
            axes.barh(places, hours, 0.7, reached, color=shade, label=time_name(kind))
            reached = reached + hours
        axes.set_yticks(places, [label_of(review.name) for review in reviews])
        axes.invert_yaxis()
        axes.set(xlabel="Hours", xlim=(0, reached.max()))
        axes.grid(axis="y", visible=False)
        return Plot("Hours by use", svg_of([axes]), "")


def trend_plot(reviews: Sequence[Review]) -> Plot:
    rows = [
        (PER_M2.label("Cake α·c"), [review.cake_points for review in reviews]),
        (PER_M.label("Cloth Rm"), [review.cloth_points for review in reviews]),
    ]
    rows = [row for row in rows if any(row[1])]
    with panels(*[1.4] * len(rows)) as stack:
        for axes, (name, points) in zip(stack, rows, strict=True):
            for place, (review, own) in enumerate(zip(reviews, points, strict=True)):
                times = [_day_number(time) for time, _ in own]
                label = review.name if reviews[1:] else ""
                draw(axes, [Series(label, times, [value for _, value in own], "points", place)])
                for time in review.services if axes is stack[-1] else ():
                    axes.axvline(_day_number(time), color=colour(place), linestyle=":")
            axes.set_ylabel(name)
            usual = [np.median([value for _, value in own]) for own in points if own]
            if max(usual) > _FLATTENED * min(usual):
                axes.set_yscale("log")
                axes.minorticks_off()
                axes.margins(y=0.2)
            else:
                axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        _show_days(stack[-1], reviews[0].period, 0.0)
        caption = "A point for each cycle. The cake's resistance also rises with the feed's solids."
        if any(review.services for review in reviews):
            caption += " A dotted line is a service of the cloth."
        return Plot("Resistance of cake and cloth", svg_of(stack), caption)


def _day_number(moment: float) -> float:
    return (datetime.fromtimestamp(moment) - datetime(1970, 1, 1)) / timedelta(days=1)


def _day_numbers(period: Period) -> Array:
    return _day_number(period.start) + np.arange(len(period.days), dtype=float)


def _show_days(axes: Axes, period: Period, shift: float) -> None:
    numbers = _day_numbers(period)
    every = -(-len(numbers) // _MOST_DAYS_NAMED)
    form = "%a\n%d %b" if every == 1 else "%d %b" if every < 30 else "%d %b\n%Y"
    axes.set_xticks(numbers[::every], [day.strftime(form) for day in period.days[::every]])
    axes.set_xlim(numbers[0] + shift, numbers[-1] + 1 + shift)
