"""The cycle as a state machine: which phase follows which, and what each does with the outputs."""

from rig.control.settings import Settings
from rig.control.values import Outputs, Phase

IN_CYCLE = (Phase.STARTING, Phase.FILTERING, Phase.PAUSED)
"""A cycle that has begun stays open in these phases, and ends on entering any other."""


class Sequence:
    def __init__(self, settings: Settings) -> None:
        self._recirculates = "recirculation" in settings.signals
        self._washes = "wash" in settings.signals
        self._precoats = self._recirculates and settings.precoat_time > 0
        self._recirculating = {Phase.PRECOAT, Phase.HOLDING}
        if self._recirculates:
            self._recirculating.add(Phase.PAUSED)
        self.pumping = {Phase.FILTERING, Phase.WASH, *self._recirculating}
        self.active = {Phase.STARTING, *self.pumping}
        """The phases in which the pump runs, or is about to."""

    def on_start(self, phase: Phase) -> Phase | None:
        if phase is Phase.PAUSED and self._recirculates:
            return Phase.FILTERING
        return Phase.STARTING if phase in (Phase.IDLE, Phase.CLEANING, Phase.PAUSED) else None

    def on_throttled(self, cycle_open: bool) -> Phase:
        return Phase.PRECOAT if self._precoats and not cycle_open else Phase.FILTERING

    def on_stop(self, phase: Phase, cycle_open: bool, wash_time: float) -> Phase:
        """A stop never starts the pump, and each one takes the rig a phase nearer to idle."""
        if phase in self.pumping and cycle_open and self._washes and wash_time > 0:
            return Phase.WASH
        if phase is Phase.WASH or (phase in self.pumping and cycle_open):
            return Phase.HOLDING if self._recirculates else Phase.CLEANING
        if phase is Phase.HOLDING or cycle_open:
            return Phase.CLEANING
        return phase if phase is Phase.TRIPPED else Phase.IDLE

    def outputs(self, phase: Phase, valve: float, beacon: bool, heartbeat: bool) -> Outputs:
        if phase not in self.active:
            return Outputs(beacon=beacon, heartbeat=heartbeat)
        recirculation = phase in self._recirculating
        return Outputs(
            phase in self.pumping, valve, recirculation, phase is Phase.WASH, beacon, heartbeat
        )
