"""Outputs are checked and sent again; the pump stops first, and never restarts by itself."""

import math

import pytest

from drivers.reading import Quality
from tests.drivers.rigs import DRIVE, GAS, PUMP, VALVE, pressure

RIG = {
    "pump_pressure": pressure(1),
    "inlet_pressure": pressure(2),
    "valve": VALVE,
    "pump": PUMP,
}
PUMP_OFF = bytes.fromhex("0505 0000 0000")
DRIVE_RUN = bytes.fromhex("0106 2135 000F")


def test_a_stop_goes_ahead_of_queued_reads_and_writes(wire):
    rig = wire(RIG)
    rig.period(valve=0.5, pump=1)
    rig.sent.clear()
    rig.on_write = lambda _: rig.hardware.command({"valve": 0, "pump": 0})
    rig.period()
    assert [frame[0] for frame in rig.sent[:2]] == [1, 5]
    assert rig.sent[1].startswith(PUMP_OFF)


def test_a_stop_does_not_wait_for_a_late_reply_to_pass(wire):
    rig = wire(RIG)
    rig.period(pump=1)
    rig.cause("silent", "pump_pressure")
    moments = {}

    def stop_during_the_first_read(frame):
        moments.setdefault(frame[:6], rig.plant.time)
        rig.hardware.command({"pump": 0})

    rig.on_write = stop_during_the_first_read
    rig.period()
    assert moments[PUMP_OFF] - min(moments.values()) < 0.25


def test_a_setpoint_that_is_not_a_number_shuts_the_valve(wire):
    rig = wire(RIG)
    rig.period(valve=0.5)
    assert rig.command(valve=math.nan)["valve"].value == 0
    assert rig.plant.writes == [("valve", 0.5), ("valve", 0)]


def test_a_stop_supersedes_a_queued_start(wire):
    rig = wire(RIG)

    def start_then_stop(_):
        rig.on_write = lambda _: None
        rig.hardware.command({"pump": 1})
        rig.hardware.command({"pump": 0})

    rig.on_write = start_then_stop
    assert rig.period()["pump"].value == 0
    assert rig.plant.writes == []


def test_a_stop_cuts_a_drives_start_short(wire):
    rig = wire({"pump": DRIVE})
    rig.on_write = lambda frame: frame[4:6] == b"\0\6" and rig.hardware.command({"pump": 0})
    assert rig.command(pump=1)["pump"].value == 0
    assert rig.plant.writes == []


def test_a_stop_is_not_held_back_for_a_dead_device(wire):
    rig = wire(RIG)
    rig.period(pump=1)
    rig.cause("silent", "pump")
    for _ in range(20):
        rig.period(pump=1)
    for _ in range(10):
        rig.sent.clear()
        assert rig.period(pump=0)["inlet_pressure"].value
        assert any(frame.startswith(PUMP_OFF) for frame in rig.sent)
    rig.clear()
    assert rig.command(pump=0)["pump"].value == rig.plant.read("pump") == 0


def test_a_confirmed_output_stays_fresh(wire):
    rig = wire(RIG)
    rig.command(valve=0.5, pump=1)
    for _ in range(8):
        readings = rig.period(valve=0.5, pump=1)
        assert all(rig.plant.time - readings[name].time < 0.5 for name in ("valve", "pump"))


def test_an_output_that_is_found_changed_is_put_back(wire):
    rig = wire(RIG)
    rig.command(valve=0.5, pump=0)
    rig.plant.values |= {"valve": 0.0, "pump": 1.0}
    rig.period()
    assert (rig.plant.read("valve"), rig.plant.read("pump")) == (0.5, 0)


@pytest.mark.parametrize(
    ("name", "before", "after"), [("valve", 0.5, 0.8), ("pump", 1, 0), ("pump", 0, 1)]
)
def test_an_ignored_write_is_a_bad_reading(wire, name, before, after):
    rig = wire(RIG)
    rig.command(**{name: before})
    rig.cause("ignore-writes", name)
    rig.command(**{name: after})
    for _ in range(3):
        assert "acknowledged the command, but" in rig.period(**{name: after})[name].detail


def test_an_output_that_cannot_be_read_counts_by_its_acknowledgement(wire):
    rig = wire(RIG)
    rig.bus.devices[5].functions = {5}
    rig.period(pump=0)
    assert rig.period(pump=1)["pump"].value == 0
    assert rig.period(pump=1)["pump"].value == rig.plant.read("pump") == 1
    rig.cause("silent", "pump")
    assert rig.period(pump=1)["pump"].quality is Quality.NO_REPLY


def test_an_output_that_ignores_reads_names_the_remedy(wire):
    rig = wire(RIG)
    rig.on_write = lambda frame: rig.cause("silent", "pump") if frame[1] == 1 else rig.clear()
    for _ in range(3):
        rig.period(pump=0)
    assert "set read_back = false" in rig.period(pump=0)["pump"].detail


def test_an_output_that_has_died_is_not_taken_for_one_that_ignores_reads(wire):
    rig = wire(RIG)
    rig.period(pump=0)
    rig.cause("silent", "pump")
    assert rig.period(pump=0)["pump"].detail == "device 5 did not answer"


def test_a_device_with_only_functions_15_and_16_is_written_with_those(wire):
    rig = wire(RIG)
    rig.bus.devices[4].functions = rig.bus.devices[5].functions = {1, 3, 15, 16}
    rig.command(valve=0.5, pump=1)
    rig.sent.clear()
    assert rig.command(pump=0)["pump"].value == 0
    assert rig.sent[0][1] == 15
    assert rig.plant.writes == [("valve", 0.5), ("pump", 1), ("pump", 0)]


def test_a_relay_with_a_profile_can_be_inverted(wire):
    rig = wire({"pump": {"profile": "waveshare-relay", "channel": 1, "on_value": 0}})
    rig.command(pump=0)
    assert bytes.fromhex("01 05 00 00 FF 00 8C 3A") in rig.sent


def test_a_relay_that_dropped_out_is_not_closed_again(wire):
    rig = wire(RIG)
    rig.command(pump=1)
    rig.plant.values["pump"] = 0.0
    for _ in range(10):
        assert "stopped the pump by itself" in rig.period(pump=1)["pump"].detail
        assert not rig.plant.read("pump")
    rig.command(pump=0)
    assert rig.command(pump=1)["pump"].value == rig.plant.read("pump") == 1


@pytest.mark.parametrize("reset_faults", [False, True])
def test_a_faulted_drive_starts_only_on_a_new_command_that_may_reset_it(wire, reset_faults):
    rig = wire({"pump": DRIVE | {"reset_faults": reset_faults}})
    rig.command(pump=1)
    rig.cause("device-fault")
    rig.sleep(1)
    rig.clear()
    rig.sent.clear()
    for _ in range(10):
        assert "the drive has faulted" in rig.period(pump=1)["pump"].detail
    assert not any(frame.startswith(DRIVE_RUN) for frame in rig.sent)
    stopped = rig.command(pump=0)["pump"]
    assert stopped.value == 0 and "faulted" in stopped.detail
    started = rig.command(pump=1)["pump"]
    assert started.value == (1 if reset_faults else None)
    assert ("reset it at the drive" in started.detail) != reset_faults
    assert rig.plant.read("pump") == reset_faults


def test_a_start_whose_last_reply_is_lost_leaves_the_drive_stopped(wire):
    rig = wire({"pump": DRIVE})
    rig.on_write = lambda frame: (
        rig.cause("corrupt") if frame.startswith(DRIVE_RUN) else rig.clear()
    )
    assert rig.command(pump=1)["pump"].value is None
    assert rig.plant.writes == [("pump", 1), ("pump", 0)]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("pump", DRIVE | {"watchdog": "3 s"}),
        ("pump", PUMP | {"watchdog": "3 s"}),
        ("valve", {"profile": "belimo", "watchdog": "3 s"}),
    ],
)
def test_a_bus_timeout_is_fed_while_polling_and_bites_after(wire, name, keys):
    rig = wire({name: keys})
    for _ in range(12):
        rig.period(**{name: 1})
    assert rig.plant.writes == [(name, 1)]
    rig.sleep(3.5)
    assert rig.plant.read(name) == 0


def test_refused_reads_do_not_end_a_read_back_that_has_worked(wire):
    rig = wire(RIG)
    rig.period(pump=1)
    rig.bus.devices[5].functions = {5}
    refused = [rig.period(pump=1)["pump"].value for _ in range(3)]
    rig.bus.devices[5].functions = {1, 5}
    rig.plant.values["pump"] = 0.0
    for _ in range(10):
        rig.period(pump=1)
        assert not rig.plant.read("pump")
    assert refused == [None] * 3


def test_reads_that_are_refused_only_at_first_are_used_once_they_work(wire):
    rig = wire(RIG)
    rig.bus.devices[5].functions = {5}
    for _ in range(3):
        rig.period(pump=0)
    rig.bus.devices[5].functions = {1, 5}
    rig.period(pump=1)
    rig.plant.values["pump"] = 0.0
    assert "stopped the pump by itself" in rig.period(pump=1)["pump"].detail


def test_a_pump_that_refuses_all_reads_is_not_started_twice(wire):
    rig = wire(RIG)
    rig.bus.devices[5].functions = {5}
    rig.period(pump=1)
    rig.plant.values["pump"] = 0.0
    for _ in range(70):
        rig.period(pump=1)
    assert not rig.plant.read("pump")


def test_a_switch_that_reads_neither_on_nor_off_is_not_taken_for_either(wire):
    rig = wire({"pump": {"register": "40001", "on_value": 1, "off_value": 5}})
    rig.bus.devices[1].add("holding", 0, lambda: [0], lambda _: None)
    for reading in (rig.period()["pump"], rig.command(pump=0)["pump"]):
        assert reading.value is None
        assert "reads 0, which is neither on_value (1) nor off_value (5)" in reading.detail


@pytest.mark.parametrize("valve", [VALVE, {"profile": "belimo", "device": 4}])
def test_an_idle_rig_wears_no_memory(wire, valve):
    rig = wire(RIG | {"valve": valve})
    rig.period(valve=0, pump=0)
    rig.sent.clear()
    for _ in range(100):
        rig.period(10, valve=0, pump=0)
    assert [frame for frame in rig.sent if frame[1] > 4] == []


def test_a_long_bus_timeout_is_fed_seldom(wire):
    rig = wire({"valve": {"profile": "belimo", "watchdog": "120 s"}})
    for _ in range(125):
        rig.period(2, valve=0.5)
    assert rig.plant.writes == [("valve", 0.5)]
    assert rig.bus.devices[1].writes <= 9


BITS = {"pump": {"register": "40001", "bit": 0}, "wash": {"register": "40001", "bit": 1}}


def register_of(rig):
    return int.from_bytes(rig.bus.devices[1].answer(bytes.fromhex("03 0000 0001"))[2:])


def test_switches_that_share_a_register_change_only_their_own_bits(wire):
    rig = wire(BITS)
    rig.period(pump=0, wash=0)
    rig.bus.devices[1].answer(bytes.fromhex("06 0000 0008"))  # somebody switches another load on
    for pump, wash in ((1, 0), (1, 1), (0, 1), (0, 0)):
        rig.command(pump=pump, wash=wash)
        assert register_of(rig) == 8 + 2 * wash + pump
        assert (rig.plant.read("pump"), rig.plant.read("wash")) == (pump, wash)


def test_a_shared_register_that_cannot_be_read_still_gets_its_stop_and_nothing_else(wire):
    rig = wire(BITS)
    rig.bus.devices[1].answer(bytes.fromhex("06 0000 0008"))
    rig.period(pump=1, wash=0)
    rig.cause("write-only")
    rig.command(pump=0, wash=1)
    rig.clear()
    assert register_of(rig) == 8


def test_a_regulator_is_set_in_pascals_and_never_beyond_its_register(wire):
    rig = wire({"regulator": {"register": "40001", "scale": 0.1, "unit": "mbar"}}, GAS)
    assert rig.command(regulator=123_450)["regulator"].value == 123_450
    assert rig.plant.read("regulator") == pytest.approx(123_450)
    rig.command(regulator=9e5)
    assert rig.plant.read("regulator") == pytest.approx(655_350)
