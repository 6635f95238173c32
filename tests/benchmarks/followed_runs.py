"""Takes runs through the estimator as cycles of one filter, and reports on the forecasts."""

import copy
import functools
import math
import statistics
from typing import NamedTuple

from rig.estimation.estimate import Interval
from rig.estimation.estimator import Estimator
from rig.estimation.memory import Memory
from rig.estimation.scores import STAGES, TIMER_CYCLES
from tests.benchmarks.measured_runs import Run, by_repeats, with_one_downtime


class Outcome(NamedTuple):
    run: Run
    forecasts: list[Interval | None]
    """At each stage, as shares of the true stop."""
    plain: float | None = None
    follows_change: bool = False


@functools.cache
def absorbed(run: Run) -> Estimator:
    estimator = Estimator(run.process, run.signals)
    for sample in run.samples:
        if sample.time <= 1.02 * run.end:
            estimator.absorb(sample, run.recipe)
    return estimator


def followed(run: Run, memory: Memory) -> tuple[list[Interval | None], Memory]:
    """As `rig import` follows a cycle."""
    estimator = copy.deepcopy(absorbed(run))
    estimator.remember(memory)
    estimator.finish(run.recipe)
    learnt = estimator.learnt()
    if learnt.scores == memory.scores:
        return [None] * len(STAGES), learnt
    made = learnt.scores[-1].made
    return [each.shown and each.shown.scaled(1 / run.end) for each in made], learnt


def alone(runs: list[Run]) -> list[Outcome]:
    return [Outcome(run, followed(run, Memory())[0]) for run in runs]


@functools.cache
def campaigns(runs: tuple[Run, ...]) -> list[list[Run]]:
    """Runs to a limit follow each other. Each decline comes after its three repeats."""
    if runs[0].mean_flows is None:
        return [list(runs)]
    groups = map(with_one_downtime, by_repeats(list(runs)))
    return [group[first:] + group[:first] for group in groups for first in range(len(group))]


def from_the_fourth(runs: list[Run]) -> list[Outcome]:
    outcomes = []
    for cycles in campaigns(tuple(runs)):
        memory = Memory()
        for number, run in enumerate(cycles):
            forecasts, memory = followed(run, memory)
            if number >= TIMER_CYCLES:
                earlier = cycles[number - TIMER_CYCLES : number]
                plain = statistics.fmean(each.end for each in earlier) / run.end
                changed = any(each.repeats != run.repeats for each in earlier)
                outcomes.append(Outcome(run, forecasts, plain, changed))
    return outcomes


def report(title: str, outcomes: list[Outcome], *, each: bool = False) -> None:
    if not outcomes:
        return
    plain = [abs(outcome.plain - 1) for outcome in outcomes if outcome.plain]
    rule = f", plain rule's median error {statistics.median(plain):.1%}" if plain else ""
    print(f"  {title}: {len(outcomes)} runs{rule}")
    for index, stage in enumerate(STAGES):
        stops = [outcome.forecasts[index] for outcome in outcomes]
        given = [stop for stop in stops if stop]
        error = statistics.median(abs(stop.value - 1) if stop else math.inf for stop in stops)
        width = statistics.median([(stop.high - stop.low) / 2 for stop in given] or [math.nan])
        held = sum(stop.low <= 1 <= stop.high for stop in given)
        print(
            f"    at {stage:.2f}: median error {error:.1%}, half-width {width:.1%},"
            f" held {held} of {len(given)}, withheld {len(stops) - len(given)}"
        )
    for outcome in outcomes if each else ():
        cells = (
            f"{f.value:.2f} ({f.low:.2f}-{f.high:.2f})" if f else "withheld"
            for f in outcome.forecasts
        )
        print(f"      {outcome.run.name:14}", *cells, sep=" | ")
