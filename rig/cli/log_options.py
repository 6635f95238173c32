"""What `replay` and `import` share: the arguments for a rig's logs, and a sign of progress."""

import argparse
import sys
import time
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from rig import units
from rig.cli import options
from rig.cli.quantity_options import EPILOG, add_quantity
from rig.cli.table_options import add_table_options, hints_from
from rig.config.rig_file import RigFile
from rig.errors import InputError
from rig.lab.history.logs import Request
from rig.lab.tables.quantities import KINDS
from rig.signals import SAMPLED_SIGNALS, SIGNALS, WRITTEN
from rig.text import printable

_QUIET_FOR = 1.0  # s. Quicker work needs no sign
_ON_A_SCREEN, _IN_A_FILE = 0.2, 5.0  # s between signs


def add_log_arguments(parser: argparse.ArgumentParser, name: str, meaning: str) -> None:
    parser.epilog = EPILOG
    options.add_rig(parser)
    parser.add_argument("logs", metavar=name, type=Path, nargs="+", help=meaning)
    parser.add_argument(
        "--from", dest="start", metavar="TIME", help='begin here: a date, 13:44, or "5 min"'
    )
    parser.add_argument("--to", dest="end", metavar="TIME", help="end here")
    meaning = "the constant drop across the filter, for a log with no pressure"
    add_quantity(parser, "--pressure", units.PRESSURE, meaning)
    options.add_json(parser)
    add_table_options(parser)


def request_from(arguments: argparse.Namespace, rig: RigFile) -> Request:
    process = rig.config.process()
    known = [*(name for name in SIGNALS if name not in WRITTEN), *SAMPLED_SIGNALS, *KINDS]
    for name in rig.config.columns.keys() - {*known, *rig.config.signals}:
        nearest = get_close_matches(name, known, 1)
        remedy = f"did you mean {nearest[0]}?" if nearest else f"add [signals.{printable(name)}]"
        raise InputError(f"{rig.path}: columns.{printable(name)}: is not a signal; {remedy}")
    own = {name for name, section in rig.config.signals.items() if section.role == "log"}
    return Request(
        process=replace(process, tank_area=arguments.tank_area or process.tank_area),
        recipe=rig.config.recipe(),
        hints=hints_from(arguments).with_rig_columns(rig.config.columns, own),
        has_running_signal="running" in rig.config.signals,
        pressure=arguments.pressure,
        start=arguments.start,
        end=arguments.end,
    )


class Working:
    """Tells on standard error how far long work has come."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _QUIET_FOR
        self._width = 0

    def __enter__(self) -> "Working":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)

    def reading(self, path: Path, share: float) -> None:
        self.show(f"Reading {printable(path.name)}", share)

    def show(self, what: str, share: float) -> None:
        if (now := time.monotonic()) < self._due or share >= 1:
            return
        text = f"{what}: {100 * share:.0f} %"
        if sys.stderr.isatty():
            print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(text)
            self._due = now + _ON_A_SCREEN
        else:
            print(text, file=sys.stderr, flush=True)
            self._due = now + _IN_A_FILE
