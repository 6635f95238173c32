import math

import pytest
from pytest import approx

from rig.physics.carman import Cake, ConstantPressure
from rig.physics.cycle import Path, Supply
from rig.physics.fixed_valve import FixedValve
from rig.physics.hydraulics import Valve
from rig.physics.paths import Goal
from rig.physics.process import Wash

BETA0 = 2 / 3600


def closed_form(mu_c_alpha):
    return FixedValve(area=36, shutoff_pressure=650e3, beta0=BETA0, viscosity=1, alpha_c=mu_c_alpha)


def tabulated(mu_c_alpha):
    return Path.of(Cake(mu_c_alpha), Supply(650e3, 650e3 / (36 * BETA0) ** 2), area=36, viscosity=1)


@pytest.mark.parametrize(
    ("mu_c_alpha", "t0", "v0", "hours", "volume", "carman"),
    [
        (1e9, 4212, 84.24, 1, 52.454, 77.880),
        (1e9, 4212, 84.24, 4, 134.902, 155.760),
        (1e8, 42120, 842.4, 1, 69.089, 246.278),
        (1e8, 42120, 842.4, 4, 247.968, 492.556),
    ],
)
def test_pump_and_valve(mu_c_alpha, t0, v0, hours, volume, carman):
    law = closed_form(mu_c_alpha)
    assert (law.time_scale, law.volume_scale) == approx((t0, v0))
    assert law.volume(hours * 3600) == approx(volume, abs=1e-3)
    assert tabulated(mu_c_alpha).at(volume)[0] == approx(hours * 3600, rel=1e-4)
    ideal = ConstantPressure.of(Cake(mu_c_alpha), area=36, viscosity=1, pressure=650e3)
    assert ideal.volume(hours * 3600) == approx(carman, abs=1e-3)


@pytest.mark.parametrize(
    ("mu_c_alpha", "downtime", "time", "volume", "mean_flow", "lost"),
    [
        (1e9, 1800, 4785.3, 64.833, 35.442, 0.153),
        (1e9, 3600, 7460.0, 88.468, 28.796, 0.089),
        (1e8, 1800, 13022.1, 227.107, 55.160, 0.361),
    ],
)
def test_optimum(mu_c_alpha, downtime, time, volume, mean_flow, lost):
    law = closed_form(mu_c_alpha)
    assert law.best_volume(downtime) == approx(volume, abs=1e-3)
    assert law.time(law.best_volume(downtime)) == approx(time, abs=0.1)
    stop = tabulated(mu_c_alpha).stop(downtime)
    assert (stop.time, stop.volume, stop.mean_flow * 3600) == approx(
        (time, volume, mean_flow), rel=2e-4
    )
    assert 1 - law.volume(downtime) / (2 * downtime) / stop.mean_flow == approx(lost, abs=1e-3)


def test_optimum_at_constant_pressure():
    cake = Cake(2e12, 6e10)
    law = ConstantPressure.of(cake, area=2, viscosity=1e-3, pressure=2e5)
    stop = Path.of(cake, Supply(2e5), area=2, viscosity=1e-3).stop(900)
    assert stop.time == approx(900 + law.b * math.sqrt(2 * 900 / law.kp), rel=3e-4)
    assert stop.volume == approx(law.best_volume(900), rel=3e-4)


def test_the_best_stop_with_washing_beats_its_neighbours():
    path, wash = tabulated(1e9), Wash(time=120, share=0.1, flow_fraction=0.25)
    best = path.stop(1800, wash)
    for factor in (0.97, 1.03):
        time, flow = path.at(volume := best.volume * factor)
        assert volume / (time + wash.duration(volume, flow) + 1800) < best.mean_flow


@pytest.mark.parametrize(
    ("full", "batch", "reason"),
    [(50, 60, "cake-full"), (50, 40, "batch-done"), (70, None, "optimum")],
)
def test_a_cycle_ends_at_the_first_limit(full, batch, reason):
    assert tabulated(1e9).end(Goal(1800, full_volume=full, batch=batch)).reason == reason


@pytest.mark.parametrize("characteristic", ["linear", "equal-percentage", "quick-opening"])
def test_valve_position_inverts_its_loss(characteristic):
    valve = Valve(0.044, characteristic)
    assert valve.loss(1.0, 1000) * 0.044**2 == approx(1e5)
    assert valve.position(valve.loss(0.37, 1100), 1100) == approx(0.37)
