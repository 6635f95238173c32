"""The dose of filter aid: toward using up the pressure and the cake space together.

All that is assumed is that more aid tends to open the cake. By how much is learnt from the doses
that were tried, and a step goes only a little way beyond them.
"""

from dataclasses import replace

import numpy as np

from rig.advice.item import DRAWS, Item, Verdict, interval_of
from rig.advice.past import Past
from rig.control.setpoints import dose_text
from rig.physics.carman import Cake
from rig.physics.prediction import predict_cycle
from rig.physics.resistance import Array

_STEPS = np.log(1.5) * np.linspace(-1, 1, 13)  # a factor of 1.5 at most in one cycle
_UNCHANGED = len(_STEPS) // 2
# The prior of the parabola of ln α·c against ln dose: its level, slope and curvature.
_PRIOR_MEANS = np.array([0.0, -1.0, 0.0])
_PRIOR_SIGMAS = np.array([10.0, 0.6, 0.3])
_PRIOR_SCATTER = 0.1  # of ln α·c from one cycle to the next
_PRIOR_CYCLES = 3  # that scatter weighs as much as this many measured cycles
_WORTH_CHANGING = 0.02  # a smaller gain is lost in the scatter between cycles
_SURE_ENOUGH = 0.9  # the chance of a gain; a wrong dose spoils a whole cycle
_GRID_POINTS = 25  # values of α·c at which a cycle is predicted


def dose_advice(past: Past) -> Item | None:
    process = past.process
    if process.body_feed is None:
        return None
    if process.full_volume is None:
        return _unknown("The rig file does not give the cake space: add filter.max_cake.")
    tried = [(cycle.run, cycle.dose, cake) for cycle, cake in past.measured if cycle.dose]
    if not tried:
        return _unknown("No cycle with a known dose has shown its cake's resistance yet.")
    runs, doses, cakes = zip(*tried, strict=True)
    present = past.recipe.dose or doses[-1]
    resistances = _drawn_resistances(np.log(np.divide(doses, present)), cakes)
    flows = _mean_flows(past, present * np.exp(_STEPS), resistances, cakes[-1])
    gains = flows / flows[:, [_UNCHANGED]] - 1
    best = int(np.argmax(gains.mean(axis=0)))
    gain = interval_of(gains[:, best])
    dose = float(f"{present * np.exp(_STEPS[best]):.3g}")
    if gain.value < _WORTH_CHANGING:
        return Item("dose", Verdict.KEEP, f"Keep the dose at {dose_text(present)}.", None, runs)
    direction, used_up = ("Raise", "pressure") if dose > present else ("Lower", "cake space")
    if np.mean(gains[:, best] > 0) < _SURE_ENOUGH:
        text = f"Too few cycles show whether {dose_text(dose)} would do better."
        return Item("dose", Verdict.UNKNOWN, text, gain, runs)
    text = (
        f"{direction} the dose from {dose_text(present)} to {dose_text(dose)}:"
        f" the {used_up} is used up first."
    )
    return Item("dose", Verdict.CHANGE, text, gain, runs, dose)


def _unknown(text: str) -> Item:
    return Item("dose", Verdict.UNKNOWN, text)


def _drawn_resistances(log_doses: Array, cakes: tuple[Cake, ...]) -> Array:
    """ln α·c of the next cycle at each step, for each draw."""
    measured = np.log([cake.alpha_c for cake in cakes])
    design = np.vander(log_doses, 3, increasing=True)
    expected = _PRIOR_MEANS + np.array([measured[-1], 0, 0])
    scatter = _PRIOR_SCATTER
    for _ in range(3):
        covariance = np.linalg.inv(design.T @ design / scatter**2 + np.diag(_PRIOR_SIGMAS**-2.0))
        residuals = measured - design @ expected
        fitted = expected + covariance @ design.T @ residuals / scatter**2
        free = len(measured) - np.trace(covariance @ design.T @ design) / scatter**2
        squares = np.sum((measured - design @ fitted) ** 2)
        squares += _PRIOR_CYCLES * _PRIOR_SCATTER**2
        scatter = float(np.sqrt(squares / (free + _PRIOR_CYCLES)))
    draws = np.random.default_rng(0).multivariate_normal(fitted, covariance, DRAWS)
    return np.asarray(draws @ np.vander(_STEPS, 3, increasing=True).T)


def _mean_flows(past: Past, doses: Array, resistances: Array, like: Cake) -> Array:
    grid = np.linspace(resistances.min(), resistances.max(), _GRID_POINTS)
    spaces = [past.process.dosed(dose).full_volume or np.inf for dose in doses.tolist()]
    roomy = replace(past.process, max_cake=None)
    flows = []
    for alpha_c in np.exp(grid).tolist():
        cycle = predict_cycle(roomy, past.recipe, replace(like, alpha_c=alpha_c))
        flows.append([cycle.stopped_at(min(cycle.stop.volume, full)).mean_flow for full in spaces])
    by_dose = zip(resistances.T, np.transpose(flows), strict=True)
    return np.column_stack([np.interp(drawn, grid, column) for drawn, column in by_dose])
