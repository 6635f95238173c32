"""The list of alarms: one for each cause, kept until it has gone and someone has seen it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from rig.control.causes import Cause
from rig.control.saved import SavedAlarm
from rig.control.values import Alarm, Event, Priority

_LONGEST_SHELVING = 24 * 3600.0  # s, so that no alarm is forgotten for good
_RANK = {priority: rank for rank, priority in enumerate(Priority)}


@dataclass(slots=True)
class _Entry:
    alarm: Alarm
    cause: Cause
    seen_at: float


class Alarms:
    def __init__(self, clear_delay: float, log: Callable[[Event], None]) -> None:
        """A cause must stay away for `clear_delay`, so that one that flickers is one alarm."""
        self._clear_delay = clear_delay
        self._log = log
        self._entries: dict[str, _Entry] = {}
        self._pending: dict[str, float] = {}
        self._shelf: dict[str, float] = {}
        self.trip: Alarm | None = None
        """The first cause of a trip. What follows from it adds no alarm."""
        self._trip_signals: frozenset[str] = frozenset()

    def listed(self) -> tuple[Alarm, ...]:
        """The most urgent first."""
        tripped = (self.trip,) if self.trip else ()
        if not self._entries:
            return tripped
        return (*tripped, *sorted((e.alarm for e in self._entries.values()), key=_urgency))

    def find(self, code: str) -> Alarm | None:
        entry = self._entries.get(code)
        return entry.alarm if entry else None

    def awaits(self, code: str) -> bool:
        """Whether this alarm is listed, and nobody has acknowledged or shelved it."""
        alarm = self.find(code)
        return alarm is not None and _is_unanswered(alarm)

    @property
    def needs_a_person(self) -> bool:
        """Whether a high alarm is listed that nobody has acknowledged or shelved."""
        alarms = (entry.alarm for entry in self._entries.values())
        return any(alarm.priority is Priority.HIGH and _is_unanswered(alarm) for alarm in alarms)

    def saved_trip(self) -> SavedAlarm | None:
        return _saved(self.trip, self._trip_signals) if self.trip else None

    def saved(self) -> tuple[SavedAlarm, ...]:
        """A low alarm comes again if it still matters, and a shelved one comes off the shelf."""
        return tuple(
            _saved(entry.alarm, entry.cause.signals)
            for entry in self._entries.values()
            if entry.alarm.priority is Priority.HIGH
        )

    def restore(self, time: float, trip: SavedAlarm | None, alarms: Sequence[SavedAlarm]) -> None:
        """Those that nobody has answered are said again: a crash may have cut the message off."""
        if trip:
            self.trip = _restored(trip, Priority.TRIP, time)
            self._trip_signals = frozenset(trip.signals)
        for saved in alarms:
            signals = frozenset(saved.signals)
            cause = Cause(saved.code, Priority.HIGH, saved.text, saved.advice, signals=signals)
            self._entries[saved.code] = _Entry(_restored(saved, Priority.HIGH, time), cause, time)
        for alarm in self.listed():
            if alarm is self.trip or not alarm.acknowledged:
                self._announce(alarm, "From before the restart: ")

    def latch(self, time: float, cause: Cause) -> None:
        self.trip = Alarm(cause.code, cause.priority, cause.text, cause.advice, time)
        self._trip_signals = cause.signals
        self._log(
            Event("trip", cause.code, f"{cause.text}. {cause.advice}", priority=cause.priority)
        )

    def update(self, time: float, causes: Sequence[Cause]) -> None:
        """`causes` are all that are present now."""
        if not (causes or self._entries or self._pending or self._shelf):
            return
        # An alarm that came first gives way too, rather than be shown as cleared.
        for code, entry in list(self._entries.items()):
            if entry.alarm.active and not self._is_news(entry.cause, causes):
                self.withdraw(code)
        causes = [cause for cause in causes if self._is_news(cause, causes)]
        self._pending = {cause.code: self._pending.get(cause.code, time) for cause in causes}
        for cause in causes:
            if time - self._pending[cause.code] >= cause.delay:
                self._raise(time, cause)
        for code, until in list(self._shelf.items()):
            if time >= until:
                self._unshelve(code)
        for code, entry in list(self._entries.items()):
            if entry.alarm.active and time - entry.seen_at > self._clear_delay:
                entry.alarm = replace(entry.alarm, active=False)
                self._log(Event("alarm", code, f"Cleared: {entry.alarm.text}"))
            if not entry.alarm.active and (entry.alarm.acknowledged or code in self._shelf):
                del self._entries[code]

    def withdraw(self, code: str) -> None:
        """Drop an alarm that has been dealt with, or told, in another way."""
        self._entries.pop(code, None)

    def acknowledge(self, code: str) -> str | None:
        """All of them if `code` is empty. None, or else why not."""
        if code and code not in (alarm.code for alarm in self.listed()):
            return self._unknown(code)
        if self.trip and code in ("", self.trip.code):
            self.trip = replace(self.trip, acknowledged=True)
        for entry in self._entries.values():
            if code in ("", entry.alarm.code):
                entry.alarm = replace(entry.alarm, acknowledged=True)
        return None

    def shelve(self, time: float, code: str, seconds: float | None) -> str | None:
        if self.trip and code == self.trip.code:
            return "a trip cannot be shelved"
        if code not in self._entries and code not in self._shelf:
            return self._unknown(code)
        if seconds is None or not 0 <= seconds <= _LONGEST_SHELVING:
            return f"an alarm can be shelved for 0 to {_LONGEST_SHELVING / 3600:.0f} h"
        self._shelf[code] = time + seconds
        if entry := self._entries.get(code):
            entry.alarm = replace(entry.alarm, shelved_until=time + seconds)
        return None

    def _is_news(self, cause: Cause, present: Sequence[Cause]) -> bool:
        """One event raises one alarm."""
        if self.trip and cause.signals and cause.signals <= self._trip_signals:
            return False
        return not any(cause.repeats(other) for other in present)

    def _raise(self, time: float, cause: Cause) -> None:
        code = cause.code
        entry = self._entries.get(code)
        if entry and entry.alarm.active:
            is_graver = _RANK[cause.priority] < _RANK[entry.alarm.priority]
            if cause.signals <= entry.cause.signals and not is_graver:
                if cause.text != entry.alarm.text:
                    entry.alarm = replace(entry.alarm, text=cause.text, advice=cause.advice)
                entry.seen_at = time
                return
            self._shelf.pop(code, None)
        shelved = self._shelf.get(code)
        alarm = Alarm(code, cause.priority, cause.text, cause.advice, time, shelved_until=shelved)
        self._entries[code] = _Entry(alarm, cause, time)
        self._announce(alarm)

    def _announce(self, alarm: Alarm, prefix: str = "") -> None:
        text = f"{prefix}{alarm.text.rstrip('.')}. {alarm.advice}"
        priority = alarm.priority if _is_unanswered(alarm) else None
        self._log(Event("alarm", alarm.code, text, priority=priority))

    def _unshelve(self, code: str) -> None:
        del self._shelf[code]
        if entry := self._entries.get(code):
            entry.alarm = replace(entry.alarm, shelved_until=None, acknowledged=False)
            self._announce(entry.alarm, "Back from the shelf: ")

    def _unknown(self, code: str) -> str:
        listed = ", ".join(alarm.code for alarm in self.listed())
        return f"there is no alarm {code!r}" + (f"; choose from: {listed}" if listed else "")


def _is_unanswered(alarm: Alarm) -> bool:
    return not alarm.acknowledged and alarm.shelved_until is None


def _saved(alarm: Alarm, signals: frozenset[str]) -> SavedAlarm:
    names = tuple(sorted(signals))
    return SavedAlarm(alarm.code, alarm.text, alarm.advice, names, alarm.active, alarm.acknowledged)


def _restored(saved: SavedAlarm, priority: Priority, time: float) -> Alarm:
    return Alarm(
        saved.code, priority, saved.text, saved.advice, time, saved.active, saved.acknowledged
    )


def _urgency(alarm: Alarm) -> tuple[bool, bool, int, bool, float]:
    shelved = alarm.shelved_until is not None
    return shelved, not alarm.active, _RANK[alarm.priority], alarm.acknowledged, alarm.since
