"""Advice to a PLC over Modbus, and the PLC's phase number."""

import json
import math
from contextlib import contextmanager
from dataclasses import replace

import pytest
from pytest import approx

from drivers.advice import HIGHEST_COUNT, AdvicePanel
from rig.cli.main import main
from rig.config.sources import source_for
from rig.control.values import Phase
from rig.errors import InputError
from rig.estimation.estimate import Estimate, Interval
from rig.service.assembly import open_service
from rig.service.plc_advice import advice_from
from tests.drivers.rigs import write_rig
from tests.service.plc import (
    ALPHA,
    BEST_TIME,
    FILTERING,
    OBSERVED,
    START,
    JumpingClock,
    flow_at,
    modbus_plc,
)
from tests.storage.logs import step
from tests.support import until

TIME, LOW, HIGH, ALPHA_AT, MEDIUM_AT, SOON, NOW, VALID, COUNTER = range(100, 118, 2)


def at(register, **keys):
    return {"table": "holding", "register": register, **keys}


INPUTS = {
    "inlet_pressure": at(0, type="float32", unit="bar"),
    "filtrate_flow": at(2, type="float32", unit="L/min"),
    "running": at(4, on_values=[FILTERING]),
}
ADVICE = {
    "time_to_stop": at(TIME, type="float32", unit="min"),
    "time_to_stop_low": at(LOW, type="int16", unit="s"),
    "time_to_stop_high": at(HIGH, type="uint16", unit="s"),
    "alpha": at(ALPHA_AT, type="float32", unit="m/kg"),
    "medium_resistance": at(MEDIUM_AT, scale=1e8, unit="1/m"),
    "stop_soon": at(SOON),
    "stop_now": at(NOW, bit=3),
    "advice_valid": at(VALID),
    "advice_counter": at(COUNTER),
}


@pytest.fixture
def plc():
    with modbus_plc() as plc:
        yield plc


def rig_of(plc, folder, advice):
    link = {"protocol": "modbus-tcp", "address": plc.address, "timeout": "30 s"}
    return write_rig(folder, INPUTS | advice, link, **OBSERVED)


@contextmanager
def watching(plc, folder, advice=ADVICE, flow=flow_at, end=1e9):
    def run_plant(time):
        is_filtering = START <= time < end
        plc.put(0, float(is_filtering))
        plc.put(2, flow(time) * is_filtering)
        plc.words[4] = FILTERING if is_filtering else 10

    run_plant(0)
    with open_service(rig_of(plc, folder, advice), JumpingClock(run_plant)) as service:
        yield lambda time: until(service.tick, lambda one: one.time >= time)


def assert_no_advice(plc):
    assert (plc.words[VALID], plc.words[SOON], plc.words[NOW] & 8) == (0, 0, 0)
    assert plc.number(TIME) == plc.number(ALPHA_AT) == -1
    assert plc.words[LOW] == plc.words[HIGH] == 0xFFFF


def test_a_whole_cycle(plc, tmp_path):
    plc.words[VALID], plc.words[NOW] = 1, 0b1001  # as a killed service left them
    with watching(plc, tmp_path, end=200) as run_until:
        assert run_until(10).phase is Phase.IDLE
        assert_no_advice(plc)
        count = plc.words[COUNTER]

        assert run_until(START + 70).phase is Phase.FILTERING
        assert plc.words[VALID] == 1 and plc.words[COUNTER] > count
        assert plc.words[LOW] <= 60 * plc.number(TIME) <= plc.words[HIGH]
        assert 60 * plc.number(TIME) == approx(BEST_TIME - 70, abs=10)
        assert plc.number(ALPHA_AT) == approx(ALPHA, rel=0.1)
        assert plc.words[NOW] == 0b0001

        run_until(START + BEST_TIME + 20)
        assert (plc.words[VALID], plc.words[SOON], plc.words[NOW]) == (1, 1, 0b1001)
        assert plc.number(TIME) == 0

        assert run_until(220).phase is not Phase.FILTERING
        assert_no_advice(plc)
    assert set(plc.written) == {keys["register"] for keys in ADVICE.values()}


def test_advice_is_withdrawn_when_the_service_ends_however_it_ends(plc, tmp_path):
    with pytest.raises(ZeroDivisionError), watching(plc, tmp_path) as run_until:
        run_until(START + 70)
        assert plc.words[VALID] == 1
        plc.written.clear()
        raise ZeroDivisionError
    assert_no_advice(plc)
    assert plc.written[0] == VALID


def test_only_what_is_listed_is_written(plc, tmp_path):
    with watching(plc, tmp_path, {}) as run_until:
        run_until(START + 10)
    assert plc.written == []
    (tmp_path / "next").mkdir()
    with watching(plc, tmp_path / "next", {"stop_soon": at(SOON)}) as run_until:
        run_until(START + 10)
    assert set(plc.written) == {SOON}


def test_a_refused_number_drops_the_flag_stops_the_counter_and_raises_an_alarm(plc, tmp_path):
    with watching(plc, tmp_path) as run_until:
        run_until(START + 70)
        plc.refused.add(ALPHA_AT)
        count = plc.words[COUNTER]
        last = run_until(START + 95)
        assert (plc.words[VALID], plc.words[COUNTER]) == (0, count)
        assert last.phase is Phase.FILTERING
        assert any(one.code == "advice-lost" and "alpha" in one.text for one in last.alarms)


def test_advice_is_invalid_while_nothing_measures_the_flow(plc, tmp_path):
    def flow(time):
        return flow_at(time) if time < START + 72 else float("nan")

    with watching(plc, tmp_path, flow=flow) as run_until:
        run_until(START + 70)
        assert plc.words[VALID] == 1
        run_until(START + 95)
        assert_no_advice(plc)


def test_there_is_no_advice_on_a_cycle_whose_start_was_missed(plc, tmp_path, monkeypatch):
    monkeypatch.setattr(f"{__name__}.START", 0)
    with watching(plc, tmp_path, flow=lambda time: flow_at(time + 50)) as run_until:
        assert "start of this cycle was missed" in run_until(90).estimate.withheld
        assert_no_advice(plc)


def test_the_numbers_are_the_estimates_less_the_cycles_age():
    known = {"stop_time": Interval(100, 30, 130), "medium_resistance": Interval(2e10, 1e10, 3e10)}
    estimate = Estimate(time=38, volume=1, **known)
    filtering = replace(step(), phase=Phase.FILTERING, cycle_time=40, estimate=estimate)
    advice = advice_from(filtering)
    assert [advice[name] for name in list(ADVICE)[:3]] == [60, 0, 90]
    assert advice["medium_resistance"] == 2e10 and math.isnan(advice["alpha"])
    assert advice_from(replace(filtering, phase=Phase.PAUSED))["advice_valid"] == 0


def test_the_counter_moves_only_with_new_advice_and_starts_again_at_one():
    counts, times = [], iter(range(10**6))
    panel = AdvicePanel({"counter": counts.append}, "valid", "counter", lambda: next(times) // 3)
    for _ in range(HIGHEST_COUNT + 1):
        panel.post({"valid": 1})
        panel.send("advice", None)
    for _ in range(30):
        panel.poll(None)
    assert counts[-2:] == [HIGHEST_COUNT, 1]


def test_check_finds_a_missing_register_and_writes_nothing(plc, tmp_path, capsys):
    advice = {"stop_now": at(NOW), "alpha": at(5000, type="float32", unit="m/kg")}
    assert main(["check", str(rig_of(plc, tmp_path, advice).path), "--json"]) == 1
    found = json.loads(capsys.readouterr().out)["signals"]
    assert (found["stop_now"]["quality"], found["alpha"]["quality"]) == ("good", "refused")
    assert "add [signals.advice_counter]" in found["stop_now"]["warnings"][1]
    assert plc.written == []


@pytest.mark.parametrize(
    ("advice", "problem"),
    [
        ({"alpha": at(0, unit="m/kg")}, "a uint16 does not suit it"),
        ({"time_to_stop": at(0, unit="h")}, "a uint16 does not suit it"),
        ({"time_to_step_end": at(0, unit="h")}, "a uint16 does not suit it"),
        ({"time_to_stop": at(0)}, "unit: is missing"),
        ({"time_to_stop": at(0, unit="bar")}, "unit"),
        ({"time_to_stop": at(0, unit="s", scale=-1)}, "must be above zero"),
        ({"time_to_stop": at(0, unit="s", table="input")}, "an output needs"),
        ({"advice_counter": at(0, unit="s")}, "no effect"),
        ({"advice_counter": at(0, table="coil")}, "only on or off"),
        ({"stop_now": at(0), "pump": at(0)}, "shares a register"),
    ],
)
def test_wrong_keys_are_refused(tmp_path, advice, problem):
    with pytest.raises(InputError, match=problem):
        write_rig(tmp_path, advice)


@pytest.mark.parametrize(
    ("name", "unit", "value", "word"),
    [("time_to_step_end", "s", 90, 90), ("dry_solids", "kg", 850, 850), ("moisture", "%", 0.3, 30)],
)
def test_a_whole_cycle_s_advice_fits_a_plain_register(tmp_path, name, unit, value, word):
    config = write_rig(tmp_path, {name: at(0, unit=unit)}).config
    source = source_for(name, config.signals[name], config.links["bus"], tmp_path)
    assert source.point.raw_for(value) == word
