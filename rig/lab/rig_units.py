"""The units in which a rig's user reads its values."""

from dataclasses import dataclass

from rig.config.display import DisplaySection, display_units
from rig.lab.notation import BAR, M3, M3_PER_H, M_PER_H, MM, Unit


@dataclass(frozen=True)
class RigUnits:
    pressure: Unit = BAR
    flux: Unit = M_PER_H
    thickness: Unit = MM
    volume: Unit = M3
    flow: Unit = M3_PER_H

    @classmethod
    def of(cls, display: DisplaySection, rig_text: str) -> "RigUnits":
        """The same as on the dashboard."""
        chosen = display_units(display, rig_text)
        return cls(
            **{
                name: Unit(chosen[name][0], chosen[name][1].gain, usual.digits)
                for name, usual in vars(cls()).items()
            }
        )
