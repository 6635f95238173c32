import json

import numpy as np
import pytest
from pytest import approx

from rig.errors import InputError
from rig.lab.fitting import fit_readings
from tests.fitting import synthetic
from tests.fitting.coverage import CASES, STEADY_CASES, coverage
from tests.fitting.synthetic import GIVEN, Slurry

VOLUMES = 5e-4 * np.arange(1, 11)


def reasons(test):
    return [span.reason for span in test.left_out]


def fit_table(time, volume=VOLUMES, **more):
    return fit_readings(time, volume=volume, pressure=1e5, **GIVEN, **more)


def test_constant_pressure_check_value():
    times = [17.3, 42.3, 72.0, 108.3, 152, 202.7]
    fit = fit_readings(
        times, volume=VOLUMES[:6], pressure=5e4, area=0.045, viscosity=1e-3, solids=24, downtime=600
    )
    (test,) = fit.tests
    assert test.alpha.value == approx(1.09e11, abs=0.005e11)
    assert test.medium_resistance.value == approx(6.43e10, abs=0.005e10)
    assert test.filterability.value == approx(1e-3 * 24 * 1.092e11 / 5e4, rel=1e-3)
    assert test.optimum.volume.value == approx(6.81e-3, rel=1e-3)
    assert test.optimum.time.value == approx(600 + 28.58 * 6.81, rel=1e-3)
    assert (fit.compressibility, test.left_out, fit.warnings) == (None, [], [])


@pytest.mark.parametrize("amount", ["flow", "volume"])
def test_constant_rate_check_value_with_s_loosely_fixed(amount):
    time, flow = np.arange(10, 91, 10), 0.05 / 3600
    pressure = 1e3 * np.array([30, 34.1, 43.6, 52.1, 59.3, 69.5, 80.5, 92, 103.6])
    given = {"flow": flow} if amount == "flow" else {"volume": flow * time}
    fit = fit_readings(time, pressure=pressure, **given, **GIVEN, solids=25)
    (test,) = fit.tests
    assert test.kind == "constant-rate"
    assert fit.compressibility.value == approx(0.286, abs=0.001)
    assert fit.compressibility.high - fit.compressibility.low > 0.12
    assert test.medium_resistance.value * 1e-3 * flow / 0.05 == approx(26.1e3, abs=50)
    assert test.medium_resistance.low < 8.64e10
    assert "loosely" in fit.warnings[0]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.sweep
def test_intervals_hold_the_truth(case):
    for name, share in coverage(case, range(30)).items():
        assert share >= 0.73, name  # three standard deviations below 0.9


@pytest.mark.parametrize("case", STEADY_CASES)
def test_intervals_are_not_idly_wide(case):
    (test,) = fit_readings(**case(Slurry(), np.random.default_rng(1)), **GIVEN).tests
    assert test.alpha_c.high / test.alpha_c.low < 1.2


def test_several_pressures_give_s_in_any_row_order():
    slurry, pressures = Slurry(s=0.3), np.array([5e4, 1e5, 3e5])
    pressure, volume = np.meshgrid(pressures, VOLUMES)
    for order in "CF":
        p, v = pressure.ravel(order), volume.ravel(order)
        fit = fit_readings(slurry.time_at(v, p), volume=v, pressure=p, **GIVEN)
        assert [test.pressure for test in fit.tests] == list(pressures)
        assert fit.compressibility.value == approx(0.3)
        assert fit.cake.alpha_c == approx(slurry.alpha_c)


@pytest.mark.parametrize("pressures", [[1e5], [5e4, 1e5, 3e5]])
@pytest.mark.parametrize("order", ["shuffled", "reversed", "swapped", "typed twice"])
def test_rows_out_of_order_do_not_make_more_tests(pressures, order):
    p, v = np.repeat(pressures, len(VOLUMES)), np.tile(VOLUMES, len(pressures))
    rows = {
        "shuffled": np.random.default_rng(0).permutation(len(v)),
        "reversed": np.arange(len(v))[::-1],
        "swapped": np.r_[:3, 4, 3, 5 : len(v)],
        "typed twice": np.r_[: len(v), 2],
    }[order]
    fit = fit_readings(Slurry().time_at(v, p)[rows], volume=v[rows], pressure=p[rows], **GIVEN)
    assert sorted((test.pressure, test.volume) for test in fit.tests) == [
        (pressure, approx(VOLUMES[-1])) for pressure in pressures
    ]
    assert (fit.cake.alpha_c, fit.warnings) == (approx(2.5e12), [])


@pytest.mark.parametrize(("factor", "marks"), [(1, VOLUMES), (1.02, VOLUMES + 2e-4)])
def test_a_repeated_test_stays_a_second_test(factor, marks):
    time = np.r_[Slurry().time_at(VOLUMES, 1e5), factor * Slurry().time_at(marks, 1e5)]
    fit = fit_table(time, np.r_[VOLUMES, marks])
    assert [test.alpha_c.value for test in fit.tests] == approx([2.5e12, factor * 2.5e12])


@pytest.mark.parametrize("zeros", [0, 1])
def test_a_meter_that_was_first_read_some_time_after_the_start(zeros):
    time = np.r_[[0] * zeros, Slurry().time_at(2 * VOLUMES, 1e5)]
    flow = np.r_[[0] * zeros, 1 / (1e7 * 2 * VOLUMES + 1.2e4)]
    (test,) = fit_readings(time, flow=flow, pressure=1e5, **GIVEN).tests
    assert (test.volume, test.medium_resistance.value) == approx((2 * VOLUMES[-1], 6e10))


def test_sparse_readings_behind_a_pump_claim_no_compressibility_that_is_not_there():
    time = 120.0 * np.arange(1, 9)
    volume, _, pressure = Slurry().behind_pump(time, first_flow=5e-5)
    (test,) = fit_readings(time, volume=volume, pressure=pressure, **GIVEN).tests
    assert test.kind == "varying-pressure"
    assert test.compressibility.low == 0
    assert test.medium_resistance.low < 6e10 < test.medium_resistance.high


def test_a_pressure_raised_in_steps():
    slurry, volume = Slurry(medium=1e8, s=0.4), 5e-4 * np.arange(16)
    pressure = np.repeat([5e4, 1e5, 2e5, 4e5], 4)
    steps = slurry.time_at(volume[1:], pressure[1:]) - slurry.time_at(volume[:-1], pressure[1:])
    fit = fit_readings(np.append(0, steps.cumsum()), volume=volume, pressure=pressure, **GIVEN)
    assert fit.compressibility.value == approx(0.4, abs=0.01)


def test_the_optimum_behind_a_pump():
    slurry, random = Slurry(s=0.3), np.random.default_rng(0)
    (test,) = fit_readings(**synthetic.pump_log(slurry, random), **GIVEN, downtime=1200).tests
    time = np.arange(6000.0)
    best = time[np.argmax(slurry.behind_pump(time)[0] / (time + 1200))]
    assert test.optimum.time.value == approx(best, rel=0.02)


def spoiled(change):
    time, volume = Slurry().time_at(VOLUMES, 1e5), VOLUMES.copy()
    time += np.random.default_rng(2).normal(0, 0.1, len(time))
    change(time, volume)
    return time, volume


def add(array, where, amount):
    array[where] += amount


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda t, v: add(t, slice(None), 8), "first-points"),
        (lambda t, v: add(t, slice(None), -4), "first-points"),
        (lambda t, v: add(t, slice(7, None), [15, 70, 200]), "resistance-climbs"),
        (lambda t, v: add(t, slice(8, None), [-15, -40]), "resistance-falls"),
        (lambda t, v: add(t, 4, 9), "outlier"),
        (lambda t, v: add(t, 8, 15), "outlier"),
        (lambda t, v: add(v, 4, 0.02), "outlier"),
        (lambda t, v: add(v, slice(5, None), -2.5e-3), "vessel-emptied"),
    ],
)
def test_faults_of_a_hand_table_are_left_out_and_named(change, reason):
    (test,) = fit_table(*spoiled(change)).tests
    assert set(reasons(test)) == {reason}
    assert test.alpha_c.value == approx(2.5e12, rel=0.02)
    assert test.medium_resistance.value == approx(6e10, rel=0.05)


def test_long_full_frames_do_not_draw_the_line_to_themselves():
    for seed in range(10):
        table = synthetic.stopwatch_table(Slurry(), np.random.default_rng(seed), rows=12)
        table["time"][-4:] += np.cumsum(np.diff(table["time"])[-4:] * [0.2, 0.4, 0.6, 0.8])
        assert fit_table(table["time"], table["volume"]).tests[0].stretch[1] == table["time"][7]


def test_a_cloth_of_no_resistance():
    time, flow = 15.0 * np.arange(1, 11), 1.5e-5
    pressure = Slurry(medium=0, s=0.2).drop(flow, flow * time)
    (test,) = fit_readings(time, flow=flow, pressure=pressure, **GIVEN, downtime=600).tests
    assert test.compressibility.value == approx(0.2, abs=1e-3)
    assert 600 < test.optimum.time.value < 750


def test_an_untared_vessel_in_a_hand_table():
    volume = np.append(0, VOLUMES)
    fit = fit_table(Slurry().time_at(volume, 1e5), volume + 0.004)
    assert fit.tests[0].medium_resistance.value == approx(6e10)
    assert "empty vessel" in fit.warnings[0]


def test_a_window_overrides_the_choice_of_stretch():
    time, volume = spoiled(lambda t, v: add(t, slice(7, None), [15, 70, 200]))
    (test,) = fit_table(time, volume, start=time[1], end=time[-1]).tests
    assert test.stretch == (time[1], time[-1])
    assert reasons(test) == ["by-request"]


@pytest.mark.parametrize(
    "time", [1e4 * VOLUMES, 1e3 * VOLUMES**0.5, 1e9 * VOLUMES**3, 1e7 * VOLUMES**2 - 4e3 * VOLUMES]
)
def test_no_resistance_is_ever_negative(time):
    fit = fit_table(time, downtime=600)
    (printed,) = json.loads(json.dumps(fit.as_json(), allow_nan=False))["tests"]
    assert fit.warnings
    assert None in (printed["alpha_c_per_m2"], printed["medium_resistance_per_m"])
    for key, value in printed.items():
        if key.startswith(("alpha", "medium", "start_resistance", "stop_time")):
            assert value is None or value >= 0


@pytest.mark.parametrize(
    ("time", "volume", "cause"),
    [
        ([10], [1e-3], "too few"),
        ([10, 20, 30, 40], [1e-3] * 4, "too few"),
        ([10, 30, 6, 100], VOLUMES[:4], "row 3: the time goes back"),
        ([10, 30, 60], VOLUMES, "as long"),
    ],
)
def test_unusable_readings_are_refused(time, volume, cause):
    with pytest.raises(InputError, match=cause):
        fit_table(time, volume)


def test_a_long_tail_in_a_hand_table():
    time = np.append(Slurry().time_at(VOLUMES[:6], 1e5), [200, 250, 300, 350, 400, 450])
    (test,) = fit_table(time, np.append(VOLUMES[:6], [VOLUMES[5]] * 6)).tests
    assert (test.alpha_c.value, reasons(test)) == (approx(2.5e12), ["tail"])
