"""What several tests of one slurry say together."""

import math

import numpy as np

from rig.errors import InputError
from rig.estimation.estimate import Interval
from rig.estimation.student import student
from rig.lab.fitting.constants import not_below_zero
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
    compressibility = _compressibility(known, warnings)
    cautions = [label(tests, test) + text for test in tests if (text := _mostly_left_out(test))]
    return Fit(
        conditions=conditions,
        tests=tests,
        compressibility=compressibility,
        cake=_cake(known, compressibility.value if compressibility else 0.0) if known else None,
        warnings=[*cautions, *warnings],
        cautions=cautions,
    )


def _mostly_left_out(test: FittedTest) -> str | None:
    time, volume = test.fitted_shares
    if min(time, volume) >= 0.5:
        return None
    return (
        f"Most of the test was left out: the constants rest on {time:.0%} of its time and"
        f" {volume:.0%} of its filtrate. To fit another stretch, give --from and --to."
    )


def _compressibility(tests: list[FittedTest], warnings: list[str]) -> Interval | None:
    """Only tests at a set pressure are compared with each other.

    In any other test a more resistant slurry itself raises the pressure, which would pass for s.
    """
    own = [test.compressibility for test in tests if test.compressibility]
    slope = _across_pressures([test for test in tests if test.kind == "constant-pressure"])
    if slope is None:
        return _pooled(own) if own else None
    found = not_below_zero(slope.value, slope.low, slope.high)
    if found is None:
        warnings.append("α falls as the pressure rises, so s is not known. Did the slurry change?")
    elif found.value >= 1:
        warnings.append("s is 1 or more: a higher pressure gives no more flow.")
    elif any(one.high < found.low or one.low > found.high for one in own):
        warnings.append("s is that of the tests at constant pressure. Another test's differs.")
    return found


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
        margin = float(np.fmax(margin, student(freedom, 0.95) * scatter * np.linalg.norm(weights)))
    return Interval(slope, slope - margin, slope + margin)


def _pooled(slopes: list[Interval]) -> Interval:
    """The tests' own values, weighted. Where they disagree, the interval spans them."""
    values, lows, highs = np.array([(s.value, s.low, s.high) for s in slopes]).T
    weights = 1 / np.maximum(highs - lows, 1e-3) ** 2
    value, low, high = (float(np.average(x, weights=weights)) for x in (values, lows, highs))
    if lows.max() > highs.min():
        low, high = min(low, float(values.min())), max(high, float(values.max()))
    return Interval(value, low, high)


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
