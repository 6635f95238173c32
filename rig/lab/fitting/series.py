"""What several tests of one slurry say together."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rig.errors import InputError
from rig.estimation.estimate import Z90, Interval
from rig.estimation.student import student
from rig.lab.fitting import repeats
from rig.lab.fitting.compression import straight_or_bent
from rig.lab.fitting.constants import not_below_zero
from rig.lab.fitting.one_test import concluded, first_fit, on_its_hold, with_constants
from rig.lab.fitting.readings import Conditions, Specimen
from rig.lab.fitting.results import Fit, FittedTest, Repeats, label, name_of
from rig.lab.notation import BAR, alpha_unit
from rig.physics.carman import REFERENCE_PRESSURE, Cake

_LEAST_PRESSURE_RATIO = 1.2  # over less, the scatter of samples hides any s
_MOST_SLOPE_ERROR = 0.15  # beyond this, the bend of the points says more of s than the slope does
_LOOSE_SLOPE = 0.3  # across this interval of s, α at twice the pressure differs by a quarter


def fit_series(specimens: Sequence[Specimen], conditions: Conditions) -> Fit:
    """`conditions` are those for which the one cake is stated. Each test has its own."""
    tests, warnings = _each_alone(specimens)
    straight = _at_their_set_pressures(tests)
    tests, rivals = _by_one_law(_marked(straight, _odd_repeats(straight)))
    # On a tight cloth only the bent law puts the sound tests on a line, and so shows the odd one.
    if (odd := _odd_repeats(tests)) != [test.is_odd for test in tests]:
        tests, rivals = _by_one_law(_marked(straight, odd))
    counted = _counted(tests)
    slope = _across_pressures(counted)
    tests = [concluded(test, slope) for test in tests]
    if slope and rivals:
        # The readings allow either law, so the intervals span both.
        tests = [_spanning_test(test, rival) for test, rival in zip(tests, rivals, strict=True)]
        slope = _spanning(slope, _across_pressures(_counted(rivals)))
    counted = _counted(tests)
    warnings += [label(tests, test) + text for test in tests for text in test.warnings]
    compressibility = _compressibility(counted, slope, warnings)
    groups = _repeats(tests)
    cautions = [_disagreement(group, tests) for group in groups if not group.agree]
    cautions += [label(tests, test) + text for test in tests if (text := _mostly_left_out(test))]
    s = compressibility.value if compressibility else 0.0
    return Fit(
        conditions=conditions,
        tests=tests,
        repeats=groups,
        compressibility=compressibility,
        cake=_cake(counted, s, conditions) if counted else None,
        warnings=[*cautions, *warnings],
        cautions=cautions,
    )


def _each_alone(specimens: Sequence[Specimen]) -> tuple[list[FittedTest], list[str]]:
    tests = []
    warnings = []
    for number, specimen in enumerate(specimens, 1):
        try:
            tests.append(first_fit(specimen))
        except InputError as error:
            if number == len(specimens) and not tests:
                raise
            readings = specimen.readings
            place = f"at {BAR.text(float(np.median(readings.pressure)))}"
            name = f"Run {specimen.run}" if specimen.run else f"The test {readings.name or place}"
            warnings.append(f"{name} was skipped: it {error}.")
    return tests, warnings


def _at_their_set_pressures(tests: list[FittedTest]) -> list[FittedTest]:
    """A rig takes some seconds to reach a pressure. Its runs are still a series of pressures."""
    if len(tests) < 2:
        return tests
    held = [on_its_hold(test) or test for test in tests]
    return held if _across_pressures(held) else tests


def _counted(tests: Sequence[FittedTest]) -> list[FittedTest]:
    return [test for test in tests if test.alpha_c and not test.is_odd]


def _comparable(tests: Sequence[FittedTest]) -> list[FittedTest]:
    """Only tests at a set pressure are compared with each other.

    In any other test a more resistant slurry itself raises the pressure, which would pass for s.
    """
    return [test for test in tests if test.alpha_c and test.kind == "constant-pressure"]


def _odd_repeats(tests: list[FittedTest]) -> list[bool]:
    groups = repeats.grouped(_comparable(tests))
    split = [repeats.disagrees(group, groups) for group in groups]
    sound = [test for group, bad in zip(groups, split, strict=True) if not bad for test in group]
    odd = [repeats.odd_one(group, sound) for group, bad in zip(groups, split, strict=True) if bad]
    return [any(test is one for one in odd) for test in tests]


def _marked(tests: list[FittedTest], odd: list[bool]) -> list[FittedTest]:
    return [replace(test, is_odd=is_odd) for test, is_odd in zip(tests, odd, strict=True)]


def _by_one_law(tests: list[FittedTest]) -> tuple[list[FittedTest], list[FittedTest] | None]:
    """The tests by the law that they follow together, and by its rival if that may hold."""
    steady = _comparable(tests)
    if _across_pressures(_counted(steady)) is None:
        return tests, None

    def in_place(refitted: list[FittedTest]) -> list[FittedTest]:
        if refitted[0].curve.compressibility:
            refitted = _with_bent_constants(refitted)
        by_identity = dict(zip(map(id, steady), refitted, strict=True))
        return [by_identity.get(id(test), test) for test in tests]

    choice = straight_or_bent(steady)
    return in_place(choice.tests), in_place(choice.rivals) if choice.rivals else None


def _with_bent_constants(tests: list[FittedTest]) -> list[FittedTest]:
    """Their intervals give that of s, whose error then widens them."""
    slope = _across_pressures(_counted([with_constants(test) for test in tests]))
    error = np.nan_to_num((slope.high - slope.low) / 2 / Z90) if slope else 0.0
    return [with_constants(test, min(float(error), _MOST_SLOPE_ERROR)) for test in tests]


def _spanning_test(test: FittedTest, rival: FittedTest) -> FittedTest:
    names = ("alpha_c", "alpha", "medium_resistance", "filterability")
    found = {name: getattr(test, name) for name in names if getattr(test, name)}
    spans = {name: _spanning(one, getattr(rival, name)) for name, one in found.items()}
    return replace(test, **spans)  # type: ignore[arg-type]


def _spanning(found: Interval, other: Interval | None) -> Interval:
    if other is None:
        return found
    return Interval(found.value, min(found.low, other.low), max(found.high, other.high))


def _repeats(tests: list[FittedTest]) -> list[Repeats]:
    groups = repeats.grouped(_comparable(tests))
    return [
        repeats.summary(
            group, agree=not any(t.is_odd for t in group) and not repeats.disagrees(group, groups)
        )
        for group in groups
    ]


def _disagreement(group: Repeats, tests: list[FittedTest]) -> str:
    symbol, unit = alpha_unit(group.tests[0].conditions.solids)
    values = ", ".join(
        f"{unit.text(test.comparable_alpha.value)} in {name_of(tests, test)}"
        for test in group.tests
    )
    count = "two" if len(group.tests) == 2 else len(group.tests)
    text = f"The {count} repeats at {BAR.text(group.pressure, 2)} disagree: {symbol} is {values}."
    if odd := next((test for test in group.tests if test.is_odd), None):
        return (
            f"{text} The other tests speak against {name_of(tests, odd)}, so it was left out of s"
            " and of the means. Find the cause, or repeat it."
        )
    return f"{text} Nothing shows which is wrong, so all were kept. Repeat the test."


def _mostly_left_out(test: FittedTest) -> str | None:
    time, volume = test.fitted_shares
    if min(time, volume) >= 0.5:
        return None
    return (
        f"Most of the test was left out: the constants rest on {time:.0%} of its time and"
        f" {volume:.0%} of its filtrate. To fit another stretch, give --from and --to."
    )


def _compressibility(
    tests: list[FittedTest], slope: Interval | None, warnings: list[str]
) -> Interval | None:
    own = [test.compressibility for test in tests if test.compressibility]
    if slope is None:
        return _pooled(own) if own else None
    found = not_below_zero(slope.value, slope.low, slope.high)
    if found is None:
        warnings.append("α falls as the pressure rises, so s is not known. Did the slurry change?")
    elif found.value >= 1:
        warnings.append("s is 1 or more: a higher pressure gives no more flow.")
    elif any(one.high < found.low or one.low > found.high for one in own):
        warnings.append("s is that of the tests at constant pressure. Another test's differs.")
    elif found.high - found.low > _LOOSE_SLOPE:
        warnings.append(
            f"The tests fix s only loosely, between {found.low:.2f} and {found.high:.2f}. Check"
            " that their slurry was the same, and add repeats or more pressures."
        )
    return found


def _across_pressures(tests: list[FittedTest]) -> Interval | None:
    """The slope of log α against log Δp."""
    tests = _comparable(tests)
    pressures = np.log([test.cake_pressure for test in tests])
    if len(tests) < 2 or np.ptp(pressures) < math.log(_LEAST_PRESSURE_RATIO):
        return None
    found = [test.comparable_alpha for test in tests]
    alphas, lows, highs = np.log([(one.value, one.low, one.high) for one in found]).T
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


def _cake(tests: list[FittedTest], compressibility: float, conditions: Conditions) -> Cake:
    at_one_bar = [
        test.comparable_alpha.value * (REFERENCE_PRESSURE / test.cake_pressure) ** compressibility
        for test in tests
    ]
    alpha_c = float(np.exp(np.log(at_one_bar).mean())) * (conditions.solids or 1.0)
    mediums = [test.medium_resistance.value for test in tests if test.medium_resistance]
    return Cake(alpha_c, float(np.median(mediums or [0])), compressibility)
