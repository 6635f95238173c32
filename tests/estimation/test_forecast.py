import pytest
from pytest import approx

from rig.bench.recording import record
from rig.estimation.estimator import Estimator
from rig.physics.process import StopReason
from simulators.scenarios.scenario import built_in
from tests.estimation.support import BOTH, at_share, at_stop, best_time, cycle, findings, loss

pytestmark = pytest.mark.sweep


@pytest.mark.parametrize(
    "rig",
    [
        {"cycle": {"mode": "constant-rate"}},
        {"cycle": {"mode": "fixed-valve"}},
        {"cycle": {"mode": "constant-pressure", "pressure": "1.5 bar"}},
        {"cycle": {"mode": "manual"}},
        {"wash": {"time": "20 s"}},
        {"wash": {"share": "5 %", "flow_fraction": "25 %"}},
        {"valve": {"kvs": "0.4 m3/h"}},
    ],
    ids=str,
)
def test_the_stop_is_foreseen_at_half_time(rig):
    recording = cycle(rig=rig)
    assert at_share(recording, 0.5).stop_time.value == approx(best_time(recording), rel=0.02)
    assert at_stop(recording).stop_reason is StopReason.OPTIMUM
    assert loss(recording) < 0.0005


@pytest.mark.parametrize("signals", [BOTH, ["inlet_pressure", "filtrate_flow"]])
def test_a_wrong_pump_curve_is_learnt_once_the_flow_falls(signals):
    recording = cycle(
        signals, rig={"pump": {"shutoff_pressure": "3.3 bar", "max_flow": "0.12 m3/h"}}
    )
    early = at_share(recording, 0.25).stop_time
    assert early.low < best_time(recording) < early.high
    assert at_share(recording, 0.75).stop_time.value == approx(best_time(recording), rel=0.01)


@pytest.mark.parametrize(
    ("rig", "reason"),
    [
        ({"filter": {"max_cake": "0.4 mm"}}, StopReason.CAKE_FULL),
        ({"cycle": {"batch": "0.72 L"}}, StopReason.BATCH_DONE),
    ],
)
def test_a_volume_ends_the_cycle_sooner(rig, reason):
    recording = cycle(rig=rig)
    assert at_share(recording, 0.6).stop_cause is reason
    assert at_stop(recording).stop_reason is reason
    assert at_stop(recording).volume == approx(0.72e-3, rel=0.005)
    assert at_stop(recording).time == approx(best_time(recording), rel=0.01)


def test_the_signal_stays_up_with_its_time():
    recording = cycle()
    signal, last = at_stop(recording), recording.estimates[-1]
    assert (last.stop_now, last.stop_time) == (True, signal.stop_time)
    assert last.mean_flow < last.best_mean_flow


def test_a_trip_before_the_optimum_is_counted_down_to():
    by_hand = {"cycle": {"mode": "manual"}}
    recording = record(built_in("bench-cell", filter={"max_pressure": "2 bar"}, rig=by_hand))
    assert recording.trip == "over-pressure"
    assert findings(recording) == {"pressure-limit-first"}
    half_way = recording.estimates[len(recording.estimates) // 2]
    assert half_way.stop_cause is StopReason.PRESSURE_LIMIT
    assert half_way.stop_time.value == approx(recording.samples[-1].time, rel=0.05)


@pytest.mark.parametrize("mode", ["constant-rate", "fixed-valve"])
def test_a_loop_that_holds_the_limit_goes_on_to_the_optimum(mode):
    recording = cycle(filter={"max_pressure": "2 bar"}, rig={"cycle": {"mode": mode}})
    assert at_share(recording, 0.5).stop_time.value == approx(best_time(recording), rel=0.03)
    assert not findings(recording)


def test_catching_up_reaches_the_same_forecast():
    recording = cycle(events=[{"kind": "body-feed-lost", "at": "15 s", "factor": 2}])
    settings, live = recording.settings, at_share(recording, 0.8)
    estimator = Estimator(settings.process, settings.signals)
    for sample in recording.samples:
        if sample.time <= live.time:
            estimator.absorb(sample, settings.recipe)
    caught_up = estimator.refresh(settings.recipe)
    assert caught_up.volume == approx(live.volume, rel=0.001)
    assert caught_up.stop_time.value == approx(live.stop_time.value, rel=0.02)
