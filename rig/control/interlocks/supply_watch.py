"""Whether a running supply delivers. Each kind has its own faults.

No one instrument is believed alone. A meter can read zero, and a vessel can be taken off its
scale, but the drop across the filter lasts only as long as liquid passes through it.
"""

from abc import ABC, abstractmethod
from collections import deque
from functools import partial

from rig.control.causes import Cause, trip
from rig.control.interlocks.evidence import TRICKLE, Evidence, Suspicion
from rig.control.settings import Settings
from rig.physics.process import Mode
from rig.physics.supplies.centrifugal import Pump
from rig.physics.supplies.displacement import DisplacementPump
from rig.signals import METERS

# Shares of the shut-off pressure. They leave room for a pump curve that is 10 % wrong.
_UNMEASURABLE = 0.02
_NO_HEAD = 0.04
_LOW_HEAD = 0.15
SHUT_IN = 0.85
_CURVE_ERROR = 1.1

_COLLAPSED = 0.3  # of the drop when flow was last measured
_DELAYS_REMEMBERED = 1.5  # a scale shows a flow for one delay after it has stopped
_SHUT = 0.01  # of the valve's travel
_CAREFUL_START = 0.7  # of the usual flow: the least that the valve passes into an empty filter
_OVER_TARGET = 1.08  # a loop that holds the flux overshoots by less, with the meter's error
_RUN_OUT = 0.92  # of the largest flow, where a parabola is down to `_LOW_HEAD`
_DELAYS_DRAINED = 2  # by then a vessel that is being emptied has begun to fall
METER_ERROR = 1.2  # a pump is given the benefit of a meter or a data sheet so far out

_DELIVERS, _FAILS = 0.8, 0.5  # of a displacement pump's swept flow; slip lies between
_TURNS = 0.1  # of the usual flow: less may all slip back
_DELAYS_STALLED = 3  # for a slow fill to show in the head
_STEEPEST = 4  # the power of the speed that the drop may go as, on a soft cake
_NO_DROP = 0.01  # of the pressure scale
_GONE = 0.15  # of the gas pressure asked for. A cake that gas blows through leaves more


class SupplyWatch(ABC):
    def __init__(self, settings: Settings, evidence: Evidence) -> None:
        self._settings, self._evidence = settings, evidence
        self._pressure = partial(settings.show, "pressure")
        self._scale = settings.process.pressure_scale
        self.rest()

    def rest(self) -> None:
        self._suspicion = Suspicion()
        remembered = round(_DELAYS_REMEMBERED * self._settings.watches_in_a_delay)
        self._flowing: deque[tuple[float, float]] = deque(maxlen=remembered)
        """The last drops and settings that went with a flow."""

    def check(self) -> Cause | None:
        evidence = self._evidence
        if evidence.is_flowing:
            self._flowing.append((evidence.drop, evidence.setting))
        fault = self._fault()
        if evidence.values.get("running") == 0 and not evidence.is_flowing:
            fault = trip("no-flow", "No flow, and the running input says that the supply is off")
        is_present = fault is not None and evidence.is_primed
        return (
            fault
            if self._suspicion.lasts(is_present, evidence.elapsed, evidence.patience)
            else None
        )

    @abstractmethod
    def _fault(self) -> Cause | None:
        """What the readings of this moment show."""


class CentrifugalWatch(SupplyWatch):
    """Dry, shut in, or off its curve."""

    def __init__(self, settings: Settings, evidence: Evidence, pump: Pump) -> None:
        super().__init__(settings, evidence)
        self._pump, self._is_throttled = pump, settings.process.valve is not None

    def rest(self) -> None:
        super().rest()
        self._starved = Suspicion()

    def _fault(self) -> Cause | None:
        evidence, values = self._evidence, self._evidence.values
        flow, head = evidence.flow, values.get("pump_pressure")
        if head is not None:
            # A vacuum behind the filter pulls as a pump pushes.
            suction = min(values.get("outlet_pressure", 0.0), 0.0)
            head = max(head, values.get("inlet_pressure", head)) - suction
        position = values.get("valve_position", values.get("valve", 1.0))
        is_by_hand = evidence.recipe.mode is Mode.MANUAL
        if position <= _SHUT and is_by_hand and (flow or 0.0) < evidence.usual_flow / 2:
            return trip("shut-valve", "The pump runs against a shut valve")
        if flow is not None and evidence.is_flowing:
            return self._off_curve(head, flow)
        if head is not None and self._is_throttled and head < _NO_HEAD * self._scale:
            text = f"The pump is dry or has stopped: it gives {self._pressure(head)}"
            return trip("pump-dry", text)
        if evidence.should_flow:
            return self._no_flow(head, flow)
        filling = _CURVE_ERROR * self._pump.pressure(_CAREFUL_START * evidence.usual_flow)
        return self._shut_in(head) if head is not None and head > filling else None

    def _no_flow(self, head: float | None, flow: float | None) -> Cause | None:
        evidence, floor = self._evidence, _UNMEASURABLE * self._scale
        expected = max((drop for drop, _ in self._flowing), default=0.0)
        if evidence.recipe.mode is Mode.CONSTANT_PRESSURE and evidence.recipe.pressure:
            expected = min(expected, evidence.recipe.pressure)
        if evidence.drop > max(_COLLAPSED * expected, floor):
            return None
        has_collapsed = _COLLAPSED * expected > floor
        if flow is None and not has_collapsed:
            return None  # nothing can tell
        if head is None:
            text = "No flow: the pump is dry or stopped, or runs against a shut valve"
            return trip("no-flow", text)
        if shut_in := self._shut_in(head):
            return shut_in
        if head < _LOW_HEAD * self._scale or has_collapsed:
            text = f"The pump has lost its prime: {self._pressure(head)} and no flow"
            return trip("pump-dry", text)
        return None

    def _shut_in(self, head: float) -> Cause | None:
        shutoff = self._scale * self._evidence.most_setting**2
        if head <= max(SHUT_IN * shutoff, _LOW_HEAD * self._scale):
            return None
        return trip("shut-valve", f"The pump runs against a shut valve, at {self._pressure(head)}")

    def _off_curve(self, head: float | None, flow: float) -> Cause | None:
        pump, speed = self._pump, self._evidence.least_setting
        is_over_target = flow > _OVER_TARGET * self._evidence.usual_flow
        least = pump.pressure(METER_ERROR * flow, speed) / 2 - self._slack
        if head is not None and self._is_starved(head < least):
            given, due = self._pressure(head), self._pressure(pump.pressure(flow, speed))
            return trip("pump-off-curve", f"The pump gives {given} where its curve has {due}")
        if head is not None and self._is_throttled:
            is_beyond = head < (_LOW_HEAD if is_over_target else _NO_HEAD) * self._scale
        else:
            is_beyond = is_over_target and flow > _RUN_OUT * pump.max_flow
        if is_beyond:
            text = f"The pump runs off the end of its curve: {self._settings.show('flow', flow)}"
            return trip("pump-off-curve", text)
        return None

    def _is_starved(self, is_head_low: bool) -> bool:
        """A vessel whose tap is open shows too little flow, for which the head seems too low."""
        evidence = self._evidence
        patience = _DELAYS_DRAINED * self._settings.trip_delay
        has_lasted = self._starved.lasts(is_head_low, evidence.elapsed, patience)
        return has_lasted or (is_head_low and any(name in evidence.flows for name in METERS))

    @property
    def _slack(self) -> float:
        """At a low speed the whole head is within the gauge's error."""
        return 0.0 if self._is_throttled else _NO_HEAD * self._scale


class DisplacementWatch(SupplyWatch):
    """Dry running, which ruins a stator. The hoses keep some pressure long after the feed fails."""

    def __init__(self, settings: Settings, evidence: Evidence, pump: DisplacementPump) -> None:
        super().__init__(settings, evidence)
        self._pump, self._setting = pump, 0.0

    def rest(self) -> None:
        super().rest()
        self._flowing_drop, self._stalled = 0.0, Suspicion()

    def _fault(self) -> Cause | None:
        evidence = self._evidence
        flow, drop = evidence.flow, evidence.drop
        swept = self._pump.flow(max(drop, 0.0), evidence.least_setting)
        is_slowed, self._setting = evidence.setting < self._setting, evidence.setting
        if is_slowed or (flow or 0.0) >= _DELIVERS * swept:
            self._flowing_drop = drop
        self._flowing_drop = max(self._flowing_drop, drop)
        if not evidence.should_flow or swept < _TURNS * evidence.usual_flow:
            return None
        floor = _NO_DROP * self._scale
        if flow is None:
            return self._collapsed(floor)
        if evidence.is_filling and self._has_fill_stalled(flow <= TRICKLE * swept, floor):
            drop = self._flowing_drop = 0.0
        # With no pressure to go by, a low flow may be the dip between two pulses, read each time.
        least = _FAILS * swept if _FAILS * self._flowing_drop > floor else TRICKLE * swept
        if flow > least or drop > max(_FAILS * self._flowing_drop, floor):
            return None
        given, due = (self._settings.show("flow", amount) for amount in (max(flow, 0.0), swept))
        return trip("pump-dry", f"The pump is dry or has stopped: it gives {given} of {due}")

    def _has_fill_stalled(self, is_unfed: bool, floor: float) -> bool:
        """A half-full filter keeps its head when the feed fails, but the head stops rising."""
        evidence = self._evidence
        before = max((drop for drop, _ in self._flowing), default=evidence.drop)
        is_stalled = is_unfed and evidence.drop <= before + floor
        patience = _DELAYS_STALLED * self._settings.trip_delay
        return self._stalled.lasts(is_stalled, evidence.elapsed, patience)

    def _collapsed(self, floor: float) -> Cause | None:
        """With the vessel away, only the drop can tell."""
        drop, now = self._evidence.drop, self._evidence.setting
        due = (then * (now / max(setting, now)) ** _STEEPEST for then, setting in self._flowing)
        if max(drop, floor) >= _COLLAPSED * max(due, default=0.0):
            return None
        return trip("pump-dry", "The pump is dry or has stopped: the pressure has collapsed")


class GasWatch(SupplyWatch):
    """A supply that has failed, or that blows out through the vent."""

    def _fault(self) -> Cause | None:
        evidence = self._evidence
        asked = evidence.least_setting * self._scale
        if evidence.drop >= _GONE * asked - _NO_DROP * self._scale or not evidence.should_flow:
            return None
        found, due = self._pressure(evidence.drop), self._pressure(asked)
        return trip("no-pressure", f"The supply gives {found} where {due} is due")


def watch_for(settings: Settings, evidence: Evidence) -> SupplyWatch:
    match supply := settings.process.supply:
        case Pump():
            return CentrifugalWatch(settings, evidence, supply)
        case DisplacementPump():
            return DisplacementWatch(settings, evidence, supply)
    return GasWatch(settings, evidence)
