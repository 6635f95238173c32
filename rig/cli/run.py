"""rig run"""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

from rig.cli import options
from rig.cli.progress import Progress
from rig.config.rig_file import RigFile, load_rig
from rig.control.values import Action, Command, Phase
from rig.service.assembly import open_service
from rig.service.clock import Clock, RealClock


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_rig(parser)
    parser.add_argument("--start", action="store_true", help="start the first cycle at once")
    parser.add_argument(
        "--cycles", type=options.count, metavar="N", help="exit after N cycles, or on a trip"
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    rig = load_rig(arguments.rig)
    return serve(rig, RealClock(), arguments.start, arguments.cycles, as_json=arguments.json)


def serve(rig: RigFile, clock: Clock, start: bool, cycles: int | None, *, as_json: bool) -> int:
    with (
        closing(Progress(as_json=as_json)) as progress,
        exit_requests() as exiting,
        open_service(rig, clock, [progress]) as service,
    ):
        if start:
            service.submit(Command(Action.START))
        done = 0
        while not exiting.is_set() and done != cycles:
            step = service.tick()
            done += step.cycle_ended
            if cycles and step.phase is Phase.TRIPPED:
                print(f"Tripped. {step.alarms[0].text}", file=sys.stderr)
                return 1
    return 0


@contextmanager
def exit_requests() -> Iterator[threading.Event]:
    """Turns Ctrl-C, SIGTERM and a hang-up into a flag, so that none can cut a shutdown short."""
    asked = threading.Event()
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = [signal.signal(number, lambda *_: asked.set()) for number in numbers]
    try:
        yield asked
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
