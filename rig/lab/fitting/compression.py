"""One law across tests at constant pressure: a cake whose α follows the drop across itself.

On a tight cloth that drop is small at first, so Δt/ΔV bends upward as it does with blocking, and
straight lines give too high an s and too low an Rm. Textbooks draw straight lines all the same,
and many measured tests follow them, so the readings decide between the two.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rig.lab.fitting.laws import compressed
from rig.lab.fitting.one_test import on_its_stretch
from rig.lab.fitting.results import FittedTest
from rig.lab.fitting.uncertainty import log_evidence

_LEAST_SLOPE = 0.02  # below this s, the two laws differ by less than any test can show
_MOST_SLOPE = 0.9  # nearer to 1, the law is all but a corner, which a solver cannot follow
_SETTLED = 5e-4  # in s, which is given to three digits
_MOST_ROUNDS = 12  # the secant method settles in a few, or not at all
_COST_OF_A_POINT = 2.0  # in log likelihood: about one in seven that a law leaves out is a slip
_COST_OF_BENDING = 1.0  # the customary lines stand unless the bent law is three times as likely
_RULED_OUT = 4.0  # fifty to one


class Choice(NamedTuple):
    tests: list[FittedTest]
    rivals: list[FittedTest] | None
    """The same tests by the other law, unless the readings rule that out."""


def straight_or_bent(tests: Sequence[FittedTest]) -> Choice:
    """Of tests on their straight lines. An odd repeat has no say."""
    straight = list(tests)
    slope = _own_slope(straight)
    if slope < _LEAST_SLOPE:
        return Choice(straight, None)
    bent = [
        replace(on_its_stretch(test.specimen, test.points, slope), is_odd=test.is_odd)
        for test in straight
    ]
    slope = _own_slope(bent)
    if slope < _LEAST_SLOPE:
        return Choice(straight, None)
    bent = [replace(test, curve=compressed(slope)(test.points, test.used)) for test in bent]
    pairs = zip(straight, bent, strict=True)
    odds = sum(_log_odds(line, curve) for line, curve in pairs if not line.is_odd)
    if odds > _COST_OF_BENDING:
        return Choice(bent, straight if odds < _RULED_OUT else None)
    return Choice(straight, bent if odds > -_RULED_OUT else None)


def _own_slope(tests: Sequence[FittedTest]) -> float:
    """The s at which the tests' α, each fitted with that s, rise with the pressure by that s."""
    tests = [test for test in tests if not test.is_odd]
    pressures = np.log([test.pressure for test in tests])

    def excess(slope: float) -> float:
        law = compressed(slope)
        alphas = [test.alpha_of(law(test.points, test.used).parameters[0]) for test in tests]
        if min(alphas) <= 0:
            return -slope
        return float(np.polyfit(pressures, np.log(alphas), 1)[0]) - slope

    before = 0.0
    excess_before = excess(0.0)
    slope = min(excess_before / 2, _MOST_SLOPE)
    for _ in range(_MOST_ROUNDS):  # the secant method
        if slope <= 0 or abs(slope - before) < _SETTLED:
            break
        now = excess(slope)
        step = now * (slope - before) / (excess_before - now or math.inf)
        before = slope
        excess_before = now
        slope = min(slope + step, _MOST_SLOPE)
    return max(slope, 0.0)


def _log_odds(straight: FittedTest, bent: FittedTest) -> float:
    """For the bent law. Each is judged on the points that both keep, and pays for the others."""
    points = straight.points
    shared = straight.used & bent.used
    if shared.sum() <= len(bent.curve.parameters):
        return 0.0
    line, curve = (
        log_evidence(points, compressed(test.curve.compressibility)(points, shared), shared)
        for test in (straight, bent)
    )
    return curve - line + _COST_OF_A_POINT * int(bent.used.sum() - straight.used.sum())
