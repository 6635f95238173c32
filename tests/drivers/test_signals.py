"""Each profile, and each way of describing a register, against its stand-in."""

import math

import pytest
from pytest import approx

from drivers.reading import Quality
from rig.config.profiles import shipped_profiles
from tests.drivers.rigs import DRIVE, DRIVES, LAB_PUMPS, PUMP, VALUES, VALVE, pressure

LOOP = {"profile": "waveshare-analog-in", "channel": 3, "span": ["0 bar", "10 bar"]}
INPUTS = [
    ("inlet_pressure", {"profile": "keller-30"}),
    ("inlet_pressure", {"profile": "keller-30", "reference": "absolute"}),
    ("temperature", {"profile": "keller-30"}),
    ("inlet_pressure", {"profile": "qdw90a", "unit": "kPa"}),
    ("filtrate_level", {"profile": "qdw90a", "unit": "cm", "cross_section": "2 m2"}),
    ("filtrate_flow", {"profile": "promag", "unit": "l/min"}),
    ("filtrate_flow", {"profile": "mag-6000", "unit": "m3/s"}),
    ("filtrate_flow", {"profile": "krohne-ifc"}),
    ("filtrate_flow", {"profile": "tuf-2000m"}),
    ("valve_position", {"profile": "belimo"}),
    ("inlet_pressure", LOOP),
    ("filtrate_mass", {"profile": "laumas", "unit": "kg", "scale": 0.1}),
    ("inlet_pressure", {"register": 30011, "type": "int32", "order": "CDAB", "unit": "Pa"}),
    ("inlet_pressure", {"register": "400011", "type": "float64", "order": "DCBA", "unit": "psig"}),
    ("filtrate_mass", {"register": "4:0001", "type": "uint64", "unit": "g"}),
    ("temperature", {"register": "30001", "scale": 0.1, "offset": -40, "unit": "F"}),
    ("filtrate_volume", {"profile": "mag-6000", "unit": "L"}),
    ("filtrate_volume", {"profile": "tuf-2000m"}),
    ("turbidity", {"profile": "yosemitech-y510"}),
    ("turbidity", LOOP | {"span": ["0 EBC", "2 EBC"]}),
    ("filtrate_mass", {"register": "40001", "type": "bcd32", "scale": 0.1, "unit": "kg"}),
    ("inlet_pressure", {"register": "40001", "type": "int32", "mask": 0xFFFFFF00, "unit": "Pa"}),
    ("ready", {"register": "40001", "bit": 9}),
    ("ready", {"register": "10001", "on_value": 0}),
]
OUTPUTS = [
    ("valve", {"profile": "belimo"}),
    ("valve", {"profile": "waveshare-analog-out", "channel": 2}),
    ("valve", {"profile": "waveshare-analog-out", "channel": 2, "span": ["100 %", "0 %"]}),
    ("valve", VALVE | {"type": "float32", "order": "CDAB", "scale": 1}),
    ("pump", {"profile": "waveshare-relay", "channel": 8}),
    ("dosing", {"profile": "waveshare-analog-out", "channel": 3}),
    ("pump", DRIVE),
    ("pump", PUMP | {"on_value": 0}),
    ("pump", PUMP | {"write_multiple": True}),
    ("pump", {"register": "40001", "on_value": 0x047F, "off_value": 0x047E}),
    ("pump", {"register": "40001", "bit": 9}),
    ("vent", {"profile": "waveshare-relay", "channel": 2, "on_value": 0}),
]
SCALES = [
    {"profile": "mt-sics"},
    {"profile": "kern"},
    {"profile": "sartorius-sbi", "unit": "g"},
    {"profile": "a-and-d"},
    {"profile": "ohaus"},
    {"pattern": r"(ST|US),GS,\s*(?P<value>[-+]?[\d.]+)\s*(?P<unit>kg|lb)", "request": "R\r\n"},
    {"pattern": r"W(?P<sign>[-+])(?P<value>\d{6})", "request": "W", "unit": "kg", "scale": 0.1},
]


def test_every_shipped_profile_is_tried():
    tried = [keys for _, keys in INPUTS + OUTPUTS] + SCALES
    elsewhere = {*DRIVES, *LAB_PUMPS, "alicat-pressure", "alicat-flow"}
    assert {keys.get("profile") for keys in tried} | elsewhere == {None, *shipped_profiles()}


@pytest.mark.parametrize(("name", "keys"), INPUTS)
def test_an_input_gives_its_value_or_none(wire, name, keys):
    rig = wire({name: keys})
    assert rig.period()[name].value == approx(VALUES[name], rel=1e-3)
    for fault in ("device-fault",) if name == "ready" else ("device-fault", "no-value", "overload"):
        rig.clear()
        rig.cause(fault, name)
        reading = rig.period()[name]
        assert reading.value is None, fault
        assert reading.detail


@pytest.mark.parametrize(("name", "keys"), OUTPUTS)
def test_an_output_reaches_the_plant(wire, name, keys):
    rig = wire({name: keys})
    for value in (0.0, 0.37 if name == "valve" else 1.0, 1.0, 0.0):
        rig.command(**{name: value})
        assert rig.plant.read(name) == approx(value, abs=1e-4)
        assert rig.period()[name].value == value


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("keys", SCALES)
def test_a_scale_gives_its_mass_or_none(wire, keys, stream):
    rig = wire({"filtrate_mass": keys | {"stream": stream}}, protocol="serial", baud=38400)
    for mass in (1234.5, -2.5):
        rig.plant.values["filtrate_mass"] = mass
        rig.period()
        assert rig.period()["filtrate_mass"].value == approx(mass)
    rig.cause("other-unit")
    assert rig.period()["filtrate_mass"].value == approx(-2.5, abs=1e-3)
    rig.cause("overload")
    rig.period()
    assert rig.period()["filtrate_mass"].value is None
    asks_only = {b"SI", b"SIR", b"\x1bP", b"Q", b"IP", b"CP", b"R", b"W"}
    assert {frame.strip() for frame in rig.sent} <= asks_only


@pytest.mark.parametrize("protocol", ["modbus-ascii", "modbus-tcp", "modbus-rtu-over-tcp"])
def test_each_framing(wire, protocol):
    rig = wire({"inlet_pressure": pressure(), "pump": PUMP}, protocol=protocol, address="unused:1")
    assert rig.command(pump=1)["pump"].value == rig.plant.read("pump") == 1
    assert rig.period()["inlet_pressure"].value == approx(251_700)


def serving(rig, table, *words):
    rig.bus.devices[1].add(table, 0, lambda: list(words), size=len(words))
    (reading,) = rig.period().values()
    return reading


@pytest.mark.parametrize(
    ("microamps", "outcome"),
    [
        (0, Quality.FAULT),
        (3600, Quality.FAULT),
        (3700, Quality.OUT_OF_RANGE),
        (3800, -12_500),
        (12_000, 500_000),
        (20_500, 1_031_250),
        (20_700, Quality.OUT_OF_RANGE),
        (21_000, Quality.FAULT),
    ],
)
def test_ne43(wire, microamps, outcome):
    reading = serving(wire({"inlet_pressure": LOOP | {"channel": 1}}), "input", microamps)
    assert (reading.quality if reading.value is None else round(reading.value)) == outcome


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"type": "int16"}, [0x7FFF]),
        ({"type": "int16"}, [0x8000]),
        ({"type": "uint16"}, [0xFFFF]),
        ({"type": "uint16"}, [0x7FFF]),
        ({"type": "uint32"}, [0x7FFF, 0xFFFF]),
        ({"type": "int32"}, [0x7FFF, 0xFFFF]),
        ({"type": "float32"}, [0x7FC0, 0]),
        ({"type": "float32"}, [0xFF80, 0]),
        ({"type": "float32"}, [0x7149, 0xF2CA]),
        ({"type": "int16", "no_value": [0xFFFF]}, [0xFFFF]),
        ({"type": "float32", "no_value": [-999.9]}, [0xC479, 0xF99A]),
    ],
)
def test_a_code_for_no_value_is_never_a_number(wire, keys, words):
    rig = wire({"inlet_pressure": pressure(unit="Pa", **keys)})
    assert serving(rig, "holding", *words).value is None


@pytest.mark.parametrize(
    ("keys", "gauge"),
    [
        ({"reference": "absolute"}, -61_325),
        ({"reference": "absolute", "atmosphere": "900 mbar"}, -50_000),
        ({"reference": "vacuum"}, -40_000),
    ],
)
def test_pressures_become_gauge(wire, keys, gauge):
    rig = wire({"outlet_pressure": pressure(type="int16", unit="mbar", **keys)})
    assert serving(rig, "holding", 400).value == approx(gauge)


def test_neighbours_go_in_one_read_and_holes_in_none(wire):
    names = ("pump_pressure", "inlet_pressure", "outlet_pressure")
    rig = wire({name: pressure(1, at) for name, at in zip(names, (0, 2, 5), strict=True)})
    readings = rig.period()
    assert [frame[2:6].hex() for frame in rig.sent] == ["00000004", "00050002"]
    assert all(math.isclose(readings[name].value, VALUES[name], rel_tol=1e-6) for name in names)


def test_a_device_that_refuses_a_long_read_gets_short_ones(wire):
    rig = wire({"pump_pressure": pressure(1, 0), "inlet_pressure": pressure(1, 2)})
    rig.bus.devices[1].read_limit = 2
    for _ in range(2):
        assert rig.period()["inlet_pressure"].value == approx(251_700)
    assert [frame[5] for frame in rig.sent] == [4, 2, 2, 2, 2]


def test_a_users_own_profile(wire, tmp_path):
    (tmp_path / "mine.toml").write_text(
        "[signals.flow]\n"
        'table = "input"\nregister = 10\ntype = "int32"\nscale = 0.1\nunit = "L/h"\n'
        'status = { register = 20, faults = { 3 = "empty pipe" } }\n'
    )
    rig = wire({"filtrate_flow": {"profile": "mine"}})
    assert rig.period()["filtrate_flow"].value == approx(VALUES["filtrate_flow"])
    rig.bus.devices[1].add("holding", 20, lambda: [8])
    assert rig.period()["filtrate_flow"].detail == "device 1 reports: empty pipe"


def test_an_output_is_never_asked_for_more_than_its_span(wire):
    rig = wire(
        {"valve": {"profile": "waveshare-analog-out", "channel": 2, "span": ["0 %", "50 %"]}}
    )
    rig.command(valve=0.9)
    assert rig.plant.read("valve") == approx(0.5, abs=1e-3)
