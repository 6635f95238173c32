"""Every kind of driven rig, on plants that break what its loop assumes."""

import math
import random
from dataclasses import replace

import pytest
from pytest import approx

from rig.bench.population import random_plant
from rig.bench.trial import Trial
from rig.control.actuators import new_actuator
from rig.control.values import Action, Command, Phase
from rig.physics.process import Mode, StopReason
from rig.sensing.sample import Sample
from rig.sensing.sensing import Sensing
from simulators.scenarios.scenario import overlay
from tests.control.loop_rig import measured, sensed
from tests.control.small_rig import BAR, KINDS, OUTPUT, TARGET, SmallRig, flux_error, peak, rms

every_kind = pytest.mark.parametrize("kind", KINDS)
three_loops = pytest.mark.parametrize("kind", ["drive", "displacement", "gas"])
with_the_valve = pytest.mark.parametrize("kind", ["valve", "drive", "displacement", "gas"])
SCALE = ("filtrate_mass",)
HELD = 3.8
SLOW_POLLING = {"cycle": {"period": "5 s"}, "safety": {"lost_after": "20 s"}}


def pressure_mode(**keys):
    return {"cycle": {"mode": "constant-pressure", **keys}}


def settings_of(rows):
    return {row.setting for row in rows}


@every_kind
def test_the_flux_is_held_and_then_the_inlet_just_under_its_limit(kind):
    rig = SmallRig(kind, growth=0.02, back_pressure=0.3).start()
    rows = rig.run(260)
    assert flux_error(rows) < 0.01
    assert max(row.flow for row in rows[60:]) < 1.02
    assert [row.inlet for row in rows[-50:]] == approx([HELD] * 50, abs=0.07)
    assert rows[-1].phase is Phase.FILTERING and 0.5 < rows[-1].flow < 0.9
    assert "off-setpoint" not in rig.alarms


@with_the_valve
@pytest.mark.parametrize(
    "plant",
    [
        {"signals": SCALE},
        {"strength": 1.15, "static_head": 0.3},
        {"meter_lag": 3},
        {"ramp_time": 30},
        {"medium": 0.02, "growth": 0.0002},
    ],
    ids=["scale", "wrong pump", "lagging meter", "wrong ramp", "open cake"],
)
def test_the_flux_on_a_rig_that_is_not_as_described(kind, plant):
    assert flux_error(SmallRig(kind, **plant).start().run(150)) < 0.012


@with_the_valve
def test_a_meter_that_refreshes_every_ten_seconds(kind):
    rig = SmallRig(kind, meter_refresh=10, rig={"cycle": {"period": "0.5 s"}}).start()
    rows = rig.run(130)
    assert flux_error(rows) < 0.02
    assert max(row.flow for row in rows) < 1.2


@three_loops
@pytest.mark.parametrize(
    "plant",
    [{"medium": 60}, {"medium": 12, "ramp_time": 30}, {"meter_gain": 0.4, "growth": 0.03}],
    ids=["tight cloth", "and a slow ramp", "meter reads low"],
)
def test_the_limit_holds_whatever_the_flow(kind, plant):
    rows = SmallRig(kind, **plant).start().run(100)
    assert peak(rows) < 3.98
    assert rows[-1].inlet == approx(HELD, abs=0.07)


@with_the_valve
@pytest.mark.parametrize("key", ["pressure_steps", "pressure_ramp"])
def test_a_programme_is_followed(kind, key):
    points = [["0 s", "1 bar"], ["70 s", "3 bar"], ["140 s", "2 bar"]]
    rig = SmallRig(kind, medium=3.0, rig={"cycle": {key: points}}).start()
    rig.run(215)
    errors = [
        row.inlet * BAR / rig.settings.recipe.pressure_at(step.cycle_time) - 1
        for row, step in zip(rig.rows, rig.steps, strict=True)
        if step.cycle_time and 40 < step.cycle_time % 70 < 68
    ]
    assert rms(errors) < 0.025
    assert peak(rig.rows) < 3.15
    rig.do(Action.SET_PRESSURE, 1.5 * BAR)
    assert rig.run(50)[-1].inlet == approx(1.5, abs=0.04)


@with_the_valve
def test_spikes_of_the_gauge_do_not_shake_the_held_pressure(kind):
    rows = SmallRig(kind, medium=3.0, growth=0.03, spike_every=17).start().run(130)
    assert [row.inlet for row in rows[-40:]] == approx([HELD] * 40, abs=0.08)


@three_loops
def test_a_press_that_is_down_to_a_trickle_still_follows_its_steps(kind):
    steps = {"cycle": {"pressure_steps": [["0 s", "1 bar"], ["130 s", "2 bar"]]}}
    rig = SmallRig(kind, medium=4.0, rig=steps).start()
    for _ in range(130):
        rig.truth.medium *= 1.025 if rig.truth.medium < 80 else 1
        rig.run(1)
    last = rig.run(50)[-1]
    assert last.flow < 0.03 and last.inlet == approx(2, abs=0.1)


@three_loops
def test_a_pressure_is_held_with_no_ceiling_on_the_flux(kind):
    cycle = pressure_mode(pressure="2 bar")
    cycle["cycle"]["beta0"] = None
    rows = SmallRig(kind, rig=cycle).start().run(150)
    assert peak(rows) < 2.15
    assert rms(row.inlet / 2 - 1 for row in rows[100:]) < 0.03


@with_the_valve
def test_a_quarter_of_an_hour_of_filling_winds_nothing_up(kind):
    stated = overlay(SLOW_POLLING, {"cycle": {"fill_time": "20 min"}})
    rig = SmallRig(kind, empty_for=math.inf, medium=5.0, growth=0.001, rig=stated)
    rig.start().run(900)
    last = rig.steps[-1]
    assert last.phase is Phase.FILLING and last.cycle_time > 890
    assert not last.sample.filtering and last.estimate.volume == 0
    assert not rig.alarms
    rig.truth.empty_for = 0
    rows = rig.run(350)
    assert rows[-1].phase is Phase.FILTERING
    assert peak(rows) < 4 and rows[-1].inlet == approx(HELD, abs=0.1)


@pytest.mark.parametrize("signals", [SCALE, ("filtrate_flow",)])
def test_a_fill_ends_with_the_first_filtrate(signals):
    rig = SmallRig("displacement", signals, empty_for=40).start()
    rows = rig.run(100)
    full = next(row.time for row in rows if row.flow)
    assert 0 <= next(row.time for row in rows if row.phase is Phase.FILTERING) - full <= 12
    assert rig.steps[-1].estimate.volume == approx(rig.volume * TARGET, abs=6 * TARGET)


def test_a_filter_that_never_fills_trips_after_the_time_allowed():
    rig = SmallRig("drive", empty_for=math.inf, rig={"cycle": {"fill_time": "40 s"}}).start()
    rig.run(40)
    assert any(rig.step().phase is Phase.TRIPPED for _ in range(60))


def test_the_second_fill_knows_the_static_head():
    stated = {"cycle": {"fill_time": "90 s"}}
    rig = SmallRig("drive", rig=stated, empty_for=20, static_head=0.5, medium=0.1).start()
    first = [row.flow for row in rig.run(140)]
    rig.do(Action.STOP).run(20)
    rig.clean()
    second = [row.flow for row in rig.start().run(100)]
    assert second.count(0) < 45 < first.count(0) < 110
    assert max(second) < 1.1


def test_a_scale_that_is_emptied_at_the_start_does_not_run_the_flux_up():
    rig = SmallRig("drive", SCALE, empty_for=20).start()
    while not rig.rows[-1].flow:
        rig.step()
    filling_at = rig.rows[-1].setting
    for _ in range(26):
        rig.emptied += 10
        rig.step()
    assert rig.rows[-1].setting < 1.05 * filling_at


@three_loops
@pytest.mark.parametrize("missed", [0.8, 1.0])
def test_filtrate_that_misses_the_scale_for_a_while_does_not_run_the_flux_up(kind, missed):
    rig = SmallRig(kind, SCALE).start()
    rig.run(90)
    for _ in range(15):
        rig.emptied += missed * rig.flow
        rig.step()
    rig.run(40)
    assert max(row.flow for row in rig.rows[90:]) < 1.1


@with_the_valve
def test_a_pause_at_the_limit_is_resumed_under_it(kind):
    rig = SmallRig(kind, growth=0.2).start()
    rig.run(150)
    rig.do(Action.PAUSE).run(15)
    rows = rig.do(Action.START).run(60)
    assert peak(rows) < 3.95 and rows[-1].inlet == approx(HELD, abs=0.07)


@with_the_valve
def test_a_fixed_setting_survives_a_pause_and_a_crash(kind):
    rig = SmallRig(kind, rig={"cycle": {"mode": "fixed-valve"}}, growth=0.004).start()
    rig.run(70)
    (fixed,) = settings_of(rig.run(40))
    rig.do(Action.PAUSE).run(10)
    assert settings_of(rig.do(Action.START).run(50)[30:]) == {fixed}
    rig.crash()
    rows = rig.do(Action.RESUME).run(50)
    assert settings_of(rows[30:]) == {fixed} and max(settings_of(rows)) == fixed


@with_the_valve
def test_a_manual_setting_survives_a_pause_and_is_handed_back_smoothly(kind):
    rig = SmallRig(kind, growth=0.002, medium=1.0).start()
    setting = 0.85 * rig.run(50)[-1].setting
    rig.do(Action.SET_MODE, text="Manual").do(Action(f"set-{OUTPUT[kind]}"), setting)
    assert settings_of(rig.run(10)) == {setting}
    rig.do(Action.PAUSE).run(10)
    assert settings_of(rig.do(Action.START).run(30)[15:]) == {setting}
    rows = rig.do(Action.SET_MODE, text="constant-rate").run(40)
    assert max(row.flow for row in rows) < 1.04 and rows[-1].flow == approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("kind", "command", "refusal"),
    [
        ("drive", Command(Action.SET_VALVE, 0.5), "set its speed"),
        ("drive", Command(Action.SET_SPEED, 1.5), "0 to 100 %"),
        ("drive", Command(Action.SET_SPEED, 0.5), "manual first"),
        ("gas", Command(Action.SET_REGULATOR, 3.9 * BAR), "0 to 3.8 bar"),
        ("gas", Command(Action.SET_REGULATOR, math.nan), "0 to 3.8 bar"),
        ("displacement", Command(Action.SET_FLUX, 2.1 * TARGET), "cannot give that"),
    ],
)
def test_a_setting_that_cannot_be_made_is_refused(kind, command, refusal):
    assert refusal in SmallRig(kind).step(command).refusals[0]


def test_a_displacement_pump_that_is_only_switched_stops_under_the_limit():
    rig = SmallRig("displacement", switched=True, growth=0.02, back_pressure=0.5).start()
    assert "nothing to set" in rig.step(Command(Action.SET_FLUX, TARGET)).refusals[0]
    rows = rig.run(120)
    assert rows[-1].phase is Phase.CLEANING and HELD < peak(rows) < 4
    assert rig.steps[-1].estimate.stop_reason is StopReason.PRESSURE_LIMIT


def test_it_recirculates_at_the_held_pressure_but_is_switched_off_nearer_the_limit():
    signals = ("filtrate_flow", "recirculation")
    rig = SmallRig("displacement", signals, switched=True, growth=0.005, noise=0).start()
    assert rig.run(260)[-1].phase is Phase.HOLDING and HELD < rig.rows[-1].inlet < 3.9
    for _ in range(20):
        rig.truth.medium += 0.01
        rig.run(1)
    assert rig.rows[-1].phase is Phase.CLEANING and peak(rig.rows) < 3.95


def test_a_valve_that_cannot_shut_far_enough_ends_the_cycle():
    rig = SmallRig("valve", growth=0.3).start()
    rig.run(60)
    while rig.run(1)[-1].phase is Phase.FILTERING:
        rig.truth.medium += 0.1 + rig.truth.medium / 100
    assert rig.steps[-1].estimate.stop_reason is StopReason.PRESSURE_LIMIT


def test_gas_is_let_in_only_with_the_vent_shut_and_vented_when_it_stops():
    rig = SmallRig("gas", ("filtrate_flow", "vent")).start()
    rig.run(30)
    assert not rig.steps[0].outputs.pump and not rig.steps[0].outputs.vent
    for action in (Action.PAUSE, Action.STOP, Action.EMERGENCY_STOP):
        outputs = rig.do(action).outputs
        assert (outputs.pump, outputs.regulator, outputs.vent) == (False, 0, True)
        if action is not Action.EMERGENCY_STOP:
            rig.start().run(10)


@with_the_valve
def test_the_recirculation_valve_moves_before_a_precoat_starts_the_pump(kind):
    precoat = {"precoat": {"time": "40 s", "valve_time": "8 s"}}
    rig = SmallRig(kind, ("filtrate_flow", "recirculation"), rig=precoat).start()
    rig.run(70)
    opened, started = (
        next(step.time for step in rig.steps if getattr(step.outputs, name))
        for name in ("recirculation", "pump")
    )
    assert started - opened > 8
    laid = [row for row in rig.rows if row.phase is Phase.PRECOAT]
    assert 40 <= len(laid) < 50 and 0.5 < laid[-1].flow < 1.05


@with_the_valve
def test_a_command_that_is_ignored_raises_an_alarm(kind):
    rig = SmallRig(kind, growth=0.004).start()
    rig.run(60)
    rig.truth.ignores_command = True
    rig.do(Action.SET_FLUX, 0.6 * TARGET).run(100)
    (alarm,) = (alarm for alarm in rig.steps[-1].alarms if alarm.code == "off-setpoint")
    assert "its setpoint is 0.6 m/h" in alarm.text


@pytest.mark.parametrize(
    ("kind", "plant"),
    [
        ("gas", {"strength": 0.3, "medium": 4.0, "rig": pressure_mode(pressure="3 bar")}),
        ("displacement", {"strength": 0.35}),
        ("drive", {"medium": 8.0}),
    ],
)
def test_a_setpoint_that_is_out_of_reach_raises_an_alarm(kind, plant):
    rig = SmallRig(kind, growth=0.001, **plant).start()
    rig.run(130)
    assert "off-setpoint" in rig.alarms


def test_a_diaphragm_pump_on_its_way_to_a_stall_raises_no_alarm():
    trial = Trial(random_plant(2, "diaphragm", filter={"empty_volume": None}))
    trial.step([Command(Action.START)])
    assert not any(trial.step().alarms for _ in range(120))


@pytest.mark.parametrize("seed", [3, 68])
def test_the_crests_of_a_peristaltic_pump_stay_under_the_limit(seed):
    plant = random_plant(seed, "peristaltic")
    quick = {"alpha": f"{3 * plant.cake.alpha} m/kg"}
    trial = Trial(random_plant(seed, "peristaltic", cake=quick, filter={"empty_volume": None}))
    trial.step([Command(Action.START)])
    assert all(trial.step().phase is not Phase.TRIPPED for _ in range(550))
    assert 0.95 < trial.world.plant.peak_pressure / plant.filter.max_pressure < 1


@pytest.mark.parametrize("kind", ["drive", "displacement", "diaphragm", "gas"])
@pytest.mark.parametrize("seed", range(3))
def test_nonsense_from_every_instrument_gives_a_setting_within_its_range(kind, seed):
    pick = random.Random(seed).choice
    settings = SmallRig(kind, ("filtrate_flow", "filtrate_mass")).settings
    loop, recipe = new_actuator(settings), settings.recipe
    sensing = Sensing(settings.process, settings.signals, settings.pace)
    for time in range(300):
        if time % 20 == 0:
            beta0 = pick([1e-7, TARGET, math.inf])
            recipe = replace(recipe, mode=pick(list(Mode)), pressure=pick([1e3, 2e5]), beta0=beta0)
        if time % (3 * seed + 1) == 0:
            pressures = [pick([None, 0.0, -1e5, 1.0, 2e5, 6.5e5, 1e9]) for _ in range(3)]
            flow = pick([None, 0.0, -1.0, 1e-9, TARGET, 2 * TARGET, 1e3])
        flow = flow and flow * pick([1, 1.01])
        mass = pick([None, 0.0, time, time, 1e6])
        before = loop.setting
        state = sensed(sensing, Sample(time, *pressures, filtrate_flow=flow, filtrate_mass=mass))
        loop.update(state, time, measured(flow), recipe)
        assert 0 <= loop.setting <= min(loop.highest, before + 0.4 * loop.highest)


@pytest.mark.parametrize("kind", ["drive", "gas"])
@pytest.mark.parametrize("at", [60, 63, 66])
def test_a_slow_meter_s_reading_from_before_a_pause_does_not_steer_the_restart(kind, at):
    rig = SmallRig(kind, meter_refresh=15).start()
    rig.run(at)
    rig.do(Action.PAUSE).run(6)
    rows = rig.do(Action.START).run(25)
    assert rows[-1].flow == approx(1, abs=0.25)
