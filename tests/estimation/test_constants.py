import pytest
from pytest import approx

from rig.estimation.estimator import Estimator
from rig.physics.carman import Cake, ConstantPressure
from rig.physics.hydraulics import Valve
from rig.physics.process import Mode, Process, Recipe
from rig.physics.supplies.centrifugal import Pump
from rig.sensing.sample import Sample
from tests.estimation.support import BOTH, GAUGES, METER, SCALE, at_stop, cycle, findings

pytestmark = pytest.mark.sweep

ALPHA, MEDIUM = 1.2e12, 2e10


@pytest.mark.parametrize("mode", ["constant-rate", "fixed-valve"])
@pytest.mark.parametrize(
    "signals",
    [BOTH, METER, SCALE, [*GAUGES, "filtrate_level"], ["inlet_pressure", "feed_flow"]],
    ids=lambda signals: "+".join(signals),
)
def test_any_one_flow_instrument_will_do(signals, mode):
    recording = cycle(signals, rig={"cycle": {"mode": mode}})
    estimate = at_stop(recording)
    assert estimate.alpha.value == approx(ALPHA, rel=0.02)
    assert estimate.medium_resistance.value == approx(MEDIUM, rel=0.3)
    assert estimate.compressibility.value < 0.03
    assert not findings(recording)


@pytest.mark.parametrize("seed", range(1, 8))
def test_the_noise_of_a_scale_hides_no_constant(seed):
    estimate = at_stop(cycle(SCALE, seed=seed, rig={"cycle": {"mode": "constant-rate"}}))
    assert estimate.alpha.value == approx(ALPHA, rel=0.02)
    assert estimate.medium_resistance.value == approx(MEDIUM, rel=0.3)
    assert estimate.compressibility.value < 0.03


def test_a_compressible_cake_is_stated_at_the_present_pressure():
    recording = cycle(cake={"compressibility": 0.4})
    estimate = at_stop(recording)
    bars = recording.samples[recording.best].inlet_pressure / 1e5
    assert estimate.compressibility.value == approx(0.4, abs=0.02)
    assert estimate.alpha.value == approx(ALPHA * bars**0.4, rel=0.03)


def test_nothing_is_known_at_first():
    first = cycle().estimates[15].as_json()
    unknown = ("alpha_m_per_kg", "medium_resistance_per_m", "compressibility", "stop_time_s")
    assert [first[key] for key in unknown] == [None] * 4
    assert first["withheld"]


def test_without_the_solids_only_their_product_is_known():
    estimate = at_stop(cycle(rig={"slurry": {"solids": None}}))
    assert estimate.alpha is None
    assert estimate.alpha_c.value == approx(25 * ALPHA, rel=0.02)


def test_the_scale_corrects_the_meters_gain():
    recording = cycle(instruments={"gain": {"filtrate_flow": "10 %"}})
    assert at_stop(recording).alpha.value == approx(ALPHA, rel=0.02)
    assert findings(recording) == {"flows-disagree"}


def test_a_thermometer_tells_cold_from_cake():
    cooling = [{"kind": "temperature-drift", "to": "5 degC", "at": "10 s", "over": "30 s"}]
    recording = cycle([*BOTH, "temperature"], cooling)
    assert at_stop(recording).alpha.value == approx(ALPHA, rel=0.03)
    assert not findings(recording)


def test_back_pressure_is_taken_off():
    recording = cycle([*BOTH, "outlet_pressure"], filter={"back_pressure": "0.3 bar"})
    assert at_stop(recording).medium_resistance.value == approx(MEDIUM, rel=0.3)


@pytest.mark.parametrize("mode", [Mode.CONSTANT_PRESSURE, Mode.MANUAL])
def test_constant_pressure_gives_the_optimum_but_not_s(mode):
    process = Process(area=2, max_pressure=7e5, viscosity=1e-3, pump=Pump(6e5, 0.1), valve=Valve(1))
    recipe = Recipe(mode=mode, beta0=0.004, downtime=900, pressure=2e5)
    law = ConstantPressure.of(Cake(2e12, 6e10), area=2, viscosity=1e-3, pressure=2e5)
    estimator = Estimator(process, ["inlet_pressure", "filtrate_mass"])
    for time in range(0, 600, 2):
        sample = Sample(time, inlet_pressure=2e5, filtrate_mass=7 + 1000 * law.volume(time))
        estimator.update(sample, recipe)
    estimate = estimator.estimate
    assert estimate.compressibility is None
    assert estimate.alpha_c.value == approx(2e12, rel=0.01)
    assert estimate.stop_time.value == approx(law.time(law.best_volume(900)), rel=0.005)
