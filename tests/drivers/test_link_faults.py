"""What goes wrong on a plant's wires, and the right outcome of each."""

from contextlib import closing

import pytest
from pytest import approx

from drivers.modbus.point import Point
from drivers.reading import Quality
from rig.service.hardware import Hardware
from tests.drivers.rigs import PUMP, VALUES, VALVE, on_real_ports, pressure

NAMES = ("pump_pressure", "inlet_pressure", "outlet_pressure")
ONE_DEVICE = {name: pressure(1, 100 * (n + 1)) for n, name in enumerate(NAMES)}
THREE_DEVICES = {name: pressure(n + 1) for n, name in enumerate(NAMES)}
RIGHT = {name: approx(VALUES[name]) for name in NAMES}
SCALE = {"filtrate_mass": {"profile": "ohaus"}}


def values(readings):
    return {name: reading.value for name, reading in readings.items()}


@pytest.mark.parametrize(
    "protocol", ["modbus-rtu", "modbus-ascii", "modbus-rtu-over-tcp", "modbus-tcp"]
)
def test_a_late_reply_costs_one_reading(wire, protocol):
    rig = wire(ONE_DEVICE, protocol=protocol, address="unused:1")
    rig.cause("late", delay="300 ms")
    rig.on_write = lambda _: len(rig.sent) > 1 and rig.clear()
    assert values(rig.period()) == RIGHT | {"pump_pressure": None}
    assert values(rig.period()) == RIGHT


def test_a_soak_gives_no_wrong_value(wire):
    rig = wire(ONE_DEVICE)
    for kind in ("late", "corrupt", "echo", "padded"):
        rig.cause(kind, share=0.025)
    outcomes = []
    for turn in range(1000):
        truth = {name: 1e5 * place + turn for place, name in enumerate(NAMES)}
        rig.plant.values |= truth
        for name, value in values(rig.period(0.01)).items():
            outcomes.append(value is not None)
            assert value is None or value == approx(truth[name], abs=0.1)
    assert 0.9 < sum(outcomes) / len(outcomes) < 0.97


@pytest.mark.parametrize("read_back", [True, False])
def test_an_echo_does_not_acknowledge_a_write(wire, read_back):
    rig = wire({"valve": VALVE | {"read_back": read_back}, "inlet_pressure": pressure()})
    rig.cause("echo")
    rig.cause("silent", "valve", lasts="1005 s")
    assert rig.command(valve=0.5)["valve"].quality is Quality.NO_REPLY
    rig.sleep(10)
    assert values(rig.period()) == {"valve": 0.5, "inlet_pressure": approx(251_700)}
    assert rig.plant.read("valve") == 0.5


def test_an_echo_is_not_forgotten_when_it_is_lost_once(wire):
    rig = wire({"pump": PUMP | {"read_back": False}, "inlet_pressure": pressure()})
    rig.cause("echo")
    rig.period(pump=1)
    rig.clear()
    rig.cause("silent")
    rig.period()
    rig.cause("echo")
    assert rig.command(pump=0)["pump"].value is None
    rig.clear()
    rig.period(pump=0)
    assert rig.period(pump=0)["pump"].value == 0


def test_an_echo_that_looks_like_a_reply_is_not_one(wire):
    # The first seven bytes of this request are a valid reply that carries 0xB000.
    rig = wire({"inlet_pressure": pressure(4, 0x02B0, type="uint16", unit="mbar")})
    rig.cause("echo")
    assert rig.period()["inlet_pressure"].value == approx(251_700)
    assert rig.sent[0][-1] == 0
    rig.cause("silent")
    assert rig.period()["inlet_pressure"].value is None


@pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-rtu-over-tcp"])
@pytest.mark.parametrize("kind", ["padded", "split", "echo", "needs-gap"])
def test_readings_and_writes_get_through(wire, kind, protocol):
    rig = wire(THREE_DEVICES | {"pump": PUMP}, protocol=protocol, address="unused:1")
    rig.cause(kind)
    rig.command(pump=1)
    assert values(rig.period()) == RIGHT | {"pump": 1}


def test_the_gap_can_be_lengthened(wire):
    for link, good in (({}, 2), ({"gap": "25 ms"}, 3)):
        rig = wire(THREE_DEVICES, **link)
        rig.cause("needs-gap", delay="20 ms")
        assert sum(value is not None for value in values(rig.period()).values()) == good


def test_one_dead_device_of_five_leaves_the_others_their_rate(wire):
    flows = {"feed_flow": pressure(4, unit="m3/h"), "filtrate_flow": pressure(5, unit="m3/h")}
    rig = wire(THREE_DEVICES | flows, baud=19200)

    def good_polls(seconds):
        ends, count = rig.plant.time + seconds, 0
        while rig.plant.time < ends:
            count += rig.period(0.1)["filtrate_flow"].value is not None
        return count

    healthy = good_polls(30)
    rig.cause("silent", "inlet_pressure")
    good_polls(10)
    rig.sent.clear()
    assert good_polls(30) >= 0.9 * healthy
    assert 5 <= sum(frame[0] == 2 for frame in rig.sent) <= 15
    rig.clear()
    good_polls(3.2)
    assert rig.period()["inlet_pressure"].value == approx(251_700)


@pytest.mark.parametrize("outage", [3, 120])
def test_a_cut_cable_recovers_within_two_seconds(wire, outage):
    rig = wire(THREE_DEVICES, timeout="500 ms")
    rig.period()
    back_at = rig.plant.time + outage
    rig.cause("silent", lasts=f"{back_at} s")
    while rig.plant.time < back_at - 2:
        assert set(values(rig.period(0.1)).values()) == {None}
    while values(rig.period(0.1)) != RIGHT:
        assert rig.plant.time < back_at + 2


@pytest.mark.parametrize(
    ("protocol", "signals"),
    [("modbus-rtu", THREE_DEVICES), ("modbus-tcp", THREE_DEVICES), ("serial", SCALE)],
)
def test_an_unplugged_port_is_opened_again_at_the_next_poll(tmp_path, protocol, signals):
    right = {name: approx(VALUES[name]) for name in signals}
    with (
        on_real_ports(tmp_path, signals, {"protocol": protocol}) as (plant, rack, rig),
        closing(Hardware(rig, lambda: plant.time)) as hardware,
    ):

        def poll():
            hardware.poll()
            hardware.wait(None)
            return hardware.readings()

        assert values(poll()) == right
        rack.cause("link-down", link="bus")
        assert {reading.quality for reading in poll().values()} == {Quality.LINK_DOWN}
        rack.clear()
        assert values(poll()) == right
        rack.cause("link-down", link="bus")
        rack.clear()
        assert values(poll()) == right


def test_the_tail_of_a_scales_line_is_never_a_weight(wire):
    rig = wire(SCALE, protocol="serial")
    rig.period()
    rig.plant.values["filtrate_mass"] = -1234.5
    rig.cause("split", delay="250 ms")
    seen = set()
    for turn in range(40):
        seen.add(rig.period(0.01)["filtrate_mass"].value)
        if turn == 20:
            rig.clear()
    assert seen == {None, -1234.5}


def test_a_bug_in_a_driver_shows_as_bad_readings(wire, monkeypatch):
    rig = wire(THREE_DEVICES)
    rig.period()
    with monkeypatch.context() as patch:
        patch.setattr(Point, "value", lambda *_: 1 / 0)
        readings = rig.period()
    assert all("ZeroDivisionError" in reading.detail for reading in readings.values())
    assert set(values(readings).values()) == {None}
    assert values(rig.period()) == RIGHT


def frames_between_polls(rig, seconds=0.15):
    del rig.sent[:]
    rig.hardware.read_if_idle(NAMES, seconds)
    rig.hardware.wait(None)
    return len(rig.sent)


def test_a_read_between_polls_asks_for_those_inputs_alone(wire):
    rig = wire({"inlet_pressure": pressure(5), "pump": PUMP | {"read_back": False}, "valve": VALVE})
    rig.period(pump=1, valve=0.5)
    rig.period(pump=1, valve=0.5)
    rig.plant.values["inlet_pressure"] = 3e5
    assert frames_between_polls(rig) == 1
    assert rig.hardware.readings()["inlet_pressure"].value == approx(3e5)


def test_it_is_left_out_where_it_would_delay_the_next_poll(wire):
    rig = wire(THREE_DEVICES)
    rig.period()
    assert [frames_between_polls(rig, seconds) for seconds in (0.01, 0.04, 0.15)] == [0, 1, 3]


def test_and_for_a_minute_after_any_error_on_the_link(wire):
    rig = wire(THREE_DEVICES)
    rig.cause("corrupt")
    rig.period()
    rig.clear()
    for wait, frames in ((50, 0), (15, 3)):
        rig.sleep(wait)
        rig.period()
        assert frames_between_polls(rig) == frames


@pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-ascii", "serial"])
@pytest.mark.parametrize("stall", ["450 ms", "550 ms", "700 ms", "1100 ms"])
def test_a_reply_that_outlasts_the_guard_is_not_taken_for_another(wire, protocol, stall):
    asked = {"pattern": r"(?P<value>[\d.]+)", "unit": "bar"}
    lines = {name: asked | {"request": f"{name}?\n"} for name in NAMES}
    rig = wire(lines if protocol == "serial" else ONE_DEVICE, protocol=protocol)
    rig.period()
    del rig.sent[:]
    rig.cause("late", delay=stall)
    rig.on_write = lambda _: len(rig.sent) > 1 and rig.clear()
    for _ in range(3):
        for name, value in values(rig.period(0.01)).items():
            assert value in (None, RIGHT[name])
    assert values(rig.period()) == RIGHT
