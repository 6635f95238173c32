"""The units in which a rig's user reads its values."""

from dataclasses import dataclass

from rig.config.display import display_units
from rig.config.rig_file import RigFile
from rig.lab.notation import BAR, M3, M3_PER_H, M_PER_H, MM, Unit


@dataclass(frozen=True)
class RigUnits:
    pressure: Unit = BAR
    flux: Unit = M_PER_H
    thickness: Unit = MM
    volume: Unit = M3
    flow: Unit = M3_PER_H

    @classmethod
    def of(cls, rig: RigFile) -> "RigUnits":
        """The same as on the dashboard."""
        chosen = display_units(rig.config.display, rig.text)
        return cls(
            **{
                name: Unit(chosen[name][0], chosen[name][1].gain, usual.digits)
                for name, usual in vars(cls()).items()
            }
        )
