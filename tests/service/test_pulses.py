"""A pump whose pulses keep time with the polls."""

import pytest
from pytest import approx

from rig.control.values import Phase
from simulators.scenarios.scenario import built_in
from tests.control.desk import Desk
from tests.control.ordeal import Ordeal
from tests.service.running import filter_for
from tests.support import wired


def in_time_with_the_polls(pulses, **changes):
    pump = {"pulse_rate": f"{pulses} Hz", "pulse_depth": "100 %", "cushion": "1 s"}
    signals = ["inlet_pressure", "filtrate_flow"]
    return built_in(
        "on-off",
        pump=pump,
        filter={"empty_volume": None},
        instruments={"signals": signals},
        **changes,
    )


@pytest.mark.parametrize("pulses", [1, 2, 3])
def test_the_flow_and_the_pressure_are_the_means_over_a_pulse(tmp_path, pulses):
    with wired(in_time_with_the_polls(pulses), tmp_path, "modbus-tcp") as (simulated, service):
        step = filter_for(service, 61)
        plant = simulated.world.plant
        assert step.flow == approx(plant.filtrate_flow, rel=0.04)
        assert step.sample.inlet_pressure == approx(plant.pressure, rel=0.06)


@pytest.mark.parametrize("ramp", [1.0, 1.5, 2.0, 2.5])
def test_a_pump_that_is_only_switched_stops_with_its_crests_under_the_limit(ramp):
    changes = {"cake": {"alpha": "2e12 m/kg"}, "rig": {"cycle": {"end_pressure": None}}}
    scenario = in_time_with_the_polls(1, **changes)
    pump = scenario.pump.model_copy(update={"ramp_time": ramp})
    desk = Desk(scenario.model_copy(update={"pump": pump})).filter_for(5)
    assert desk.until(lambda step: step.cycle_ended).phase is Phase.CLEANING
    assert 0.93 < desk.world.plant.peak_pressure / scenario.filter.max_pressure < 1


def test_a_slow_meter_is_still_seen_to_be_slow():
    desk = Desk(in_time_with_the_polls(1))
    desk.slow_down("filtrate_flow", 7.3)
    desk.filter_for(73)
    assert len({step.sample.filtrate_flow for step in desk.steps[-73:]}) <= 11


@pytest.mark.parametrize("seed", [300022, 300066, 300163])
def test_a_fast_cake_behind_a_large_damper_leaves_room_above_the_crests(seed):
    ordeal = Ordeal("peristaltic", seed, faulty=False)
    assert not ordeal.run().trips
    assert ordeal.desk.world.plant.peak_pressure < 0.985 * ordeal.desk.settings.process.max_pressure
