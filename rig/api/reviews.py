"""The reviews of several filters, over one period."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from pathlib import Path

from sqlalchemy import Engine

from rig.advice.advise import advise
from rig.advice.item import Item, Verdict
from rig.advice.past import SERVICES
from rig.config.rig_file import RigFile
from rig.errors import InputError
from rig.lab.review.cycles import read_cycles
from rig.lab.review.hours import needed_downtime, time_spent
from rig.lab.review.period import Period, day_of
from rig.lab.review.review import Review, counted_cycles
from rig.lab.review.stops import stops_advice
from rig.storage import queries
from rig.storage.database import open_for_reading
from rig.storage.memories import track_record_of
from rig.storage.queries import RunSummary


def read_reviews(rigs: Sequence[RigFile], first: date | None, last: date | None) -> list[Review]:
    _refuse_shared_logs(rigs)
    with ExitStack() as stack:
        engines = [stack.enter_context(open_for_reading(rig.database)) for rig in rigs]
        runs = [queries.list_runs(engine) for engine in engines]
        ends = [run.ended_at for own in runs for run in own if run.ended_at]
        if not ends:
            raise InputError(f"{rigs[0].path}: its log holds no finished run; see `rig import`")
        period = Period.asked(first, last, max(ends))
        if not any(map(period.holds, ends)):
            raise InputError(
                f"no run ended from {period.first} to {period.last}; the runs are from"
                f" {day_of(min(ends))} to {day_of(max(ends))}"
            )
        reviews = [_review_of(*each, period) for each in zip(rigs, engines, runs, strict=True)]
    if len({review.name for review in reviews}) == len(reviews):
        return reviews
    named = zip(reviews, rigs, strict=True)
    return [replace(review, name=f"{review.name} ({rig.path})") for review, rig in named]


def _refuse_shared_logs(rigs: Sequence[RigFile]) -> None:
    owners: dict[Path, RigFile] = {}
    for rig in rigs:
        if (owner := owners.setdefault(rig.database.resolve(), rig)) is not rig:
            raise InputError(f"{owner.path} and {rig.path} have the same log; name only one")


def _review_of(rig: RigFile, engine: Engine, runs: Sequence[RunSummary], period: Period) -> Review:
    """`runs` are all those of the log."""
    process = rig.config.process()
    touching = read_cycles(engine, [run for run in runs if _touches(run, period)], process)
    touching.sort(key=lambda cycle: cycle.run.started_at)
    cycles = [cycle for cycle in touching if cycle.run.ended_at and period.holds(cycle.ended_at)]
    products = Counter(cycle.run.product or "" for cycle in cycles)
    product = products.most_common(1)[0][0] if products else ""
    counted = counted_cycles(cycles, product)
    items = advise(rig, engine, product, until=counted[-1].run.id) if counted else []
    timing = next((item for item in items if item.topic == "steps"), None)
    if not counted:
        timing = Item("stops", Verdict.UNKNOWN, "No cycle of this period can be judged.")
    downtime = needed_downtime(cycles, rig.config.cycle.downtime)
    services = [event.at for event in queries.events_coded(engine, SERVICES)]
    return Review(
        name=rig.config.name,
        process=process,
        period=period,
        cycles=cycles,
        product=product,
        volume_before=_volume_in(period.before, runs),
        time_spent=time_spent(touching, period, downtime),
        needed_downtime=downtime,
        services=list(filter(period.holds, services)),
        timing=timing or stops_advice(counted),
        other_advice=[
            item
            for item in items
            if item.topic not in ("steps", "late-stops") and item.verdict is not Verdict.UNKNOWN
        ],
        track_record=track_record_of(engine, product) if counted else None,
    )


def _touches(run: RunSummary, period: Period) -> bool:
    """With the gap before it."""
    ended_at = run.ended_at or run.started_at + (run.time or 0.0)
    return ended_at >= period.start and run.started_at - (run.downtime or 0.0) < period.end


def _volume_in(period: Period, runs: Sequence[RunSummary]) -> float | None:
    if not runs or day_of(min(run.started_at for run in runs)) > period.first:
        return None
    return sum(run.volume or 0.0 for run in runs if run.ended_at and period.holds(run.ended_at))
