"""One device on a line of text, and all the signals that it carries."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from drivers.instrument import BaseInstrument
from drivers.lines.link import LineLink, Listener
from drivers.lines.point import LinePoint
from drivers.outputs import OutputSpec, ReadBack, State
from drivers.reading import DeviceError, Quality, Report

Outcome = float | DeviceError | None
"""None from an output whose device answers, but does not tell its state."""


class LineInstrument(BaseInstrument):
    def __init__(
        self,
        link: LineLink,
        points: Mapping[str, LinePoint],
        outputs: Mapping[str, OutputSpec],
        now: Callable[[], float],
    ) -> None:
        """`points` has the inputs and the outputs."""
        self._link = link
        self._points = points
        self._channels = {name: _LineChannel(name, points[name], self) for name in outputs}
        super().__init__(points, outputs, self._channels, now)
        self.last_lines: dict[str, str] = {}
        """For each signal, the line that gave its last value or error."""
        dialects = [point.dialect for point in points.values()]
        self._wake = list(dict.fromkeys(step for one in dialects for step in one.wake))
        self._is_awake = self._is_recognised = False
        self._owed: set[str] = set()
        """The requests that met with silence, whose replies may still come."""
        self._prepared: set[str] = set()
        self._started: set[str] = set()
        self._refused_starts: dict[str, str] = {}

    @property
    def round_trip(self) -> float:
        return self._link.round_trip

    def requests(self) -> dict[str | None, list[str]]:
        """The signals that each request of a poll reads. None stands for the stream."""
        groups: dict[str | None, list[str]] = {}
        for name, point in self._points.items():
            if point.dialect.pattern:
                request = None if point.dialect.stream else point.dialect.request
                groups.setdefault(request, []).append(name)
        return groups

    def poll(self, report: Report, only: Collection[str] = ()) -> None:
        outcomes: dict[str, Outcome] = {}
        outputs = {} if only else self.outputs
        for name, output in outputs.items():
            if output.wanted is not None:
                with suppress(DeviceError):  # the reads below will say what is wrong
                    self._prepare(self._points[name], urgent=False)
        for names in self.requests().values():
            if only and not any(name in only for name in names):
                continue
            outcomes |= self.read(names)
            for name in (name for name in names if name not in self.outputs):
                self._attempt(name, partial(self._measure, name, outcomes[name]), report)
        for name in outputs:
            self._attempt(name, partial(self._review, name, outcomes.get(name)), report)

    def read(self, names: Sequence[str], urgent: bool = False) -> dict[str, Outcome]:
        """Signals that share a request, or the stream."""
        outcomes: dict[str, Outcome] = {}

        def take(line: str) -> bool:
            for name in (name for name in names if name not in outcomes):
                self._take(name, line, outcomes)
            return len(outcomes) == len(names)

        dialect = self._points[names[0]].dialect
        try:
            with self._noting_failures():
                self._wake_up(urgent)
                if dialect.stream:
                    self._link.listen(dialect.stream_request, take)
                else:
                    self._ask(dialect.request or "", take, urgent)
        except DeviceError as error:
            return dict.fromkeys(names, error) | outcomes
        return outcomes

    def command(self, name: str, value: float, urgent: bool) -> None:
        """An urgent command is sent unprepared first, and prepared for only if that fails."""
        point = self._points[name]
        self._require_model(name, urgent)
        if value <= 0:
            self._started.discard(name)
            self._refused_starts.pop(name, None)
        if urgent and (self._wake or point.dialect.prepare):
            with suppress(DeviceError):
                self._send(point, point.command_for(value), urgent)
                return
        self._prepare(point, urgent)
        self._send(point, point.command_for(value), urgent)
        # A dosing pump is set and then started. A stop made at its keypad is not undone.
        start = point.dialect.command and point.dialect.on_command
        if start and value > 0 and name not in self._started:
            self._start_dosing(name, start)

    def prepare(self, name: str) -> None:
        self._require_model(name, urgent=False)
        self._prepare(self._points[name], urgent=False)

    def _ask(self, request: str, listener: Listener, urgent: bool) -> None:
        """A late reply to another request could fit this one's pattern."""
        try:
            if self._owed - {request} and not urgent:
                self._link.clear_arrears(request)
                self._owed.clear()
            self._link.ask(request, listener, urgent=urgent, repeat=True)
        except DeviceError as error:
            if error.quality is Quality.NO_REPLY:
                self._owed.add(request)
            raise

    def _require_model(self, name: str, urgent: bool) -> None:
        if self._points[name].dialect.confirm_model and not self._is_recognised:
            outcome = self.read([name], urgent)[name]
            if isinstance(outcome, DeviceError):
                text = f"it is sent no command until it answers as this model does: {outcome}"
                raise DeviceError(outcome.quality, text)

    def _start_dosing(self, name: str, start: str) -> None:
        """A pump may obey a start that it refuses. So it is stopped, and not started again."""
        point = self._points[name]
        if name not in self._refused_starts:
            try:
                self._send(point, start, urgent=False)
                self._started.add(name)
                return
            except DeviceError as error:
                if not error.is_refusal:
                    raise
                self._refused_starts[name] = str(error)
        self._send(point, point.command_for(0.0), urgent=True)
        raise DeviceError(Quality.FAULT, self._refused_starts[name])

    def _take(self, name: str, line: str, outcomes: dict[str, Outcome]) -> None:
        point = self._points[name]
        try:
            value = point.parse(line, self._now()) if point.tells_value else None
            if value is None and (point.tells_value or not point.fits(line)):
                return
            outcomes[name] = value
            self._is_recognised = True
        except DeviceError as error:
            outcomes[name] = error
            self._prepared.clear()
        self.last_lines[name] = line

    def _wake_up(self, urgent: bool) -> None:
        for step in () if self._is_awake else self._wake:
            try:
                self._link.ask(step, lambda _: True, urgent=urgent)
            except DeviceError as error:  # one that is awake already may not answer
                if not error.unanswered:
                    raise
        self._is_awake = True

    def _prepare(self, point: LinePoint, urgent: bool) -> None:
        self._wake_up(urgent)
        for step in point.dialect.prepare:
            if step not in self._prepared:
                self._send(point, step, urgent)
                self._prepared.add(step)

    def _send(self, point: LinePoint, command: str, urgent: bool) -> None:
        def is_acknowledged(line: str) -> bool:
            point.refuse_errors(line)
            return line.isascii() and bool(re.fullmatch(point.dialect.acknowledge or "", line))

        listener = is_acknowledged if point.dialect.acknowledge else None
        with self._noting_failures():
            self._link.ask(command, listener, urgent=urgent, repeat=urgent)

    @contextmanager
    def _noting_failures(self) -> Iterator[None]:
        """After a failure the device is set up again, since it may have been restarted."""
        try:
            with self._counting_misses():
                yield
        except DeviceError:
            self._is_awake = False
            self._started.clear()
            self._prepared.clear()
            raise

    def _measure(self, name: str, outcome: Outcome) -> State:
        if isinstance(outcome, DeviceError):
            raise outcome
        if outcome is None or math.isnan(outcome):
            raise DeviceError(Quality.FAULT, f"{self.last_lines[name]!a} is neither on nor off")
        return outcome, ""

    def _review(self, name: str, outcome: Outcome) -> State | None:
        return self.outputs[name].review(self._channels[name].found_in(outcome))


class _LineChannel:
    label = "the device"

    def __init__(self, name: str, point: LinePoint, instrument: LineInstrument) -> None:
        self._name = name
        self._point = point
        self._instrument = instrument
        self.can_be_asked = point.dialect.pattern is not None

    def held(self, value: float) -> float:
        return self._point.held(value)

    def bus_timeout(self) -> float:
        return self._point.stated_timeout or math.inf

    def write(self, value: float, urgent: bool = False) -> None:
        self._instrument.command(self._name, value, urgent)

    def reset_faults(self, again: bool) -> None:
        """None of these devices has a fault to reset."""

    def prepare_start(self) -> None:
        self._instrument.prepare(self._name)

    def read(self) -> ReadBack:
        name = self._name
        return self.found_in(self._instrument.read([name])[name] if self.can_be_asked else None)

    def found_in(self, outcome: Outcome) -> ReadBack:
        if isinstance(outcome, DeviceError):
            raise outcome
        if outcome is None or not self._point.dialect.read_back:
            return ReadBack(None)
        neither = ", which is neither on nor off" if math.isnan(outcome) else ""
        return ReadBack(outcome, f"says {self._instrument.last_lines[self._name]!a}{neither}")
