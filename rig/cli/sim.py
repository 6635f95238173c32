"""rig sim"""

import argparse
from pathlib import Path

from rig.bench.simulated_rig import simulated_rig
from rig.cli.run import exit_requests
from rig.errors import InputError
from rig.service.clock import RealClock
from simulators.scenarios.scenario import built_in, built_in_names

_PLANT_STEP = 0.01


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="?", default="cellar", choices=built_in_names())
    parser.add_argument("--write", type=Path, default=Path("sim.toml"), metavar="RIG")
    parser.add_argument("--protocol", choices=("modbus-rtu", "modbus-tcp", "modbus-rtu-over-tcp"))


def run(arguments: argparse.Namespace) -> int:
    if arguments.write.exists():
        raise InputError(f"{arguments.write}: exists; remove it, or name another with --write")
    scenario = built_in(arguments.scenario)
    with (
        exit_requests() as exiting,
        simulated_rig(scenario, arguments.write, arguments.protocol) as served,
    ):
        for name, link in served.rig.config.links.items():
            print(f"{name}: {link.protocol} at {link.address}")
        print(f"Serving. Try: rig run {arguments.write} --start", flush=True)
        clock = RealClock()
        while not exiting.wait(_PLANT_STEP):
            served.world.advance_to(clock.now())
    return 0
