"""When the terminal bell rings."""

from datetime import datetime, timedelta

from rig.dashboard.verdict import verdict
from rig.dashboard.view import View
from rig.service.messages import Live

_REPEAT = timedelta(seconds=10)
_URGENT = ("stop", "trip", "lost")
_ENDED = "ended"


class Bell:
    """Rings when someone is needed at the rig, and again until a key is pressed."""

    def __init__(self) -> None:
        self._calls: set[str] = set()
        self._has_seen_a_cycle = False
        self._rang_at: datetime | None = None

    def is_due(self, view: View) -> bool:
        before = self._calls
        self._calls = self._calls_in(view)
        if not self._calls:
            self._rang_at = None
        is_repeated = self._rang_at is not None and abs(view.now - self._rang_at) >= _REPEAT
        is_due = bool(self._calls - before) or is_repeated
        if is_due:
            self._rang_at = view.now
        return is_due

    def hush(self) -> None:
        self._rang_at = None

    def _calls_in(self, view: View) -> set[str]:
        """Each reason for which someone is needed now."""
        level = verdict(view).level
        calls: set[str] = {level} if level in _URGENT else set()
        live = view.live
        if live is None or view.stale:
            return calls
        self._has_seen_a_cycle |= live.time is not None
        if self._has_seen_a_cycle and _has_stopped_itself(live):
            calls.add(_ENDED)
        for alarm in live.alarms:
            if alarm.priority == "high" and not alarm.acknowledged and alarm.shelved_for is None:
                calls.add(alarm.code)
        return calls


def _has_stopped_itself(live: Live) -> bool:
    """A rig that stops at the optimum or at a limit never shows STOP NOW."""
    if live.estimate is None or live.time is not None or live.rig.observed:
        return False
    is_over = live.phase in ("wash", "holding", "cleaning")
    return is_over and live.estimate.stop_reason != "operator"
