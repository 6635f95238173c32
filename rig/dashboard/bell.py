"""When the terminal bell rings."""

from datetime import datetime, timedelta

from rig.dashboard.verdict import verdict
from rig.dashboard.view import View

_REPEAT = timedelta(seconds=10)


class Bell:
    """Rings for STOP NOW, a trip or a lost service, and again until a key is pressed."""

    def __init__(self) -> None:
        self._cause: str | None = None
        self._rang_at: datetime | None = None

    def is_due(self, view: View) -> bool:
        said = verdict(view)
        cause = said.level if said.rings else None
        if cause != self._cause:
            self._cause, self._rang_at = cause, view.now if cause else None
            return cause is not None
        if self._rang_at and abs(view.now - self._rang_at) >= _REPEAT:
            self._rang_at = view.now
            return True
        return False

    def hush(self) -> None:
        self._rang_at = None
