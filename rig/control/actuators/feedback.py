"""What a flow loop steers by."""

from typing import NamedTuple

from rig.sensing.plant_state import PlantState
from rig.sensing.tracker import SLOWEST_REFRESH


class MeasuredFlow(NamedTuple):
    value: float
    source: str
    """The signal that it came from."""


def by_meter(plant: PlantState) -> MeasuredFlow | None:
    """While no cycle counts the filtrate, as in a precoat."""
    for name in ("filtrate_flow", "feed_flow"):
        if name in plant.values:
            return MeasuredFlow(plant.values[name], name)
    return None


class FlowFeedback:
    """Which of the flows are news. Some instruments refresh only every few seconds."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._last_used: tuple[str, float | None] | None = None
        self._began_in_flow: bool | None = None
        self.is_metered = False
        """Otherwise it is the slope of a vessel's readings, or there is none."""
        self.is_new = False
        self.is_live = False
        """A meter that stands for longer is frozen, or the flow is very even."""
        self.refresh = 1
        """The periods between the instrument's last two changes."""
        self.span = 0
        """The periods over which a vessel's slope is taken."""

    def add(self, plant: PlantState, flow: MeasuredFlow | None) -> None:
        """The estimator may withhold `flow` for a reading or two, in case it is a spike."""
        self.is_metered = self.is_new = self.is_live = False
        if self._began_in_flow is None:
            self._began_in_flow = plant.is_flowing
        if flow is None or not flow.value:
            return
        tracker = plant.signals[flow.source]
        vessel = plant.flows.vessels.get(flow.source)
        used = flow.source, tracker.changed_at
        # A slow meter goes on showing the flow from before a pause, and its next reading may be
        # a mean that reaches back there too.
        age = tracker.still_for + (tracker.refresh if self._began_in_flow else 0.0)
        is_from_before = vessel is None and age > plant.supply.running_for
        self.is_new = used != self._last_used and not is_from_before
        self._last_used = used
        self.is_metered = vessel is None
        self.is_live = (
            self.is_metered and tracker.still_for <= SLOWEST_REFRESH and not is_from_before
        )
        self.refresh = max(round(min(tracker.last_interval, SLOWEST_REFRESH) / self._period), 1)
        self.span = max(round(vessel.flow_span / self._period), 1) if vessel else 0
