"""The volume, from readings that are mostly made here by hand, and not by the simulator."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rig.bench.population import random_plant
from rig.estimation.estimator import Estimator
from rig.physics.process import Mode, Process, Recipe
from rig.physics.supplies.centrifugal import Pump
from rig.physics.supplies.displacement import DisplacementPump
from rig.physics.supplies.gas import GasSupply
from rig.sensing.sample import Sample
from tests.control.desk import Desk

FLOW = 2e-6
PROCESS = Process(area=0.01, viscosity=1e-3, max_pressure=5e5, pump=Pump(4e5, 10 * FLOW))
RECIPE = Recipe(mode=Mode.CONSTANT_RATE, beta0=FLOW / 0.01, downtime=600)
HELD = Recipe(mode=Mode.CONSTANT_PRESSURE, pressure=1e5, downtime=600)
ALPHA_C, MEDIUM = 4e12, 2e11


def follow(samples, process=PROCESS, recipe=RECIPE):
    samples = list(samples)
    read = ("inlet_pressure", "outlet_pressure", "filtrate_mass", "filtrate_flow")
    signals = [name for name in read if any(getattr(s, name) is not None for s in samples)]
    estimator = Estimator(process, signals)
    for sample in samples:
        estimator.update(sample, recipe)
    return estimator


def drop(volume, flow=FLOW):
    return 1e-3 * flow / 0.01 * (MEDIUM + ALPHA_C * volume / 0.01)


def paused_run(scale):
    """A steady flow for 200 s, with a pause from 100 to 160 s. `scale` edits the true mass."""
    random = np.random.default_rng(0)
    for time in range(261):
        volume = FLOW * (min(time, 100) + max(time - 160, 0))
        mass, filtering = scale(time, 0.25 + 1000 * volume), not 100 < time < 160
        yield Sample(
            time,
            inlet_pressure=drop(volume) * filtering + random.normal(0, 200),
            filtrate_mass=mass if mass is None else mass + random.normal(0, 5e-5),
            filtering=filtering,
        )


@pytest.mark.parametrize(
    "scale",
    [
        lambda time, mass: mass,
        lambda time, mass: 0.0 if 97 < time < 130 else mass,
        lambda time, mass: 0.0 if 120 < time < 130 else mass + 0.5 * (time > 120),
        lambda time, mass: mass + 0.3 * min(max(time - 120, 0) / 3, 1),
        lambda time, mass: None if 65 < time < 130 else mass,
        lambda time, mass: None if 90 < time < 165 else mass,
    ],
    ids=["untouched", "lifted", "swapped", "set down slowly", "silent", "silent throughout"],
)
def test_what_happens_to_the_vessel_about_a_pause_is_not_filtrate(scale):
    assert follow(paused_run(scale)).volume == approx(200 * FLOW, rel=0.02)


@pytest.mark.parametrize(
    ("outage", "gained", "counted"), [(None, 50, 0), (60, 50, 50), (60, 900, 72), (60, -90, 0)]
)
def test_a_gain_counts_only_across_a_crash_and_as_far_as_the_pump_could_give_it(
    outage, gained, counted
):
    samples = paused_run(lambda time, mass: mass + 1000 * FLOW * gained * (time > 100))
    marked = (replace(s, outage=outage) if s.time == 101 else s for s in samples)
    assert follow(marked).volume == approx((200 + counted) * FLOW, rel=0.02)


@pytest.mark.parametrize("at", range(6))
@pytest.mark.parametrize("pump", [PROCESS.pump, None])
def test_a_spike_among_a_meters_first_readings_does_not_end_the_batch(at, pump):
    flows = [FLOW * (9 if pump else 500) if time == at else FLOW for time in range(10)]
    samples = (Sample(t, inlet_pressure=4e4, filtrate_flow=flow) for t, flow in enumerate(flows))
    estimator = follow(samples, replace(PROCESS, pump=pump), replace(RECIPE, batch=12 * FLOW))
    assert estimator.volume == approx(9 * FLOW, rel=0.02)
    assert not estimator.estimate.stop_now


def at_one_bar(time):
    per_volume, start = drop(1.0, 1.0) - drop(0.0, 1.0), drop(0.0, 1.0)
    return (np.sqrt(start**2 + 2e5 * per_volume * time) - start) / per_volume


def cell(until, held=at_one_bar, **gauges):
    random = np.random.default_rng(0)
    for time in range(until):
        mass = 0.25 + 1000 * float(held(time)) + random.normal(0, 5e-5)
        read = {name: gauge(time) for name, gauge in gauges.items()}
        yield Sample(time, filtrate_mass=mass, **read)


@pytest.mark.parametrize(
    ("pump", "gauges"),
    [
        (None, {}),
        (GasSupply(1e5, is_vacuum=True), {"outlet_pressure": lambda time: -1e5}),
        (
            GasSupply(2e5),
            {
                "inlet_pressure": lambda time: 1.3e5,
                "outlet_pressure": lambda time: 3e4 if time < 50 else None,
            },
        ),
    ],
    ids=["no gauge", "vacuum", "dead outlet gauge"],
)
def test_the_drop_comes_from_whatever_the_rig_has(pump, gauges):
    estimate = follow(cell(1000, **gauges), replace(PROCESS, pump=pump), HELD).estimate
    assert estimate.alpha_c.value == approx(ALPHA_C, rel=0.02)
    assert estimate.stop_now


@pytest.mark.parametrize("draining", [0.1, 5, 20])
def test_the_liquid_runs_out_and_that_tail_is_not_fitted(draining):
    def held(time):
        return at_one_bar(min(time, 300) + draining * (1 - np.exp(-max(time - 300, 0) / draining)))

    estimator = Estimator(replace(PROCESS, pump=GasSupply(2e5)), ["filtrate_mass"])
    for sample in cell(500, held):
        estimator.update(sample, HELD)
        if estimator.liquid_is_out:
            break
    last = estimator.finish(HELD)
    assert 300 < sample.time < 315 + 2 * draining
    assert last.volume == approx(held(sample.time), rel=0.02)
    assert last.alpha_c.value == approx(ALPHA_C, rel=0.02)


@pytest.mark.parametrize("instrument", ["filtrate_flow", "filtrate_mass"])
@pytest.mark.parametrize("share", [0.25, 0.4])
def test_a_flow_that_falls_with_the_pressure_is_not_the_liquid_running_out(instrument, share):
    estimator = Estimator(replace(PROCESS, pump=GasSupply(2e5)), ["inlet_pressure", instrument])
    random, volume = np.random.default_rng(0), 0.0
    for time in range(900):
        pressure = 1e5 * (share if time > 803 else 1.0)
        volume += (flow := FLOW * pressure / drop(volume))
        value = flow if instrument == "filtrate_flow" else 1000 * volume
        value += random.normal(0, 0.01 * flow if instrument == "filtrate_flow" else 5e-5)
        estimator.update(Sample(time, inlet_pressure=pressure, **{instrument: value}), HELD)
    assert not estimator.liquid_is_out
    assert estimator.volume == approx(volume, rel=0.01)


@pytest.mark.parametrize(("kind", "seed"), [("gas", 134), ("vacuum", 167)])
def test_nor_is_the_steep_fall_of_the_flow_on_a_clean_cloth(kind, seed):
    desk = Desk(random_plant(seed, kind)).filter_for(80)
    assert desk.last.estimate.volume == approx(desk.world.plant.volume, rel=0.05)


def test_a_vessel_that_is_swapped_is_not_the_liquid_running_out():
    def held(time):
        return -2.5e-4 if 200 < time < 260 else at_one_bar(time) - at_one_bar(260) * (time > 200)

    estimator = follow(cell(400, held), replace(PROCESS, pump=GasSupply(2e5)), HELD)
    assert not estimator.liquid_is_out
    assert estimator.volume == approx(at_one_bar(399), rel=0.02)


@pytest.mark.parametrize("instrument", ["filtrate_mass", "filtrate_flow"])
@pytest.mark.parametrize("push", [2, 4])
def test_strokes_that_slow_to_one_a_minute_are_all_counted(instrument, push):
    """Each comes whole, within `push` seconds, with no flow between."""
    stroke = 60 * float(at_one_bar(3000) - at_one_bar(2999))
    times = np.arange(3001.0)
    strokes = np.floor(at_one_bar(times) / stroke) * stroke
    flows = np.convolve(np.diff(strokes, prepend=0), np.ones(push) / push)[: len(times)]
    random = np.random.default_rng(0)
    read = {
        "filtrate_mass": 1000 * np.cumsum(flows) + random.normal(0, 5e-5, len(times)),
        "filtrate_flow": flows + random.normal(0, 2e-8, len(times)),
    }[instrument]
    samples = (
        Sample(time, inlet_pressure=1e5, **{instrument: value})
        for time, value in zip(times.tolist(), read.tolist(), strict=True)
    )
    process = replace(PROCESS, pump=DisplacementPump(10 * FLOW, stall_pressure=1e5))
    estimator = follow(samples, process, replace(HELD, downtime=5000))
    assert estimator.volume == approx(flows.sum(), rel=0.03)
    assert estimator.estimate.alpha_c.value == approx(ALPHA_C, rel=0.08)
    assert not estimator.estimate.stop_now


def test_a_meter_that_is_refreshed_every_twenty_readings_raises_no_false_stop():
    random = np.random.default_rng(0)
    shown = 1e5 / drop(at_one_bar(np.arange(0, 600, 10)), 1.0) * random.normal(1, 0.005, 60)
    samples = (
        Sample(count / 2, inlet_pressure=1e5, filtrate_flow=float(shown[count // 20]))
        for count in range(1200)
    )
    estimate = follow(samples, replace(PROCESS, pump=None), HELD).estimate
    assert estimate.volume == approx(at_one_bar(600), rel=0.03)
    assert not (estimate.stop_now or estimate.findings)


def test_one_long_wait_does_not_make_a_steady_flow_a_pulsing_one():
    def held(time):
        return at_one_bar(200 if 200 < time < 208 else time)

    estimator = follow(cell(1000, held), replace(PROCESS, pump=None), HELD)
    assert estimator.volume == approx(at_one_bar(999), rel=0.01)


def test_what_a_meter_shows_as_the_pump_runs_down_is_filtrate():
    flows = [FLOW * min(max((120 - time) / 20, 0.01), 1) for time in range(200)]
    samples = (
        Sample(time, inlet_pressure=4e4, filtrate_flow=flow, filtering=time <= 100)
        for time, flow in enumerate(flows)
    )
    assert follow(samples).volume == approx(110 * FLOW, rel=0.01)


@pytest.mark.parametrize("noticed", [52, 55, 60])
def test_filtrate_that_came_before_the_end_of_a_fill_was_noticed_is_counted(noticed):
    samples = cell(90, lambda time: FLOW * max(time - 50, 0), inlet_pressure=lambda time: 4e4)
    marked = (replace(sample, filtering=sample.time >= noticed) for sample in samples)
    assert follow(marked).volume == approx(39 * FLOW, rel=0.03)


@pytest.mark.parametrize("noticed", [21, 24])
def test_a_short_fill_does_not_count_the_first_filtrate_by_both_meter_and_scale(noticed):
    samples = cell(
        60,
        lambda time: FLOW * max(time - 20, 0),
        inlet_pressure=lambda time: 4e4,
        filtrate_flow=lambda time: FLOW * (time > 20),
    )
    exact = (s.but(filtrate_mass=1000 * FLOW * max(s.time - 20, 0)) for s in samples)
    marked = (replace(sample, filtering=sample.time >= noticed) for sample in exact)
    assert follow(marked).volume == approx(39 * FLOW, rel=0.02)


def test_nor_is_it_lost_if_the_cycle_ends_as_the_fill_is_noticed():
    estimator = Estimator(PROCESS, ("filtrate_flow", "filtrate_mass"))
    for time in range(25):
        readings = {
            "filtrate_flow": FLOW * (time > 20),
            "filtrate_mass": 1000 * FLOW * max(time - 20, 0),
        }
        estimator.update(Sample(time, filtering=time >= 24, **readings), RECIPE)
    assert estimator.finish(RECIPE).volume == approx(4 * FLOW, rel=0.25)


@pytest.mark.parametrize("count", [2e-7, 2.5e-7, 3e-7])
def test_a_last_trickle_in_counts_does_not_hide_that_the_liquid_is_out(count):
    def held(time):
        trickle = 0.3 * np.log1p(max(time - 300, 0) / 4)
        return count * round(at_one_bar(min(time, 300) + trickle) / count)

    estimator = Estimator(replace(PROCESS, pump=GasSupply(2e5)), ["filtrate_mass"])
    for sample in (Sample(time, filtrate_mass=1000 * held(time)) for time in range(400)):
        estimator.update(sample, HELD)
        if estimator.liquid_is_out:
            break
    assert 300 < sample.time < 320


@pytest.mark.parametrize("gently", [1, 2, 3])
def test_a_vessel_set_down_gently_is_no_filtrate_after_a_slow_start(gently):
    def held(time):
        filtrate = FLOW * (min(time, 40) ** 2 / 80 + max(time - 40, 0))
        if time <= 100:
            return filtrate
        weight = np.clip((time - 125) / gently, 0, 1)
        return weight * (2.5e-4 + FLOW * max(time - 125, 0)) - 2.5e-4

    estimator = follow(cell(200, held, inlet_pressure=lambda time: drop(FLOW * time)))
    assert estimator.volume == approx(FLOW * 179, rel=0.03)


def test_a_scale_is_believed_before_the_feed_meter_of_a_pump_that_pulses():
    def aliased(time):
        return FLOW * (1.3 if time % 90 < 30 else 0.4)

    samples = cell(300, lambda time: FLOW * time, feed_flow=aliased)
    process = replace(PROCESS, pump=DisplacementPump(2 * FLOW))
    estimator = Estimator(process, ["feed_flow", "filtrate_mass"])
    for sample in samples:
        estimator.update(sample, HELD)
    assert estimator.volume == approx(FLOW * 299, rel=0.02)
