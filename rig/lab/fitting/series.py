"""What several tests of one slurry say together."""

import math

import numpy as np
from scipy import special

from rig.errors import InputError
from rig.estimation.estimate import Interval
from rig.lab.fitting.one_test import fit_test
from rig.lab.fitting.readings import Readings, Window
from rig.lab.fitting.results import Conditions, Fit, FittedTest, label
from rig.physics.carman import REFERENCE_PRESSURE, Cake

_LEAST_PRESSURE_RATIO = 1.2


def fit_series(series: list[Readings], conditions: Conditions, window: Window) -> Fit:
    tests, warnings = [], []
    for number, readings in enumerate(series, 1):
        try:
            tests.append(fit_test(readings, conditions, window))
        except InputError as error:
            if number == len(series) and not tests:
                raise
            place = f"at {np.median(readings.pressure) / 1e5:.3g} bar"
            warnings.append(f"The test {readings.name or place} was skipped: it {error}.")
    warnings += [label(tests, test) + text for test in tests for text in test.warnings]
    known = [test for test in tests if test.alpha_c]
    compressibility = _across_pressures(known) or _best_alone(known)
    if compressibility and compressibility.high < 0:
        warnings.append("α falls as the pressure rises, so s is not known. Did the slurry change?")
        compressibility = None
    elif compressibility:
        value, low, high = compressibility.value, compressibility.low, compressibility.high
        compressibility = Interval(max(value, 0.0), max(low, 0.0), high)
        if value >= 1:
            warnings.append("s is 1 or more: a higher pressure gives no more flow.")
    return Fit(
        conditions=conditions,
        tests=tests,
        compressibility=compressibility,
        cake=_cake(known, compressibility.value if compressibility else 0.0) if known else None,
        warnings=warnings,
    )


def _across_pressures(tests: list[FittedTest]) -> Interval | None:
    """The slope of log α against log Δp."""
    pressures = np.log([test.cake_pressure for test in tests])
    if len(tests) < 2 or np.ptp(pressures) < math.log(_LEAST_PRESSURE_RATIO):
        return None
    alphas, lows, highs = np.log([(a.value, a.low, a.high) for t in tests if (a := t.alpha_c)]).T
    pressures -= pressures.mean()
    weights = pressures / (pressures @ pressures)
    slope = float(weights @ alphas)
    margin = float(np.linalg.norm(weights * (highs - lows) / 2))
    if freedom := len(tests) - 2:
        # Samples of slurry differ by more than each test's own interval shows.
        scatter = np.linalg.norm(alphas - alphas.mean() - slope * pressures) / math.sqrt(freedom)
        student = special.stdtrit(freedom, 0.95)
        margin = max(margin, float(student * scatter * np.linalg.norm(weights)))
    return Interval(slope, slope - margin, slope + margin)


def _best_alone(tests: list[FittedTest]) -> Interval | None:
    found = [test.compressibility for test in tests if test.compressibility]
    return min(found, key=lambda slope: slope.high - slope.low, default=None)


def _cake(tests: list[FittedTest], compressibility: float) -> Cake:
    at_one_bar = [
        test.alpha_c.value * (REFERENCE_PRESSURE / test.cake_pressure) ** compressibility
        for test in tests
        if test.alpha_c
    ]
    mediums = [test.medium_resistance.value for test in tests if test.medium_resistance]
    return Cake(
        float(np.exp(np.log(at_one_bar).mean())), float(np.median(mediums or [0])), compressibility
    )
