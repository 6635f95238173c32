"""What the sequence asks of the one thing that a rig moves."""

import math

from rig.control.actuators.feedback import MeasuredFlow
from rig.control.settings import Settings
from rig.physics.process import Mode, Recipe
from rig.sensing.plant_state import PlantState

_NEAR = 0.01  # of the setpoint
_NEAR_PERIODS = 10  # so that a pass through the setpoint does not count
_TRIM_PERIODS = 60  # beyond the time for the travel; a sticky valve may never come near


class Actuator:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.setting = 0.0
        """The command, in the unit of its signal."""
        self.highest = 1.0
        """The most that `setting` can be."""
        self.is_saturated = False
        """The supply gives all that it can, or all that the filter's limit allows."""
        self.must_stop = False
        """The cycle must end, to keep the pressure under the filter's limit."""
        self.cannot_hold = False
        """A wash or a recirculation would pass it too."""

    def begin_cycle(self, recipe: Recipe) -> None:
        """Forget the last cake, and get ready for a start of the supply."""
        self.restart(recipe)

    def restart(self, recipe: Recipe) -> None:
        """Get ready for a start of the supply. A fixed or manual setting is returned to."""

    def move_to(self, setting: float) -> None:
        """By hand, in manual mode."""

    def take_up(self, setting: float, kept: float | None, recipe: Recipe) -> None:
        """Where it stood before a crash, and where it was fixed or put by hand, if it was."""

    def update(
        self, plant: PlantState, age: float, flow: MeasuredFlow | None, recipe: Recipe
    ) -> None:
        """Each period of filling or filtering. `age` is the cycle's."""

    def hold(self, plant: PlantState, recipe: Recipe) -> None:
        """Each period of a precoat, a wash or a recirculation."""


def held_drop(recipe: Recipe, time: float, lag: float = 0.0) -> float:
    """The drop across the filter to hold. Infinite unless the mode holds one.

    A loop that would trail a ramp by `lag` is given the ramp that much sooner.
    """
    time += lag if recipe.programme and recipe.programme.ramps else 0.0
    drop = recipe.pressure_at(time) if recipe.mode is Mode.CONSTANT_PRESSURE else None
    return drop or math.inf


class Loop(Actuator):
    """An actuator that is moved. It is trimmed to each new setpoint, and may then be left."""

    def __init__(self, settings: Settings, travel_time: float) -> None:
        super().__init__(settings)
        self._longest_trim = (
            _TRIM_PERIODS + travel_time / settings.period + 1 / settings.tuning.ramp
        )
        self._aim = _aim(settings.recipe)
        self._kept: float | None = None
        """The fixed or manual setting."""
        self._begin_trim()

    def begin_cycle(self, recipe: Recipe) -> None:
        self._aim = _aim(recipe)
        self._begin_trim()
        self.restart(recipe)

    def move_to(self, setting: float) -> None:
        self._aim = (Mode.MANUAL,)
        self._kept = self.setting = self._in_range(setting)

    def take_up(self, setting: float, kept: float | None, recipe: Recipe) -> None:
        self._aim = _aim(recipe)
        self.setting = self._in_range(setting)
        self._kept = kept and self._in_range(kept)
        self._trimming = kept is None

    def _in_range(self, setting: float) -> float:
        return min(max(setting, 0.0), self.highest)

    def _follow(self, recipe: Recipe) -> None:
        """Take up a change of mode or setpoint."""
        if _aim(recipe) != self._aim:
            self._aim = _aim(recipe)
            self._begin_trim()
            if recipe.mode is Mode.MANUAL:
                self._kept = self.setting

    def _begin_trim(self) -> None:
        self._trimming = True
        self._kept = None
        self._trimmed_for = self._near_for = 0

    def _count_trim(self, error: float, recipe: Recipe) -> None:
        self._trimmed_for += 1
        self._near_for += abs(error) < _NEAR or self.is_saturated
        if self._near_for >= _NEAR_PERIODS or self._trimmed_for > self._longest_trim:
            self._trimming = False
            if recipe.mode is Mode.FIXED_VALVE:
                self._kept = self.setting


def _aim(recipe: Recipe) -> tuple[object, ...]:
    if recipe.mode is Mode.MANUAL:
        return (recipe.mode,)
    held = recipe.pressure if recipe.mode is Mode.CONSTANT_PRESSURE else None
    return recipe.mode, recipe.beta0, held
