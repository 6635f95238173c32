"""What clients are told about the rig. Every answer has a bounded size."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Engine

from drivers.reading import PolledReading
from rig.config.rig_file import RigFile
from rig.control.setpoints import modes_of
from rig.control.values import Alarm, Outputs, Phase, Step
from rig.estimation.estimate import Finding
from rig.physics.process import Mode
from rig.service import messages
from rig.service.adviser import Adviser
from rig.service.run_book import RunBook
from rig.service.shown_units import shown_units, unit_of_signal
from rig.service.status import status
from rig.service.trends import TrendKeeper
from rig.signals import outputs_among, rows_among
from rig.storage import queries
from rig.text.json_text import finite

_MOST_EVENTS = 200  # several screens of them


@dataclass(frozen=True, slots=True)
class _Latest:
    """Replaced whole, so that a client's thread never sees half a period."""

    step: Step
    observed_at: float
    phase_began: float | None = None
    stop_called_at: float | None = None
    peak_mean_flow: float = 0.0

    def followed_by(self, step: Step) -> "_Latest":
        is_new = self.phase_began is None or step.phase is not self.step.phase
        began = step.time if is_new else self.phase_began
        now = _cycle_time(step)
        estimate = step.estimate
        if now is None or estimate is None or (estimate.progress and estimate.progress.index):
            return _Latest(step, time.monotonic(), began)
        called_at = self.stop_called_at
        peak = max(self.peak_mean_flow, estimate.mean_flow)
        if estimate.stop_now and called_at is None:
            called_at = now
            is_resumed = self.step.interrupted or step.cycle_resumed
            if is_resumed and estimate.stop_time:  # it was due before the crash or the trip
                called_at = min(estimate.stop_time.value, now)
                peak = max(peak, estimate.best_mean_flow or 0.0)
        return _Latest(step, time.monotonic(), began, called_at, peak)


class Answers:
    def __init__(
        self, rig: RigFile, engine: Engine, instruments: Callable[[], Mapping[str, PolledReading]]
    ) -> None:
        settings = rig.config.settings()
        self._instruments = instruments
        self._area = settings.process.area
        self._signals = rows_among(settings.signals)
        self._outputs = outputs_among(settings.signals)
        self._rig = messages.Rig(
            name=rig.config.name,
            period=settings.period,
            supply=settings.process.supply.kind,
            observed=settings.recipe.mode is Mode.OBSERVE,
            actuator=settings.actuator,
            modes=list(modes_of(settings)),
            max_pressure=settings.process.max_pressure,
            max_cake=settings.process.max_cake,
            knows_solids=settings.process.solids is not None,
            max_moisture=settings.process.max_moisture,
            min_fill=settings.process.min_fill,
            step_timers={
                index: min(step.time, step.max_time)
                for index, step in enumerate(settings.process.steps)
                if index and step.time and not (step.min_ratio or settings.is_observed)
            },
            stops_at_optimum=settings.stop_at_optimum,
            lacks_watchdog=rig.config.lacks_watchdog,
            units=shown_units(rig),
        )
        self.runs = RunBook(rig, engine)
        self._adviser = Adviser(rig, engine)
        self._trends = TrendKeeper(settings, engine)
        self._good_at: dict[str, float] = {}
        self._events = deque(
            map(messages.ShownEvent.model_validate, queries.recent_events(engine, _MOST_EVENTS)),
            maxlen=_MOST_EVENTS,
        )
        idle = Step(
            time=0.0, phase=Phase.IDLE, readings={}, outputs=Outputs(), recipe=settings.recipe
        )
        self._latest = _Latest(idle, time.monotonic())

    def observe(self, step: Step) -> None:
        self._trends.observe(step)
        for name, reading in step.readings.items():
            if reading.value is not None:
                self._good_at[name] = reading.time
        for event in step.events:
            self._events.append(
                messages.ShownEvent(at=time.time(), kind=event.kind, text=event.text)
            )
        self._latest = self._latest.followed_by(step)

    def faults(self) -> list[Finding]:
        return []

    def answer(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """The reply to a question such as {"ask": "status"}. Called on a client's thread."""
        latest = self._latest
        match request["ask"]:
            case "status":
                return dict(finite(status(self._live(latest), latest.step.estimate, self._signals)))
            case "live":
                return self._live(latest).model_dump()
            case "trends":
                return self._trends.trends().model_dump()
            case "events":
                return messages.Events(events=list(self._events.copy())).model_dump()
            case "instruments":
                return self._instrument_list(latest.step).model_dump()
            case "runs":
                return self.runs.runs().model_dump()
            case "past-run":
                return self.runs.past_run(int(request["run"])).model_dump()
            case "advice":
                return self._adviser.advice(latest.step.product).model_dump()
        raise ValueError(f"unknown question {request['ask']!r}")

    def _live(self, latest: _Latest) -> messages.Live:
        step = latest.step
        now = _cycle_time(step)
        overrun = None
        if now is not None and latest.stop_called_at is not None:
            overrun = messages.Overrun(
                time=now - latest.stop_called_at, peak_mean_flow=latest.peak_mean_flow
            )
        flow = None if now is None else step.flow
        return messages.Live(
            rig=self._rig,
            recipe=messages.ShownRecipe.model_validate(
                vars(step.recipe) | {"pressure": step.recipe.pressure_at(now or 0.0)}
            ),
            phase=step.phase,
            phase_time=0.0 if latest.phase_began is None else step.time - latest.phase_began,
            age=time.monotonic() - latest.observed_at,
            time=now,
            flow=flow,
            flux=None if flow is None else flow / self._area,
            readings=dict.fromkeys(self._signals) | {n: r.value for n, r in step.readings.items()},
            outputs={name: step.outputs[name] for name in self._outputs},
            product=step.product,
            cycles_in_memory=step.cycles_in_memory,
            track_record=messages.ShownTrackRecord.model_validate(step.track_record)
            if step.track_record
            else None,
            estimate=messages.ShownEstimate.model_validate(step.estimate)
            if step.estimate
            else None,
            stop_soon=step.stop_soon,
            overrun=overrun,
            interrupted=step.interrupted,
            can_resume=step.can_resume,
            alarms=[_alarm(alarm, step.time) for alarm in step.alarms],
        )

    def _instrument_list(self, step: Step) -> messages.InstrumentList:
        """The values that control acted on, with the driver's diagnostics for each."""
        polled = self._instruments()
        instruments = []
        for name in self._signals:
            used = step.readings.get(name)
            raw = polled.get(name)
            good_at = self._good_at.get(name)
            instruments.append(
                messages.ShownInstrument(
                    name=name,
                    unit=unit_of_signal(
                        self._signals[name], self._rig.units, used.value if used else None
                    ),
                    value=used.value if used else None,
                    age=None if good_at is None else max(step.time - good_at, 0.0),
                    quality=used.quality if used else "missing",
                    detail=raw.detail if raw else "",
                    errors=raw.errors if raw else 0,
                    round_trip=raw.round_trip if raw else None,
                )
            )
        return messages.InstrumentList(instruments=instruments)


def _cycle_time(step: Step) -> float | None:
    """None unless the step leaves a cycle open."""
    return None if step.cycle_ended else step.cycle_time


def _alarm(alarm: Alarm, now: float) -> messages.ShownAlarm:
    shelved_for = None if alarm.shelved_until is None else alarm.shelved_until - now
    return messages.ShownAlarm(**asdict(alarm), age=now - alarm.since, shelved_for=shelved_for)
