"""Our client against libmodbus, and mbpoll against our simulator."""

import os
import re
import subprocess
import tty
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from pytest import approx

from rig.service.hardware import Hardware
from tests.drivers.rigs import PUMP, VALVE, on_real_ports, pressure, write_rig

PROTOCOLS = ["modbus-tcp", "modbus-rtu"]


@pytest.fixture
def server(need, tmp_path):
    need("mbpoll")  # it brings libmodbus
    source, program = Path(__file__).with_name("foreign_server.c"), tmp_path / "server"
    built = subprocess.run([need("gcc"), source, "-lmodbus", "-o", program], capture_output=True)
    if b"modbus.h: No such file" in built.stderr and not os.environ.get("CI"):
        pytest.skip("libmodbus-dev is not installed")
    assert built.returncode == 0, built.stderr
    return program


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_our_client_against_libmodbus(server, tmp_path, protocol):
    signals = {
        "inlet_pressure": pressure(),
        "outlet_pressure": {"register": "30001", "type": "int16", "unit": "mbar"},
        "valve": VALVE | {"device": 1, "register": 2},
        "valve_position": VALVE | {"device": 1, "register": 3},
        "pump": PUMP | {"device": 1},
        "pump_pressure": pressure(register=50),
    }
    with ExitStack() as stack:
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        stack.callback(os.close, ours)
        stack.callback(os.close, theirs)
        process = subprocess.Popen([server, protocol], stdin=ours, stdout=subprocess.PIPE)
        stack.enter_context(process)
        stack.callback(process.kill)
        is_tcp = protocol == "modbus-tcp"
        address = f"127.0.0.1:{int(process.stdout.readline())}" if is_tcp else os.ttyname(theirs)
        link = {"protocol": protocol, "address": address, "timeout": "20 s"}
        hardware = Hardware(write_rig(tmp_path, signals, link), lambda: 0.0)
        stack.enter_context(closing(hardware))
        hardware.command({"valve": 0.42, "pump": 1})
        hardware.poll()
        hardware.wait(None)
        readings = hardware.readings()
    assert {name: reading.value for name, reading in readings.items()} == {
        "inlet_pressure": approx(2.5e5),
        "outlet_pressure": approx(-12_300),
        "valve": 0.42,
        "valve_position": approx(0.42),
        "pump": 1,
        "pump_pressure": None,
    }
    assert "has no register 50 to 51" in readings["pump_pressure"].detail


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_mbpoll_against_our_simulator(need, tmp_path, protocol):
    signals = {"inlet_pressure": {"profile": "keller-30"}, "valve": VALVE, "pump": PUMP}
    with on_real_ports(tmp_path, signals, {"protocol": protocol}) as (plant, rack, _):
        host, _, port = rack.ports["bus"]["address"].partition(":")
        mode = ["-m", "tcp", "-p", port] if port else ["-m", "rtu", "-b", "9600", "-P", "none"]

        def mbpoll(options, *values):
            command = [
                need("mbpoll"),
                *mode,
                "-o",
                "10",
                "-0",
                "-1",
                *options.split(),
                host,
                *values,
            ]
            return subprocess.run(command, capture_output=True, text=True)

        read = mbpoll("-a 1 -r 2 -t 4:float -B").stdout
        assert float(re.search(r"\[2\]:\s+(\S+)", read)[1]) == approx(2.517)
        mbpoll("-a 4 -r 0 -t 4", "2500")
        mbpoll("-a 5 -r 0 -t 0", "1")
        assert plant.writes == [("valve", 0.25), ("pump", 1)]
        assert "Illegal data address" in mbpoll("-a 1 -r 50 -t 4").stderr
