"""Arguments that take a number with its unit, or a share."""

import argparse

from rig import units
from rig.cli import options

EPILOG = 'Q is a number with its unit, such as "50 kPa".'


def add_quantity(
    group: argparse._ActionsContainer,
    flag: str,
    kind: units.Kind,
    meaning: str,
    *,
    required: bool = False,
    default: str | None = None,
    zero_allowed: bool = False,
) -> None:
    group.add_argument(
        flag,
        type=options.quantity(kind, zero_allowed=zero_allowed),
        metavar="Q",
        required=required,
        default=default,
        help=f"{meaning} (default: {default})" if default else meaning,
    )


def share(text: str) -> float:
    """0.4 or "40 %": above nothing, and at most the whole."""
    return fraction(text, zero_allowed=False)


def fraction(text: str, *, zero_allowed: bool = True) -> float:
    try:
        value = float(text.replace(",", ".").rstrip("% ")) / (100 if "%" in text else 1)
    except ValueError:
        value = -1.0
    if not (0 < value <= 1 or (zero_allowed and value == 0)):
        raise argparse.ArgumentTypeError(f'{text!r} is not between 0 and 1; write 0.4 or "40 %"')
    return value
