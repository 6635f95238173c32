"""The controller's share of the rig file, in SI."""

from dataclasses import dataclass, field

from rig.control.flow_loop import Tuning
from rig.control.interlocks import Limits
from rig.physics.process import Process, Recipe


@dataclass(frozen=True, kw_only=True)
class Settings:
    process: Process
    recipe: Recipe
    period: float
    signals: frozenset[str]
    """The inputs and outputs that the rig has."""
    stop_at_optimum: bool = False
    limits: Limits = field(default_factory=Limits)
    tuning: Tuning = field(default_factory=Tuning)
