"""Against values worked out apart from this code."""

import numpy as np
import pytest
from pytest import approx

from rig.estimation.whole_cycle.experience import Experience
from rig.estimation.whole_cycle.next_times import next_times
from rig.estimation.whole_cycle.record import Balance, CycleRecord, StepRecord
from rig.physics.balances import Densities, moisture_of
from rig.physics.dewatering import blown_share, squeezed_share, wash_ratio_to, washings_strength
from rig.physics.process import Mode, Process, Recipe
from rig.physics.steps import CycleStep, StepKind

KINDS = (StepKind.FEED, StepKind.SQUEEZE, StepKind.BLOW)


def test_a_squeeze_with_and_without_creep():
    time_factors = np.array([0.2, 0.848])
    assert squeezed_share(time_factors) == approx([0.38950, 0.87660], abs=1e-5)
    assert squeezed_share(time_factors, creep=0.2) == approx([0.31556, 0.71754], abs=1e-5)


def test_a_blow_follows_wakeman_without_a_jump():
    irreducible, per_second = 0.241, 1.67e-13 * 2e5 / (1e-3 * 0.45 * 0.03**2 * (1 - 0.241))
    saturations = 1 - (1 - irreducible) * blown_share(per_second * np.array([10, 60, 300]))
    assert saturations == approx([0.592, 0.406, 0.327], abs=1e-3)
    assert np.diff(blown_share(np.linspace(2.0, 2.3, 300))).max() < 2e-4


@pytest.mark.parametrize(
    ("dispersion", "ratio", "strength"), [(1, 0.5, 0.5099), (10, 2, 0.0338), (100, 1, 0.4719)]
)
def test_the_washings_follow_the_dispersion_model(dispersion, ratio, strength):
    assert washings_strength(ratio, dispersion) == approx(strength, abs=1e-4)
    assert wash_ratio_to(strength, dispersion) == approx(ratio, abs=2e-3)


def test_the_balance_over_full_chambers():
    densities = Densities(1000, 2657)
    solids = 30.125 * densities.solids_per_volume(densities.solids_share(1337.5))
    assert solids == approx(16303, abs=1)
    assert moisture_of(densities.liquid_in(10.877, solids), solids) == approx(0.2253, abs=1e-4)


def liquid_ratio(feed, squeeze, blow):
    squeezed = 0.28 + 0.12 * np.exp(-5 * squeeze / (2 * feed))
    return squeezed * (0.3 + 0.7 / (1 + 1.08 * (20 * blow / (2 * feed)) ** 0.88))


def worked_cycle(feed, squeeze, blow):
    """On a square metre, with 100 kg of solids for each cubic metre of filtrate."""
    shares, solids = np.linspace(0, 1, 41) ** 2, np.sqrt(2 * feed)
    ratios = liquid_ratio(feed, squeeze * shares, 0), liquid_ratio(feed, squeeze, blow * shares)
    volumes = [solids * np.sqrt(shares) / 100, *(solids * (r[0] - r) / 1000 for r in ratios)]
    steps = tuple(
        StepRecord(kind=kind, duration=time, times=tuple(time * shares), volumes=tuple(volume))
        for kind, time, volume in zip(KINDS, (feed, squeeze, blow), volumes, strict=True)
    )
    balance = Balance(
        solids_per_volume=100,
        contents=solids * (0.4 / 1000 + 1 / 2650),
        contents_error=0.01,
        is_measured=False,
        densities=Densities(1000, 2650),
    )
    last = ratios[1][-1]
    return CycleRecord(steps=steps, balance=balance, oven_moisture=last / (1 + last))


def test_the_advice_settles_on_the_best_times_of_a_worked_example():
    steps = tuple(CycleStep(kind=kind) for kind in KINDS)
    process = Process(area=1, viscosity=1e-3, particle_density=2650, max_moisture=0.12, steps=steps)
    times, records = (446, 300, 300), []
    for _ in range(5):
        records += [worked_cycle(*times)] * 2
        recipe = Recipe(mode=Mode.OBSERVE, downtime=300)
        times = next_times(Experience(process, records), recipe).best.times
    assert times == approx((154.4, 57.6, 88.0), rel=0.25)
    assert 3600 * np.sqrt(2 * times[0]) / (300 + sum(times)) == approx(105.43, rel=0.01)
    assert worked_cycle(*times).oven_moisture == approx(0.12, abs=0.001)
