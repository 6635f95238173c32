"""The page for the weekly meeting: one filter's period, or several side by side."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from rig.advice.item import Verdict
from rig.estimation.estimate import Interval
from rig.lab.notation import UNKNOWN, Unit, duration_text
from rig.lab.report.blocks import Block, Chapter, Page, Table, Text, Warnings
from rig.lab.report.review_plots import hours_plot, output_plot, time_name, trend_plot
from rig.lab.review.hours import DOWNTIME, OTHER, UNRECORDED, WAITING
from rig.lab.review.review import Review
from rig.text.words import track_record_text

_MOST_DAYS_LISTED = 31  # a month fills a page
_MOST_ODD_LISTED = 12  # for each filter; a meeting gets through no more
_WORTH_A_ROW = 0.002  # of the period
_NONE = "–"


def review_page(reviews: Sequence[Review], volume: Unit) -> Page:
    period = reviews[0].period
    heaviest = max(review.output.dry_solids or 0.0 for review in reviews)
    mass = Unit("t", 1000) if heaviest >= 5000 else Unit("kg")
    warnings = [_about(review, reviews, text) for review in reviews for text in review.warnings]
    return Page(
        ", ".join(review.name for review in reviews),
        f"{period.first:%A} {period.first} to {period.last:%A} {period.last}",
        [
            Chapter("", [Warnings(warnings)]),
            Chapter("In short", [_totals(reviews, volume, mass)]),
            Chapter("What the advice would have gained", list(_advice(reviews, volume, mass))),
            Chapter("Output by day", list(_days(reviews, volume, mass))),
            Chapter("Where the hours went", list(_hours(reviews))),
            Chapter("Cake and cloth", list(_trends(reviews))),
            Chapter("Odd cycles", list(_odd(reviews))),
            Chapter("The forecast's record", list(_track_records(reviews))),
        ],
    )


def _about(review: Review, reviews: Sequence[Review], text: str) -> str:
    return f"{review.name}: {text}" if len(reviews) > 1 else text


def _side_by_side(
    reviews: Sequence[Review], rows: dict[str, Callable[[Review], str]], corner: str = ""
) -> Table:
    """Without the rows that no filter has."""
    cells = [[name, *map(cell_of, reviews)] for name, cell_of in rows.items()]
    filled = [row for row in cells if set(row[1:]) != {_NONE}]
    return Table([corner, *(review.name for review in reviews)], filled)


def _totals(reviews: Sequence[Review], volume: Unit, mass: Unit) -> Table:
    def against_before(review: Review) -> str:
        before = review.volume_before
        return f"{100 * (review.output.volume / before - 1):+z.1f} %" if before else _NONE

    def gain(review: Review) -> str:
        if review.timing.verdict is Verdict.KEEP:
            return "none: the times are good"
        if review.timing.gain is None:
            return UNKNOWN
        return review.timing.gain_text + (" in cost" if review.gain_is_in_cost else "")

    days = len(reviews[0].period.days)
    heaviest = max(review.output.dry_solids or 0.0 for review in reviews)
    return _side_by_side(
        reviews,
        {
            "Cycles": lambda review: str(review.output.cycles),
            volume.label("Filtrate"): lambda review: volume.bare(review.output.volume, 4),
            f"Against the {f'{days} days' if days > 1 else 'day'} before": against_before,
            mass.label("Dry solids"): lambda review: _fixed(
                review.output.dry_solids, mass, heaviest
            ),
            "Moisture (%)": lambda review: _moisture(review.output.moisture),
            "Moisture limit (%)": lambda review: _percent(review.process.max_moisture),
            "Waiting (h)": lambda review: f"{review.time_spent[WAITING] / 3600:.1f}",
            "Odd cycles": lambda review: str(len(review.odd)),
            "Gain from the advice": gain,
        },
    )


def _percent(share: float | None) -> str:
    return _NONE if share is None else f"{100 * share:.1f}"


def _moisture(moisture: Interval | None) -> str:
    """With its margin, which is wide far from any oven sample."""
    if moisture is None:
        return _NONE
    margin = _percent((moisture.high - moisture.low) / 2)
    return _percent(moisture.value) + f" ± {margin}" * (margin != "0.0")


def _advice(reviews: Sequence[Review], volume: Unit, mass: Unit) -> Iterator[Block]:
    for review in reviews:
        verdict = _verdict(review, volume, mass)
        yield Text(_about(review, reviews, verdict or review.timing.text))
        if verdict:
            yield Text(review.timing.text)
    rows = [
        (review.name, item.title, item.text, item.gain_text)
        for review in reviews
        for item in review.other_advice
    ]
    if rows:
        yield Table(("Filter", "Subject", "Other advice", "Gain"), rows, 3)
    yield Text(
        "Intervals are 90 %. A gain is for the hours in which the filter ran, and needs the feed to"
        " keep up. Advice on the steps is against the times at the end of the period."
    )


def _verdict(review: Review, volume: Unit, mass: Unit) -> str:
    timing = review.timing
    gained = review.gained
    if timing.verdict is Verdict.KEEP:
        return "The times are already good, and the advice would have gained under 0.5 %."
    if timing.gain is None:
        return ""
    if timing.gain.value < 0:
        return (
            f"The cake needs more time, which would have cost output or money: {timing.gain_text}."
        )
    if gained is None:
        return f"Following the advice would have saved {timing.gain_text} of the cost."
    amount = f"{volume.text(gained.volume, 2)} of filtrate"
    if gained.dry_solids and review.process.has_whole_cycle:
        amount = f"{mass.text(gained.dry_solids, 2)} of dry solids"
    return f"Following the advice would have gained {timing.gain_text}, or about {amount}."


def _days(reviews: Sequence[Review], volume: Unit, mass: Unit) -> Iterator[Block]:
    by_mass = all(review.output.dry_solids for review in reviews if review.cycles)
    by_mass &= any(review.process.has_whole_cycle for review in reviews)
    yield output_plot(reviews, mass if by_mass else volume, by_mass=by_mass)
    days = reviews[0].period.days
    if len(days) > _MOST_DAYS_LISTED:
        return
    outputs = [day for review in reviews for day in review.days.values()]
    most_volume = max(day.volume for day in outputs)
    most_mass = max(day.dry_solids or 0.0 for day in outputs)
    columns = {"Day": [f"{day:%a\xa0%d\xa0%b}" for day in days]}
    for review in reviews:
        own = review.days.values()
        cycles = [str(day.cycles) for day in own]
        volumes = [_fixed(day.volume, volume, most_volume) for day in own]
        solids = [_fixed(day.dry_solids, mass, most_mass) for day in own]
        if len(reviews) > 1:  # a column each, so that the table fits the page
            amounts, unit = (solids, mass) if by_mass else (volumes, volume)
            cells = [f"{amount} ({count})" for amount, count in zip(amounts, cycles, strict=True)]
            columns[f"{review.name}\n{unit.name} (cycles)"] = cells
            continue
        columns["Cycles"] = cycles
        columns[volume.label("Filtrate")] = volumes
        columns[mass.label("Dry solids")] = solids
        columns["Moisture (%)"] = [_moisture(day.moisture) for day in own]
    columns = {name: cells for name, cells in columns.items() if set(cells) != {_NONE}}
    yield Table(list(columns), list(zip(*columns.values(), strict=True)))


def _fixed(value: float | None, unit: Unit, largest: float) -> str:
    """With as many decimals as give the column's largest value three figures."""
    decimals = sum(largest / unit.size < limit for limit in (100, 10, 1))
    return _NONE if value is None else f"{value / unit.size:.{decimals}f}"


def _hours(reviews: Sequence[Review]) -> Iterator[Block]:
    whole = reviews[0].period.end - reviews[0].period.start
    # The steps come first, whichever filter has them.
    kinds = list(dict.fromkeys(kind for review in reviews for kind in review.time_spent))
    last = (OTHER, DOWNTIME, WAITING, UNRECORDED)
    kinds = [
        kind
        for kind in [*(kind for kind in kinds if kind not in last), *last]
        if kind not in (OTHER, UNRECORDED)
        or any(review.time_spent[kind] > _WORTH_A_ROW * whole for review in reviews)
    ]

    def cell(kind: str) -> Callable[[Review], str]:
        def text(review: Review) -> str:
            time = review.time_spent.get(kind)
            return _NONE if time is None else f"{time / 3600:.1f} h ({100 * time / whole:.0f} %)"

        return text

    yield hours_plot(reviews, kinds)
    yield _side_by_side(reviews, {time_name(kind): cell(kind) for kind in kinds})
    turns = ", ".join(
        f"{duration_text(review.needed_downtime)} for {review.name}"
        for review in reviews
        if review.needed_downtime
    )
    if turns:
        yield Text(
            f"Of the time between two cycles, downtime is up to {turns}. The rest is waiting."
        )


def _trends(reviews: Sequence[Review]) -> Iterator[Block]:
    yield _side_by_side(
        reviews,
        {
            "Cake's resistance α·c": lambda review: _change(review.cake_change),
            "Cloth's resistance Rm": lambda review: (
                _change(review.cloth_change) + ("\nsince its service" if review.services else "")
            ),
        },
        "Change in the period",
    )
    if any(review.cake_points for review in reviews):
        yield trend_plot(reviews)


def _change(change: Interval | None) -> str:
    if change is None:
        return "too few cycles show it"
    way = "rising" if change.low > 0 else "falling" if change.high < 0 else "no clear change"
    value, low, high = (f"{100 * each:+z.0f}" for each in (change.value, change.low, change.high))
    return f"{way}\n{value} % ({low} to {high})"


def _odd(reviews: Sequence[Review]) -> Iterator[Block]:
    rows = []
    for review in reviews:
        odd = [cycle.run for cycle in review.cycles if cycle.run.id in review.odd]
        rows += [
            (
                _about(review, reviews, f"Run\xa0{run.id}"),
                f"{datetime.fromtimestamp(run.started_at):%a\xa0%d\xa0%b\xa0%H:%M}",
                " ".join(review.odd[run.id]),
            )
            for run in odd[-_MOST_ODD_LISTED:]
        ]
        if earlier := len(odd[:-_MOST_ODD_LISTED]):
            rows.append(("", "", _about(review, reviews, f"--csv lists {earlier} earlier ones.")))
    if not rows:
        yield Text("No cycle stood out.")
        return
    yield Table(("Cycle", "Started", "Why"), rows, 3)
    yield Text("For a closer look at one of them: rig report RIG RUN.")


def _track_records(reviews: Sequence[Review]) -> Iterator[Block]:
    for review in reviews:
        if record := review.track_record:
            text = track_record_text(record.cycles, record.error, record.held)
            yield Text(_about(review, reviews, f"{text}. These are the log's latest cycles."))
