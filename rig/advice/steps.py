"""Puts the next times of a cycle's steps into words, and says when an oven sample is needed."""

from collections.abc import Sequence

import numpy as np

from rig.advice.item import Item, Verdict
from rig.estimation.estimate import Z90
from rig.estimation.whole_cycle.best_times import Result
from rig.estimation.whole_cycle.experience import Experience
from rig.estimation.whole_cycle.next_times import NextTimes, next_times
from rig.estimation.whole_cycle.record import CycleRecord
from rig.physics.process import Process, Recipe
from rig.physics.steps import FilterKind
from rig.text.durations import clock_text

_SAMPLE_EVERY = 12  # cycles
_SAMPLE_IF_UNSURE = 0.007  # of moisture, at either end of its interval
_SAMPLE_IF_MOVED = 0.2  # the logarithm of a step's time
_WORTH_MENTIONING = 0.01  # of the output
_SAMPLE_COMMAND = 'rig annotate RIG RUN --moisture "… %"'
_WHY_A_TRIAL = (
    "It should fill the chambers, which has not been seen yet. That one cycle may give less, but"
    " filter.min_fill then needs no wide margin. Afterwards go back to the present times, and ask"
    " again."
)
_HELD_BY_FILL = (
    "A shorter feed might pay, but the fill is not known exactly: feed one cycle until the chambers"
    " are full, or give slurry.cake_density."
)


def steps_advice(
    process: Process, recipe: Recipe, runs: Sequence[int], records: Sequence[CycleRecord]
) -> Item:
    experience = Experience(process, records)
    runs = [runs[place] for place in experience.places]
    if not runs:
        return Item(
            "steps", Verdict.UNKNOWN, "No whole cycle with these steps has been logged yet."
        )
    if recipe.downtime is None:
        return Item("steps", Verdict.UNKNOWN, "The best times depend on cycle.downtime: add it.")
    advised = next_times(experience, recipe)
    sample = "" if advised.is_trial else _why_a_sample(experience, runs, advised.best)
    sentences = [_WHY_A_TRIAL] if advised.is_trial else _reasons(experience, advised, sample)
    return Item(
        "steps",
        Verdict.CHANGE if advised.gain else Verdict.KEEP,
        " ".join(filter(None, [_times_text(process, advised), _unseen_text(advised), *sentences])),
        advised.gain,
        runs,
        step_times=_by_kind(process, advised.best),
        moisture=advised.moisture,
        needs_sample=bool(sample),
        is_trial=advised.is_trial,
    )


def _by_kind(process: Process, result: Result) -> dict[str, float]:
    times: dict[str, float] = {}
    for step, time in zip(process.steps, result.times, strict=True):
        times[step.kind.value] = times.get(step.kind, 0.0) + round(time)
    return times


def _times_text(process: Process, advised: NextTimes) -> str:
    parts = []
    for step, before, after in zip(
        process.steps, advised.now.times, advised.best.times, strict=True
    ):
        if after:
            old, new = clock_text(before), clock_text(after)
            parts.append(f"{step.kind} {new}" + ("" if new == old else f" (now {old})"))
    verb = "Set the times to" if advised.gain else "Keep the times"
    return f"{'Run one cycle with' if advised.is_trial else verb}: {', '.join(parts)}."


def _reasons(experience: Experience, advised: NextTimes, sample: str) -> list[str]:
    is_metered = experience.recorded[-1].is_metered
    more = advised.gain_if_sampled
    prospect = f"If it bears this out, shorter steps will gain {100 * more:.0f} %."
    return [
        _fill_text(experience, advised),
        _moisture_text(experience, advised),
        _cost_text(advised),
        "" if is_metered else "Without a filtrate meter this rests on textbook laws.",
        sample,
        prospect if more > _WORTH_MENTIONING else "",
    ]


def _unseen_text(advised: NextTimes) -> str:
    pairs = zip(advised.aim.process.steps, advised.now.times, strict=True)
    unseen = " or ".join(dict.fromkeys(step.kind.value for step, time in pairs if not time))
    remedy = "If it did run, these times are wrong: give the step signal, and check plc_steps."
    return f"No {unseen} was seen in these cycles. {remedy}" if unseen else ""


def _fill_text(experience: Experience, advised: NextTimes) -> str:
    if advised.needs_fill:
        return _HELD_BY_FILL
    if not advised.is_unfilled:
        return ""
    if advised.aim.process.kind is FilterKind.NUTSCHE:
        return "The feed now ends before the charge is through."
    if experience.capacity is None:
        return "The chambers have not been seen to fill."
    if experience.is_fill_only_bounded:
        return "It is not sure that the cake now takes up filter.min_fill."
    return "The feed now ends with too little cake in the chambers."


def _moisture_text(experience: Experience, advised: NextTimes) -> str:
    now, best, process = advised.now, advised.best, advised.aim.process
    if now.moisture is None or best.moisture is None or not experience.knows_moisture:
        has_more_steps = len(now.times) > 1 and not process.densities
        return "To weigh the later steps, give slurry.feed_solids." if has_more_steps else ""
    before, after = (f"{100 * moisture:.1f} %" for moisture in (now.moisture, best.moisture))
    text = f"The moisture stays at {after}"
    if before != after:
        text = f"The moisture should go from {before} to {after}"
    if process.max_moisture is None:
        return f"{text}; the rig file gives no cycle.max_moisture."
    text += f", against a limit of {100 * process.max_moisture:.3g} %."
    if advised.aim.is_missed_by(best):
        text += " One safe change does not reach it: ask again after some cycles."
    return text


def _cost_text(advised: NextTimes) -> str:
    now, best = advised.now, advised.best
    if now.cost is None or best.cost is None or now.moisture is None:
        return ""
    before, after = (f"{1000 * cost:.4g}" for cost in (now.cost, best.cost))
    return f"A dry tonne costs {after}" + (f" instead of {before}." if advised.gain else ".")


def _why_a_sample(experience: Experience, runs: Sequence[int], best: Result) -> str:
    calibration, records = experience.calibration, experience.recorded
    if not (records[-1].balance.densities and records[-1].balance.contents):
        return ""
    if calibration.refused_samples:
        run = runs[calibration.refused_samples[-1]]
        return f"The oven sample of run {run} is far from its balance and was left out: check both."
    sampled = [record for record in records[-_SAMPLE_EVERY:] if record.oven_moisture is not None]
    if not sampled or Z90 * experience.moisture_error > _SAMPLE_IF_UNSURE:
        which = "another" if calibration.samples else "an"
        return f"It needs {which} oven sample to be sure of the moisture: {_SAMPLE_COMMAND}."
    apart = np.abs(np.log1p([record.durations for record in sampled]) - np.log1p(best.times))
    if apart.max(axis=1).min() > _SAMPLE_IF_MOVED:
        return "Take an oven sample at these times."
    return ""
