"""From the wire to the log."""

import csv
import io

from pytest import approx

from rig.cli.main import main
from rig.control.values import Action, Command
from simulators.scenarios.scenario import built_in
from tests.support import until, wired


def test_a_cycle_through_the_serial_drivers(tmp_path, capsys):
    scenario = built_in("bench-cell")
    path = []
    with wired(scenario, tmp_path, "modbus-rtu") as (simulated, service):

        def tick():
            step = service.tick()
            if step.sample:
                path.append(simulated.world.plant.volume / (step.sample.time + 30))
            return step

        service.submit(Command(Action.START))
        signalled = until(tick, lambda step: step.estimate and step.estimate.stop_now)
        mean_flow = path[-1]
        until(tick, lambda step: step.sample.time > 1.2 * signalled.sample.time)
    assert not simulated.world.plant.pump_on
    assert signalled.estimate.alpha.value == approx(scenario.cake.alpha, rel=0.03)
    assert path[-1] < max(path)
    assert mean_flow == approx(max(path), rel=0.002)

    assert main(["export", str(simulated.rig.path)]) == 0
    header, *rows = csv.reader(io.StringIO(capsys.readouterr().out))
    assert ",".join(header).startswith(
        "time (s),pump_pressure (bar),inlet_pressure (bar),filtrate_flow (m3/h),"
        "filtrate_mass (kg),valve (%)"
    )
    assert len(rows) >= len(path)
