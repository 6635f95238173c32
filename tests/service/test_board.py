"""A series of pressures, the shift's note and today's pressure, on a real service."""

import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from rig.api import Refused, Rig
from rig.bench.simulated_rig import PlantClock, simulated_rig
from rig.cli.main import main
from rig.control.values import Action, Command
from rig.service.assembly import open_service
from simulators.scenarios.scenario import built_in
from tests.support import until


@contextmanager
def served(simulated):
    """Gives the service, and a way to make a call that needs it to tick meanwhile."""
    with open_service(simulated.rig, PlantClock(simulated.world)) as service:

        def call(function, *arguments):
            done = threading.Event()

            def serve():
                while not done.wait(0.01):
                    service.tick()

            thread = threading.Thread(target=serve)
            thread.start()
            try:
                return function(*arguments)
            finally:
                done.set()
                thread.join()
                service.tick()
                service.tick()

        service.tick()
        yield service, call


def one_run(service, end=Action.STOP):
    service.submit(Command(Action.START))
    until(service.tick, lambda step: step.sample and step.sample.time > 8)
    service.submit(Command(end))
    until(service.tick, lambda step: step.cycle_ended)


def test_a_series_sets_each_pressure_waits_and_outlasts_a_restart(tmp_path, capsys):
    with simulated_rig(built_in("gas"), tmp_path / "rig.toml") as simulated:
        path = str(simulated.rig.path)
        rig = Rig(path)
        with served(simulated) as (service, call):
            assert call(main, ["ctl", path, "series", "1 bar", "900 bar"]) == 1
            assert "that would trip" in capsys.readouterr().err
            assert call(main, ["ctl", path, "series", "0.5", "1", "bar", "--repeats", "2"]) == 0
            assert call(main, ["ctl", path, "shift-note", "Cloth 2 is torn"]) == 0
            one_run(service)
            call(rig.command, "note", "typed afterwards")
            assert rig.status()["pressure_setpoint_pa"] == 1e5
            one_run(service, Action.EMERGENCY_STOP)
            with pytest.raises(Refused, match="tripped"):
                rig.wait_for("idle")
            with pytest.raises(ValueError, match="filtering"):
                rig.wait_for("filtring")
            call(rig.command, "reset")
        with served(simulated) as (service, call):
            call(main, ["ctl", path, "status"])
            printed = capsys.readouterr().out
            assert "Cloth 2 is torn" in printed
            assert "run 2 of 4 is next, at 1.00 bar" in printed
            assert not service.tick().outputs.pump
            assert call(main, ["ctl", path, "shift-note"]) == 0
            assert call(main, ["ctl", path, "series", "off"]) == 0
            assert (rig.status()["shift_note"], rig.status()["series"]) == (None, None)
    assert [set(rig.samples(run)["pressure_setpoint_pa"]) for run in (1, 2)] == [{5e4}, {1e5}]
    assert list(rig.runs()["notes"]) == [["typed afterwards"], []]
    assert np.isnan(rig.runs()["moisture"]).all()


def test_a_balance_is_told_todays_pressure_and_logs_it(tmp_path):
    with simulated_rig(built_in("balance"), tmp_path / "rig.toml") as simulated:
        rig = Rig(simulated.rig.path)
        with served(simulated) as (service, call):
            call(rig.command, "set-pressure", 2.5e5)
            with pytest.raises(Refused):
                call(rig.command, "set-flux", 1e-4)
            until(service.tick, lambda step: step.sample and step.sample.time > 30)
    assert rig.samples()["pressure_setpoint_pa"][-1] == 2.5e5
    assert rig.fit().tests[0].pressure == 2.5e5


@pytest.mark.sweep
def test_an_excluded_run_leaves_the_memory_of_a_running_rig(tmp_path):
    with simulated_rig(built_in("bench-cell"), tmp_path / "rig.toml") as simulated:
        path = str(simulated.rig.path)
        with served(simulated) as (service, call):
            service.submit(Command(Action.START))
            until(service.tick, lambda step: step.estimate and step.estimate.stop_now)
            call(Rig(path).command, "stop")
            until(service.tick, lambda step: step.cycles_in_memory == 1)
            until(lambda: call(Rig(path).runs), lambda runs: any(runs.get("ended_at", ())))
            assert main(["annotate", path, "1", "--exclude"]) == 0
            until(lambda: time.sleep(0.02) or service.tick(), lambda s: s.cycles_in_memory == 0)
