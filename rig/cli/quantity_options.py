"""Arguments that take a number with its unit, or a share."""

import argparse
import re
from typing import NamedTuple

from rig import units
from rig.cli import options
from rig.errors import InputError
from rig.physics.water import WATER_DENSITY

EPILOG = 'Q is a number with its unit, such as "50 kPa".'
_PER_CENT = re.compile(r"([\d.,]+)\s*(?:wt\.?\s*)?%\s*\(?(w/w|wt|by mass|w/v)?\)?", re.IGNORECASE)
_THIN_SLURRY = 0.02  # by mass: the liquid in the cake changes c by about as much again


class Solids(NamedTuple):
    """One or the other."""

    per_filtrate: float | None = None
    share_of_slurry: float | None = None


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


def add_solids(group: argparse._ActionsContainer, more: str = "") -> None:
    meaning = 'dry solids per volume of filtrate, "20 g/L", or by mass of slurry, "2 %%"'
    group.add_argument("--solids", type=_solids, metavar="Q", help=f"{meaning}; {more}".strip("; "))


def _solids(text: str) -> Solids:
    per_cent = _PER_CENT.fullmatch(text.strip())
    if per_cent is None:
        return Solids(per_filtrate=options.quantity(units.CONCENTRATION)(text))
    amount = share(f"{per_cent[1]} %")
    is_by_volume = (per_cent[2] or "").lower() == "w/v"  # grams in 100 mL
    return Solids(per_filtrate=1000 * amount) if is_by_volume else Solids(share_of_slurry=amount)


def solids_of(
    solids: Solids | None, density: float = WATER_DENSITY, moisture: float | None = None
) -> tuple[float | None, list[str]]:
    """Carman's c, and what is in doubt about it. `density` is the filtrate's."""
    per_filtrate, in_slurry = solids or Solids()
    if in_slurry is None:
        if moisture is not None:
            raise InputError('--moisture is used only with solids in per cent, such as "2 %"')
        return per_filtrate, []
    in_cake = 1 - (moisture or 0.0)
    if in_slurry >= in_cake:
        raise InputError("--solids: the slurry must be wetter than its cake, or no filtrate comes")
    per_filtrate = density * in_slurry / (1 - in_slurry / in_cake)
    if moisture is not None or in_slurry <= _THIN_SLURRY:
        return per_filtrate, []
    doubt = (
        "c was worked out as if the cake held no liquid, so it is too low and α too high."
        " Give the solids per volume of filtrate, or give `rig fit` the cake's --moisture."
    )
    return per_filtrate, [doubt]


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
