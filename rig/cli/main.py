"""Picks the subcommand. Only that one is imported, so that the quick ones start quickly."""

import argparse
import atexit
import gc
import importlib
import keyword
import os
import sys
from collections.abc import Sequence

from rig.errors import RigError
from rig.platform.console import prepare_streams, reader_has_gone
from rig.text import printable
from rig.text.words import capital

_COMMANDS = {
    "demo": "run a whole cycle on a simulated rig, with no set-up",
    "init": "write a commented rig file",
    "scan": "list serial ports, and find the devices on a bus",
    "check": "read every instrument once, moving nothing",
    "run": "run the rig, with no screen",
    "watch": "attach the dashboard to a running rig",
    "ctl": "command a running rig, or ask for its status",
    "import": "store the cycles of a historian's export, or of a lab test, as runs",
    "runs": "list the logged runs",
    "annotate": "name a run, note or weigh its cake, or exclude it",
    "export": "print a run as CSV",
    "report": "write the report of a run, or of a week, as HTML",
    "advise": "say what the log shows would raise the throughput",
    "backup": "copy the log, even while the rig runs",
    "replay": "feed a log through the online estimator",
    "fit": "find the constants and the optimum from a test table",
    "plan": "predict a cycle before running it",
    "size": "size a press, drum, bag house or precoat filter",
    "sim": "serve a simulated plant on ports, and write its rig file",
    "simctl": "pause, step or reset a running simulator, or give it a fault",
    "bench": "score the controller on simulated plants",
}
_BRIEF = {"ctl", "runs", "annotate", "export", "advise", "fit", "plan", "size"}
"""These commands spend most of their time on imports."""


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="rig", description="A controller for cake filters.")
    parser.add_argument("--version", action="store_true", help="print the version")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=f"{capital(summary)}.")
        if name in argv[:1]:
            command = importlib.import_module(f"rig.cli.{name}{'_' * keyword.iskeyword(name)}")
            command.add_arguments(subparser)
            subparser.set_defaults(handler=command.run)
    if "--version" in argv[:1]:
        from importlib.metadata import version

        print(f"filter-rig {version('filter-rig')}")
        parser.exit()
    return parser.parse_args(argv or ["--help"])


def _collect_seldom() -> None:
    """Imports leave almost no garbage, and searching them for it takes a fifth of the time."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    if argv is None and _BRIEF.intersection(sys.argv[1:2]):
        _collect_seldom()
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        return int(arguments.handler(arguments))
    except RigError as error:
        # A message may quote a user's file.
        print(*map(printable, str(error).split("\n")), sep="\n", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if reader_has_gone(error):  # keep Python from complaining as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        print(f"{error.filename or 'rig'}: {error.strerror or error}", file=sys.stderr)
        return 2 if error.filename else 1
