"""The figures of the weekly page as JSON, and its runs as CSV."""

import csv
import io
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from rig.estimation.estimate import interval_keys
from rig.lab.review.cycles import Cycle, Output
from rig.lab.review.period import day_of
from rig.lab.review.review import Review
from rig.text import spreadsheet_text
from rig.text.json_text import utc

FIRST_HEADINGS = ("filter", "run", "day", "started", "ended", "product")


def as_json(review: Review) -> dict[str, Any]:
    gained = review.gained
    return {
        "name": review.name,
        "product": review.product,
        **_output_keys(review.output),
        "volume_before_m3": review.volume_before,
        "days": [{"day": str(day), **_output_keys(one)} for day, one in review.days.items()],
        "time_spent_s": dict(review.time_spent),
        "needed_downtime_s": review.needed_downtime,
        **interval_keys("cake_change", "", review.cake_change),
        **interval_keys("cloth_change", "", review.cloth_change),
        "timing": review.timing.as_json()
        | {
            "gain_is_in_cost": review.gain_is_in_cost,
            "gained_volume_m3": gained.volume if gained else None,
            "gained_dry_solids_kg": gained.dry_solids if gained else None,
        },
        "other_advice": [item.as_json() for item in review.other_advice],
        "track_record": review.track_record.as_json() if review.track_record else None,
        "warnings": review.warnings,
        "runs": [_run_keys(cycle, review) for cycle in review.cycles],
    }


def _output_keys(output: Output) -> dict[str, float | None]:
    return {
        "cycles": output.cycles,
        "volume_m3": output.volume,
        "dry_solids_kg": output.dry_solids,
        **interval_keys("moisture", "", output.moisture),
    }


def _run_keys(cycle: Cycle, review: Review) -> dict[str, Any]:
    run = cycle.run
    return {
        "run": run.id,
        "started_at": utc(run.started_at),
        "ended_at": utc(cycle.ended_at),
        "product": run.product,
        "step_times_s": {kind: cycle.time_in(kind) for kind, _ in cycle.steps},
        **_numbers(cycle),
        "stop_reason": run.stop_reason,
        "excluded": run.excluded,
        "odd": review.odd.get(run.id, []),
    }


def _numbers(cycle: Cycle) -> dict[str, float | None]:
    return {
        "downtime_s": cycle.run.downtime,
        "volume_m3": cycle.volume,
        "dry_solids_kg": cycle.dry_solids,
        "moisture": cycle.moisture.value if cycle.moisture else None,
        "alpha_c_per_m2": cycle.run.alpha_c,
        "alpha_m_per_kg": cycle.run.alpha,
        "medium_resistance_per_m": cycle.run.medium_resistance,
    }


def as_csv(reviews: Sequence[Review]) -> str:
    """A row for each run, with times by this computer's clock."""
    runs = [(review, cycle) for review in reviews for cycle in review.cycles]
    kinds = list(dict.fromkeys(kind for _, cycle in runs for kind, _ in cycle.steps))
    text = io.StringIO()
    writer = csv.writer(text)
    measured = [*(f"{kind}_s" for kind in kinds), *_numbers(runs[0][1])]
    writer.writerow([*FIRST_HEADINGS, *measured, "stop_reason", "excluded", "odd"])
    for review, cycle in runs:
        run = cycle.run
        numbers = [*map(cycle.time_in, kinds), *_numbers(cycle).values()]
        writer.writerow(
            [
                spreadsheet_text(review.name),
                run.id,
                day_of(cycle.ended_at),
                *(
                    f"{datetime.fromtimestamp(at):%Y-%m-%d %H:%M:%S}"
                    for at in (run.started_at, cycle.ended_at)
                ),
                spreadsheet_text(run.product or ""),
                *("" if number is None else f"{number:.8g}" for number in numbers),
                run.stop_reason,
                int(run.excluded),
                spreadsheet_text(" ".join(review.odd.get(run.id, []))),
            ]
        )
    return text.getvalue()
