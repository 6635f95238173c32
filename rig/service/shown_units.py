"""The user's units, with as many decimals as the size of the rig calls for."""

import math

from rig import units
from rig.config.display import display_units
from rig.config.rig_file import RigFile
from rig.config.signals import KINDS
from rig.service.messages import Unit, Units

_UNIT_OF_KIND = {
    units.PRESSURE: "pressure",
    units.FLOW: "flow",
    units.MASS: "mass",
    units.LENGTH: "level",
    units.TEMPERATURE: "temperature",
    units.FRACTION: "fraction",
}


def shown_units(rig: RigFile) -> Units:
    process, recipe = rig.config.process(), rig.config.recipe()
    flow = recipe.beta0 * process.area
    volume = flow * recipe.downtime
    typical = {
        "pressure": process.max_pressure,
        "flow": flow,
        "flux": recipe.beta0,
        "volume": volume,
        "mass": volume * process.density,
        "thickness": process.max_cake or 0.001,
        "level": 1.0,
        "temperature": 20.0,
    }
    return Units(
        **{
            name: Unit(
                label=label,
                gain=conversion.gain,
                offset=conversion.offset,
                decimals=max(2 - math.floor(math.log10(typical[name] / conversion.gain)), 0),
            )
            for name, (label, conversion) in display_units(rig.config.display, rig.text).items()
        }
    )


def unit_of_signal(signal: str, shown: Units) -> Unit | None:
    """None for an on/off signal."""
    kind = KINDS[signal]
    return getattr(shown, _UNIT_OF_KIND[kind]) if kind else None
