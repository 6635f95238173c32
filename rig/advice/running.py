"""What other ways of running the rig would give, and what late stops have cost."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from rig.advice.item import Item, Verdict
from rig.advice.past import Past
from rig.estimation.estimate import Z90, Interval
from rig.estimation.student import student
from rig.physics.carman import Cake
from rig.physics.prediction import predict_cycle
from rig.physics.process import Mode, Recipe
from rig.physics.resistance import MOST_COMPRESSIBILITY

_FEWEST_CYCLES = 2  # one shows no scatter, and so gives no interval
_SAVED = 300.0  # s of downtime
_FLUX_FACTOR = 1.1  # a step small enough to try on the next cycle
_S_ERROR = 0.1  # another mode works at another pressure, and s is seldom known better
_LEAST_LOSS = 0.001  # of the throughput: a stop that lost less was not late
_MODES = (Mode.CONSTANT_RATE, Mode.FIXED_VALVE, Mode.CONSTANT_PRESSURE)

Show = Callable[[str, float], str]


def running_advice(past: Past, show: Show, *, is_adjustable: bool) -> Iterator[Item]:
    """`is_adjustable`: the controller has a valve, a speed or a regulator to move."""
    recipe = past.recipe
    process = past.process
    if len(past.recent) < _FEWEST_CYCLES:
        text = f"It takes {_FEWEST_CYCLES} logged cycles to weigh other ways of running the rig."
        yield Item("running", Verdict.UNKNOWN, text)
        return
    # Where the steps' advice says when to end, nothing here may count on ending at the optimum.
    may_end_freely = not process.has_whole_cycle
    if (
        may_end_freely
        and is_adjustable
        and recipe.mode in _MODES
        and len(past.measured) >= _FEWEST_CYCLES
    ):
        higher = _FLUX_FACTOR * recipe.beta0
        if higher * process.area < process.supply.most_flow:
            text = f"If you raised β₀ to {show('flux', higher)} and the filtrate stayed clear."
            yield _other_recipe("flux", text, past, replace(recipe, beta0=higher))
        for mode in _MODES:
            needs = recipe.pressure_at(0) if mode is Mode.CONSTANT_PRESSURE else recipe.beta0
            if mode is not recipe.mode and needs and math.isfinite(needs):
                text = f"If you switched to {mode} mode."
                yield _other_recipe("mode", text, past, replace(recipe, mode=mode))
    if recipe.dead_time > _SAVED:
        lengths = [cycle.volume / cycle.mean_flow for cycle in past.recent]
        gain = _mean([_SAVED / (length - _SAVED) for length in lengths if length > _SAVED] or [0])
        runs = [cycle.run for cycle in past.recent]
        yield Item(
            "downtime", Verdict.OPTION, "If the downtime were five minutes shorter.", gain, runs
        )
    if may_end_freely:
        yield _late_stops(past)


def _other_recipe(topic: str, text: str, past: Past, other: Recipe) -> Item:
    def gain(cake: Cake) -> float:
        now, then = (predict_cycle(past.process, r, cake).stop for r in (past.recipe, other))
        return then.mean_flow / now.mean_flow - 1 if now.mean_flow else 0.0

    cycles, cakes = zip(*past.measured, strict=True)
    last = cakes[-1]
    pressure = predict_cycle(past.process, past.recipe, last).final_pressure
    softer = replace(
        last, compressibility=min(last.compressibility + _S_ERROR, MOST_COMPRESSIBILITY)
    )
    as_measured = last.alpha_c * last.alpha_c_at(pressure) / (softer.alpha_c_at(pressure) or 1.0)
    by_s = gain(replace(softer, alpha_c=as_measured or last.alpha_c)) - gain(last)
    gains = _mean([gain(cake) for cake in cakes], by_s)
    return Item(topic, Verdict.OPTION, text, gains, [cycle.run for cycle in cycles])


def _late_stops(past: Past) -> Item:
    costs = [max((c.best_mean_flow or 0.0) / c.mean_flow - 1, 0.0) for c in past.recent]
    runs = [cycle.run for cycle in past.recent]
    late = sum(cost > _LEAST_LOSS for cost in costs)
    if not late:
        return Item("late-stops", Verdict.KEEP, "Late stops have cost nothing.", None, runs)
    text = f"If you stopped when advised: {late} of {len(runs)} cycles ran past their optimum."
    gain = _mean(costs)
    return Item("late-stops", Verdict.OPTION, text, replace(gain, low=max(gain.low, 0.0)), runs)


def _mean(values: Sequence[float], further_error: float = 0.0) -> Interval:
    mean = float(np.mean(values))
    count = len(values)
    error = float(np.std(values, ddof=1)) / math.sqrt(count) if count > 1 else abs(mean)
    margin = math.hypot(student(max(count - 1, 1), 0.95) * error, Z90 * further_error)
    return Interval(mean, mean - margin, mean + margin)
