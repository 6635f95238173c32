import json
import shutil

import pytest
from pytest import approx

from rig.cli.main import main
from rig.config.profiles import load_profile, profile_path
from rig.units import FLOW as FLOW_RATE
from rig.units import PRESSURE, conversion
from tests.drivers.rigs import DRIVE, PUMP, VALVE, pressure, write_rig
from tests.drivers.test_signals import INPUTS, LOOP, OUTPUTS

FLOW = pressure(3, 10, order="CDAB", unit="m3/h")
RIG = {"inlet_pressure": pressure(), "filtrate_flow": FLOW, "valve": VALVE, "pump": PUMP}


@pytest.fixture
def check(wire, tmp_path, capsys):
    """Checks a rig file, with mistakes laid over it, against instruments that have none."""

    def run(signals, *, mistakes=None, link=None, period="1 s", fault=(), options=(), **true_link):
        rig = wire(signals, **true_link)
        if fault:
            rig.cause(*fault)
        typed = {name: keys | (mistakes or {}).get(name, {}) for name, keys in signals.items()}
        path = write_rig(tmp_path, typed, true_link | (link or {}), period).path
        status = main(["check", str(path), *options])
        if true_link.get("protocol", "modbus-rtu") == "modbus-rtu":
            assert all(frame[1] <= 4 or frame[:1] + frame[3:4] == b":0" for frame in rig.sent)
        assert rig.plant.writes == []
        return status, "".join(capsys.readouterr())

    return run


def test_a_healthy_rig(check):
    status, text = check(RIG, options=["--json"])
    result = json.loads(text)
    assert (status, result["passed"]) == (0, True)
    inlet = result["signals"]["inlet_pressure"]
    assert (inlet["raw"], inlet["value_pa"]) == (approx(2.517), approx(251_700))
    assert inlet["round_trip_s"] == approx(17 * 10 / 9600 + 0.004, rel=0.01)
    bytes_and_gaps = (2 * 17 + 15 + 14 + 16) * 10 / 9600 + 10 * 38.5 / 9600
    assert result["links"]["bus"]["wire_time_s"] == approx(bytes_and_gaps)


@pytest.mark.parametrize(("name", "keys"), INPUTS + OUTPUTS)
def test_every_profile_passes_against_its_stand_in(check, name, keys):
    status, text = check({name: keys})
    assert status == 0
    assert "register" not in text


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        ({"order": "ABCD"}, 'with order = "CDAB" it reads 71.3 m3/h'),
        ({"register": 11}, "register = 10 it reads 71.3 m3/h"),
        ({"register": 40011}, 'with table = "holding" and register = 10 it reads 71.3 m3/h'),
        ({"table": "input"}, 'with table = "holding" it reads 71.3 m3/h'),
        ({"unit": "m3/s"}, 'with unit = "m3/h" it reads 71.3 m3/h'),
        ({"type": "int32"}, 'with type = "float32" it reads 71.3 m3/h'),
        ({"device": 2}, "is it device = 3?"),
    ],
)
def test_a_mistake_in_a_signal_gets_its_fix(check, mistake, advice):
    status, text = check(RIG, mistakes={"filtrate_flow": mistake})
    assert status == 1
    assert advice in text


def test_a_scrambled_float_that_is_plausible_but_small_is_warned_of(wire, tmp_path, capsys):
    rig = wire({"filtrate_flow": FLOW})
    rig.bus.devices[3].add("holding", 10, lambda: [0x3C00, 0x428E], size=2)
    assert (
        main(["check", str(write_rig(tmp_path, {"filtrate_flow": FLOW | {"order": "ABCD"}}).path)])
        == 0
    )
    assert 'nearly zero, but with order = "CDAB" it reads 71.1172 m3/h' in capsys.readouterr().out


def test_an_address_off_by_one_within_the_devices_map(check):
    signals = {"pump_pressure": pressure(1, 0), "inlet_pressure": pressure(1, 2)}
    signals["outlet_pressure"] = pressure(1, 4)
    moved = {"inlet_pressure": {"register": 3}, "outlet_pressure": {"register": 5}}
    status, text = check(signals, mistakes=moved)
    assert status == 1
    assert "implausible" in text and "register = 2 it reads 2.517 bar" in text


@pytest.mark.parametrize(
    ("true", "typed", "advice"),
    [
        ({"parity": "even"}, {"parity": "none"}, 'it answers with parity = "even"'),
        ({"baud": 19200}, {"baud": 9600}, "it answers with baud = 19200"),
        ({"protocol": "modbus-ascii"}, {"protocol": "modbus-rtu"}, 'protocol = "modbus-ascii"'),
    ],
)
def test_a_mistake_in_a_link_gets_its_fix(check, true, typed, advice):
    status, text = check({"inlet_pressure": pressure()}, link=typed, **true)
    assert status == 1
    assert advice in text


@pytest.mark.parametrize(
    ("keys", "mistake", "advice"),
    [
        ({"profile": "promag", "unit": "m3/h"}, {"unit": "l/min"}, 'write unit = "m3/h"'),
        ({"profile": "promag", "unit": "m3/h"}, {"order": "ABCD"}, 'write order = "CDAB"'),
    ],
)
def test_a_devices_own_settings_are_compared(check, keys, mistake, advice):
    status, text = check({"feed_flow": keys}, mistakes={"feed_flow": mistake})
    assert status == 1
    assert advice in text


@pytest.mark.parametrize(
    ("kind", "delay", "advice"),
    [
        ("late", "300 ms", 'it answers after 322 ms; set timeout = "643 ms"'),
        ("late", "700 ms", "it answers after 722 ms"),
        ("needs-gap", "20 ms", 'try gap = "50 ms"'),
    ],
)
def test_a_slow_device_is_not_taken_for_one_with_other_settings(wire, capsys, kind, delay, advice):
    rig = wire({"inlet_pressure": pressure()}, timeout="200 ms")
    rig.cause(kind, delay=delay)
    assert main(["check", str(rig.rig.path)]) == 1
    assert advice in capsys.readouterr().out


def test_a_register_that_a_profile_needs_is_named(check):
    tuf = {"feed_flow": {"profile": "tuf-2000m"}}
    status, text = check({"feed_flow": pressure(order="CDAB", unit="m3/h")}, mistakes=tuf)
    assert status == 1
    assert "has no register 71" in text and "one that tuf-2000m describes" in text


@pytest.mark.parametrize(
    ("name", "keys", "register", "word", "status", "words"),
    [
        ("outlet_pressure", LOOP | {"channel": 1}, 0x1000, 0, 1, "does not measure current"),
        ("outlet_pressure", LOOP | {"channel": 1}, 0x1000, 3, 0, "holds 3, not 2; only mode 2"),
        ("valve", {"profile": "belimo"}, 118, 0, 1, "taken from the analogue input"),
        ("valve", {"profile": "belimo"}, 118, 0xFFFF, 0, "register 118 is not supported"),
        ("feed_flow", {"profile": "promag", "unit": "m3/h"}, 2102, 45, 0, "code 45 is unknown"),
        ("inlet_pressure", {"profile": "qdw90a", "unit": "kPa"}, 2, 5, 0, '"kgf/cm2"'),
    ],
)
def test_a_setting_that_would_give_a_wrong_number_is_told(
    wire, capsys, name, keys, register, word, status, words
):
    rig = wire({name: keys})
    (device,) = rig.bus.devices.values()
    device.add("holding", register, lambda: [word])
    assert main(["check", str(rig.rig.path)]) == status
    assert words in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "keys"), [("pump", DRIVE), ("feed_flow", {"profile": "promag", "unit": "l/min"})]
)
def test_the_stand_in_for_an_own_profile_has_its_settings(check, tmp_path, name, keys):
    shutil.copy(profile_path(keys["profile"], tmp_path), tmp_path / "mine.toml")
    status, text = check({name: keys | {"profile": "mine"}})
    assert status == 0
    assert f"signals.{name}\n" not in text


def test_every_unit_code_of_a_profile_can_be_written_in_a_rig_file(tmp_path):
    for profile, role, kind in (("qdw90a", "pressure", PRESSURE), ("promag", "flow", FLOW_RATE)):
        for unit in load_profile(profile, tmp_path).signals[role].settings[-1].codes.values():
            assert conversion(unit, kind).gain > 0


def test_a_bus_too_slow_for_the_period(check):
    status, text = check(RIG, period="100 ms")
    assert status == 1
    assert "cannot keep the period of 0.1 s" in text and "19200 baud" in text
    assert "safety.lost_after" in text  # which caps the time between polls, whatever the period
    assert check(RIG, period="100 ms", baud=19200)[0] == 0


@pytest.mark.parametrize(
    ("signals", "warns"),
    [
        ({"pump": PUMP}, True),
        ({"pump": PUMP, "heartbeat": PUMP | {"register": 1}}, False),
        ({"pump": PUMP | {"watchdog": "5 s"}}, False),
        ({"pump": DRIVE}, False),
        ({"pump": PUMP, "valve": {"profile": "belimo", "watchdog": "5 s"}}, True),
    ],
)
def test_a_pump_with_no_watchdog_is_warned_of(check, signals, warns):
    status, text = check(signals)
    assert (status, "no watchdog stops the pump" in text) == (0, warns)


def test_a_drive_that_ignores_its_bus_timeout_is_warned_of(wire, capsys):
    rig = wire({"pump": DRIVE})
    rig.bus.devices[1].add("holding", 7010, lambda: [0])
    main(["check", str(rig.rig.path)])
    assert "no watchdog stops the pump" in capsys.readouterr().out


def test_a_span_that_ends_below_the_trip_is_warned_of(check):
    assert (
        "cannot show an over-pressure"
        in check({"inlet_pressure": LOOP | {"span": ["0 bar", "6 bar"]}})[1]
    )


@pytest.mark.parametrize(
    ("signals", "link", "fault", "words"),
    [
        ({"pump": DRIVE}, {}, "device-fault", "the drive has faulted"),
        ({"pump": DRIVE}, {}, "device-fault", "whenever its bus falls silent"),
        ({"inlet_pressure": pressure()}, {}, "no-value", "no value"),
        (
            {"inlet_pressure": {"profile": "keller-30"}},
            {},
            "silent",
            "leaves the factory with 9600",
        ),
        (
            {"filtrate_mass": {"profile": "a-and-d"}},
            {"protocol": "serial"},
            "silent",
            "data_bits = 7",
        ),
    ],
)
def test_a_fault_fails_the_check(check, signals, link, fault, words):
    status, text = check(signals, fault=[fault], options=["--json"], **link)
    assert status == 1
    assert words in str(json.loads(text, parse_constant=pytest.fail))


def test_an_output_that_can_only_be_written_is_a_warning(wire, capsys):
    rig = wire({"pump": PUMP})
    rig.bus.devices[5].functions = {5}
    assert main(["check", str(rig.rig.path)]) == 0
    assert "cannot be read back" in capsys.readouterr().out


def test_trace_prints_the_frames(check):
    _, text = check({"inlet_pressure": {"profile": "keller-30"}}, options=["--trace"])
    assert "> 01 03 00 02 00 02 65 CB" in text and "< 01 03 04 40 21" in text


def test_a_missing_port_is_named(tmp_path, capsys):
    rig = write_rig(tmp_path, RIG, {"address": str(tmp_path / "ttyUSB9")})
    assert main(["check", str(rig.path)]) == 1
    assert "ttyUSB9: there is no such port" in capsys.readouterr().out


def test_a_squeeze_may_be_above_the_feed_s_limit_and_a_step_has_no_unit(wire, capsys):
    step = {"table": "input", "register": 0}
    rig = wire({"squeeze_pressure": pressure(), "step": step})
    rig.plant.values |= {"squeeze_pressure": 15e5, "step": 30.0}
    assert main(["check", str(rig.rig.path)]) == 0
    assert "dimensionless" not in capsys.readouterr().out
