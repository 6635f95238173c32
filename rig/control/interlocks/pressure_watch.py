"""Over-pressure: on a single reading, or before it comes when a displacement pump runs away."""

import math
from collections import deque
from functools import partial

from rig.control.causes import Cause, trip
from rig.control.instruments import Instruments
from rig.control.interlocks.evidence import Evidence
from rig.control.settings import Settings

_STEEP = 0.03  # of the limit, from one reading to the next; no cake grows so fast
_UNUSUAL = 3.0  # times the largest recent step, which pulses and the loop's moves set
_RECENT = 20  # readings
_SPED_UP = 1.1
_ABOUT = ("the pressure",)  # so that what stays after a trip adds no alarm to it


class PressureWatch:
    def __init__(self, settings: Settings, instruments: Instruments, evidence: Evidence) -> None:
        self._instruments, self._evidence = instruments, evidence
        self._pressure = partial(settings.show, "pressure")
        process = settings.process
        self._limit, self._ramp = process.max_pressure, process.supply.ramp_time
        self._sign = -1 if process.supply.kind == "vacuum" else 1
        self._can_run_away = math.isinf(process.supply.most_pressure)
        self._judged: float | None = None
        self._valve_drop: float | None = None
        self._flow: float | None = None
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=_RECENT)
        """Time, pressure and speed."""

    def check(self) -> Cause | None:
        values = self._instruments.values
        reading, pump = values.get(self._evidence.gauge), values.get("pump_pressure")
        flow = values.get("feed_flow", values.get("filtrate_flow"))
        if reading is not None and pump is not None:
            self._valve_drop, self._flow = max(pump - reading, 0.0), flow
        last = self._instruments.last_good.get(self._evidence.gauge)
        if last and last.time != self._judged:  # even if a slow bus delivered it stale
            reading, self._judged = last.value, last.time
        if crest := self._judge(self._instruments.crest, ""):
            return crest
        if reading is not None:
            return self._judge(self._sign * reading, "")
        if pump is None or self._valve_drop is None:
            return None
        # Until the lost gauge itself trips the rig, the pump's stands in, less the valve's drop.
        share = 1.0
        if flow is not None and self._flow and abs(flow) < self._flow:
            share = (flow / self._flow) ** 2
        return self._judge(pump - share * self._valve_drop, ", going by the pump's gauge")

    def runaway(self) -> Cause | None:
        """Against a shut line the pressure goes on rising while the pump ramps down."""
        evidence, recent, time = self._evidence, self._recent, self._judged
        if not (self._can_run_away and evidence.has_flowed) or evidence.is_filling:
            recent.clear()
            return None
        if time is None or evidence.pressure is None or (recent and recent[-1][0] == time):
            return None
        recent.append((time, evidence.pressure, evidence.setting))
        if len(recent) < _RECENT:
            return None
        (_, first, _), (then, second, _), (_, now, _) = recent[-3], recent[-2], recent[-1]
        rise = min(second - first, now - second)  # twice in a row, so no spike
        if rise < _STEEP * self._limit:
            return None
        _, pressures, speeds = zip(*recent, strict=True)
        usual = max(abs(pressures[i + 1] - pressures[i]) for i in range(_RECENT - 4))
        stopping = self._ramp * evidence.setting / 2
        ahead = now + (now - second) * (1 + stopping / (time - then))
        if rise < _UNUSUAL * usual or max(speeds) > _SPED_UP * speeds[0] or ahead <= self._limit:
            return None
        read, limit = self._pressure(now), self._pressure(self._limit)
        text = f"The pressure runs away: {read} and rising (limit {limit})"
        return trip("over-pressure", text, _ABOUT)

    def _judge(self, pressure: float, source: str) -> Cause | None:
        if pressure <= self._limit:
            return None
        read, limit = self._pressure(pressure), self._pressure(self._limit)
        text = f"Over-pressure: {read} at the filter{source} (limit {limit})"
        return trip("over-pressure", text, _ABOUT)
