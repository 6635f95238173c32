"""Arguments that several commands share."""

import argparse
import math
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path

from rig import units
from rig.errors import InputError


def add_rig(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", metavar="RIG", type=Path, help="the rig file")


def add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "run", metavar="RUN", type=count, nargs="?", help="a run's number (default: the last)"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, in SI units")


def count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 10**15:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


def positive(text: str) -> float:
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")
    return value


def day(text: str) -> date:
    with suppress(ValueError):
        # Not every system's clock can count the seconds to other years.
        if 1980 <= (found := date.fromisoformat(text.strip())).year < 3000:
            return found
    raise argparse.ArgumentTypeError(f"{text!r} is not a date like 2026-03-02")


def quantity(kind: units.Kind, *, zero_allowed: bool = False) -> Callable[[str], float]:
    """An argument type that reads "50 kPa" into SI."""

    def parse(text: str) -> float:
        try:
            return units.parse_amount(text, kind, zero_allowed=zero_allowed)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse
