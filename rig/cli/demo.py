"""rig demo"""

import argparse
import sys
import tempfile
import threading
from pathlib import Path

from rig.bench.simulated_rig import PlantClock, simulated_rig
from rig.cli import options
from rig.cli.run import serve
from rig.config.rig_file import RigFile
from rig.control.values import Action, Command
from rig.places import socket_path
from rig.service.assembly import open_service
from rig.service.client import Client
from simulators.scenarios.scenario import built_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed", type=options.positive, default=75.0, metavar="N", help="times real time"
    )
    parser.add_argument("--headless", action="store_true", help="no screen; exit after one cycle")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    headless = arguments.headless or arguments.json
    cycle = {"period": "2 s", "at_optimum": "stop" if headless else "signal"}
    path = Path(tempfile.mkdtemp(prefix="rig-demo-")) / "demo.toml"
    with simulated_rig(built_in("cellar", rig={"cycle": cycle}), path) as simulated:
        clock = PlantClock(simulated.world, arguments.speed)
        if headless:
            status = serve(simulated.rig, clock, True, 1, as_json=arguments.json)
        else:
            status = _show(simulated.rig, clock)
    print(f"The run is saved. Try: rig runs {path}", file=sys.stderr)
    return status


def _show(rig: RigFile, clock: PlantClock) -> int:
    from rig.dashboard.app import Dashboard

    closed = threading.Event()
    with open_service(rig, clock) as service:

        def control() -> None:
            while not closed.is_set():
                service.tick()

        service.submit(Command(Action.START))
        thread = threading.Thread(target=control)
        thread.start()
        try:
            Dashboard(Client(socket_path(rig.database))).run()
        finally:
            closed.set()
            thread.join()
    return 0
