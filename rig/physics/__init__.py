"""Filtration equations: pure functions in SI units.

The names here are the API for notebooks. They load on first use, because commands that need no
NumPy import this package too.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rig.physics.bag_house import size_bag_house
    from rig.physics.carman import Cake, ConstantPressure
    from rig.physics.fixed_valve import FixedValve
    from rig.physics.hydraulics import Valve
    from rig.physics.particles import alpha_from_particles, alpha_from_permeability
    from rig.physics.prediction import predict_cycle
    from rig.physics.process import Mode, Process, Recipe, Wash
    from rig.physics.sizing import size_drum, size_precoat, size_press
    from rig.physics.supplies.centrifugal import Pump

__all__ = [
    "Cake",
    "ConstantPressure",
    "FixedValve",
    "Mode",
    "Process",
    "Pump",
    "Recipe",
    "Valve",
    "Wash",
    "alpha_from_particles",
    "alpha_from_permeability",
    "predict_cycle",
    "size_bag_house",
    "size_drum",
    "size_precoat",
    "size_press",
]

_HOMES = "process carman fixed_valve particles prediction sizing bag_house"


def __getattr__(name: str) -> object:
    if name in __all__:
        for home in _HOMES.split():
            if found := getattr(importlib.import_module(f"{__name__}.{home}"), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
