"""The user's units, with as many decimals as the size of the rig calls for."""

import math

from rig import units
from rig.config.display import display_units
from rig.config.rig_file import RigFile
from rig.service.messages import ShownUnit, Units
from rig.signals import NUMBER, STEP_NUMBER, Signal

_USUAL_DOWNTIME = 1800.0  # s; it only decides the decimals of a volume
_OWN_FIGURES = 4


def shown_units(rig: RigFile) -> Units:
    settings = rig.config.settings()
    process = settings.process
    recipe = settings.recipe
    flow = settings.usual_flow(recipe)
    volume = flow * (recipe.downtime or _USUAL_DOWNTIME)
    typical = {
        "pressure": min(process.max_pressure, 10 * process.pressure_scale),
        "flow": flow,
        "flux": flow / process.area,
        "volume": volume,
        "mass": volume * process.density,
        "thickness": process.max_cake or 0.001,
        "level": 1.0,
        "temperature": 20.0,
    }
    return Units(
        **{
            name: ShownUnit(
                label=label,
                gain=conversion.gain,
                offset=conversion.offset,
                decimals=max(2 - math.floor(math.log10(typical[name] / conversion.gain)), 0),
            )
            for name, (label, conversion) in display_units(rig.config.display, rig.text).items()
        }
    )


def unit_of_signal(signal: Signal, shown: Units, value: float | None) -> ShownUnit | None:
    """None for an on/off signal. The size of a rig's own is known only by its `value`."""
    measure = signal.measure
    if measure is None:
        return None
    if measure.name in Units.model_fields:
        return ShownUnit.model_validate(getattr(shown, measure.name))
    if measure is STEP_NUMBER:
        return ShownUnit(label="", gain=1.0, decimals=0)
    if measure is NUMBER:
        decimals = _OWN_FIGURES - 1 - math.floor(math.log10(abs(value or 1.0)))
        return ShownUnit(label=signal.own_unit, gain=1.0, decimals=min(max(decimals, 0), 9))
    usual = units.usual_conversion(measure)
    return ShownUnit(label=measure.usual_units[0], gain=usual.gain, offset=usual.offset, decimals=2)
