"""However a run ends, the pump ends up off."""

import signal
import subprocess

import pytest

from rig.bench.simulated_rig import simulated_rig
from rig.control.values import Action, Command, Phase
from simulators.scenarios.scenario import built_in
from tests.support import RIG, until, wired


def test_over_pressure(tmp_path):
    scenario = built_in("bench-cell", filter={"max_pressure": "0.8 bar"})
    with wired(scenario, tmp_path, "modbus-tcp") as (simulated, service):
        service.submit(Command(Action.START))
        step = until(service.tick, lambda step: step.phase is Phase.TRIPPED)
        assert step.alarms[0].code == "over-pressure"
        assert not simulated.world.plant.pump_on


def test_an_unexpected_exception(tmp_path):
    with (
        pytest.raises(ZeroDivisionError),
        wired(built_in("bench-cell"), tmp_path) as (simulated, service),
    ):
        service.submit(Command(Action.START))
        until(service.tick, lambda _: simulated.world.plant.pump_on)
        raise ZeroDivisionError
    assert not simulated.world.plant.pump_on


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal(tmp_path, number):
    scenario = built_in("bench-cell", valve={"stroke_time": "0.1 s"})
    with simulated_rig(scenario, tmp_path / "rig.toml") as simulated:
        command = [*RIG, "run", simulated.rig.path, "--start", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            assert process.stdout.readline()
            was_on = simulated.world.plant.pump_on
            process.send_signal(number)
            process.communicate()
        assert (was_on, simulated.world.plant.pump_on, process.returncode) == (True, False, 0)
