import pytest

from rig.errors import InputError
from tests.drivers.rigs import DRIVE, PUMP, VALVE, pressure, write_rig

SERIAL = {"protocol": "serial"}
RELAY = {"profile": "waveshare-relay"}


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ({"register": 40001}, ("holding", 0)),
        ({"register": "40001"}, ("holding", 0)),
        ({"register": 430003}, ("holding", 30002)),
        ({"register": "3:0011", "table": "input"}, ("input", 10)),
        ({"register": 30002, "table": "input"}, ("input", 30002)),
    ],
)
def test_the_notation_of_manuals(tmp_path, keys, place):
    rig = write_rig(tmp_path, {"inlet_pressure": keys | {"unit": "bar"}})
    signal = rig.config.signals["inlet_pressure"]
    assert (signal.table, signal.address) == place


@pytest.mark.parametrize(
    ("signals", "link", "message"),
    [
        ({"pump": PUMP, "beacon": PUMP}, {}, "beacon: shares a register with signals.pump"),
        ({"pump": RELAY | {"channel": 2}, "wash": {"register": "00002"}}, {}, "shares a register"),
        ({"pump_pressure": pressure(), "inlet_pressure": pressure(1, 1)}, {}, "shares a register"),
        ({"valve": VALVE, "valve_position": VALVE}, {}, "shares a register"),
        ({"pump": PUMP | {"device": 0}}, {}, "pump.device: 0 is a broadcast"),
        ({"pump": PUMP | {"table": "discrete"}}, {}, "pump.table: an output needs"),
        ({"pump": PUMP | {"off_value": 1}}, {}, "pump.on_value: is the same as off_value"),
        ({"pump": PUMP | {"on_value": 2}}, {}, "pump.on_value: must be from 0 to 1"),
        ({"pump": PUMP | {"scale": 2}}, {}, "pump.scale: would have no effect"),
        ({"pump": PUMP | {"register": True}}, {}, "pump.register: should be a valid integer"),
        ({"pump": {"register": 7}}, {}, "register 7 is not in the notation"),
        ({"pump": {"register": "40001", "table": "coil"}}, {}, "is in the holding table"),
        ({"pump": RELAY}, {}, "pump.channel: is missing"),
        ({"pump": RELAY | {"channel": 9}}, {}, "pump.channel: is beyond the 8"),
        ({"pump": {"profile": "atv312"}}, {}, "pump.frequency: is missing"),
        ({"pump": DRIVE | {"on_value": 7}}, {}, "same as off_value"),
        ({"pump": {"profile": "atv321"}}, {}, r"did you mean atv312\?"),
        ({"pump": {"profile": "mine.toml"}}, {}, "mine.toml: cannot be read"),
        ({"valve": {"profile": "keller-30"}}, {}, "cannot carry valve; it is for: pressure"),
        ({"valve": VALVE | {"scale": 0.001}}, {}, "valve.scale: .* does not fit a uint16"),
        ({"valve": VALVE | {"scale": 100}}, {}, "valve.scale: .* too coarse"),
        ({"valve": VALVE | {"table": "coil"}}, {}, "valve.table: coil holds only on or off"),
        ({"feed_flow": {"profile": "promag"}}, {}, "feed_flow.unit: is missing"),
        ({"inlet_pressure": pressure(unit="mA")}, {}, "span: must give the values at 4 and at 20"),
        ({"inlet_pressure": pressure(span=["0 bar", "9 bar"])}, {}, "unit: .* the loop's current"),
        ({"inlet_pressure": pressure(unit="bara")}, {}, 'reference = "absolute"'),
        ({"inlet_pressure": pressure(register=65535)}, {}, "leaves no room for a float32"),
        ({"filtrate_mass": {"profile": "mt-sics"}}, {}, 'a link with protocol = "serial"'),
        ({"filtrate_mass": {"profile": "laumas"}}, SERIAL, "is for a Modbus link"),
        ({"filtrate_mass": {}}, SERIAL, "profile: is missing"),
        ({"filtrate_mass": {"pattern": "(?P<value>"}}, SERIAL, "is not a regular expression"),
        ({"filtrate_mass": {"pattern": r"\d+"}}, SERIAL, "must mark the weight"),
        ({"filtrate_mass": {"pattern": "(?P<value>.+)"}}, SERIAL, "request: is missing"),
        ({"pump": PUMP}, SERIAL, "carries only filtrate_mass"),
        ({"pump": PUMP}, {"data_bits": 7}, "RTU needs 8 data bits"),
    ],
)
def test_a_wiring_mistake_is_refused(tmp_path, signals, link, message):
    with pytest.raises(InputError, match=message):
        write_rig(tmp_path, signals, link)


def test_a_mistake_in_a_users_profile_names_that_file(tmp_path):
    (tmp_path / "mine.toml").write_text("[signals.switch]\nregster = 1\n")
    with pytest.raises(InputError, match=r"mine.toml: signals.switch.regster: .* register\?"):
        write_rig(tmp_path, {"pump": {"profile": "mine"}})
