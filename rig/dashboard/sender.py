"""Sends a command, and tells the operator what became of it."""

from collections.abc import Callable
from typing import Any

from textual.app import App

from rig.dashboard.link import Link, LinkDown
from rig.dashboard.view import View
from rig.text.words import capital, supply_name

# These are sent even if the service does not answer. Any other might be carried out too late.
_MAKE_SAFE = ("emergency-stop", "stop", "pause")


class Sender:
    def __init__(
        self, app: App[Any], link: Link, view: Callable[[], View], sent: Callable[[], None]
    ) -> None:
        self._app = app
        self.link = link
        self._view = view
        self._sent = sent

    async def send(
        self, action: str, value: float | None = None, text: str = "", done: str = ""
    ) -> bool:
        """True if it was carried out. `done` is shown then, for an effect that is slow to show."""
        if self._view().stale:
            if action not in _MAKE_SAFE:
                self.refuse("The service does not answer, so nothing was sent.")
                return False
            self._unconfirmed(action)  # now, and not only when the attempt times out
        try:
            refusal = await self.link.command(action, value, text)
        except LinkDown:
            self._unconfirmed(action)
            return False
        return self._tell(refusal, done)

    async def edit(self, what: str, done: str, **details: object) -> bool:
        """As `send`, for a change to the log or the board."""
        try:
            return self._tell(await self.link.edit(what, **details), done)
        except LinkDown:
            self._unconfirmed(what)
            return False

    def _tell(self, refusal: str | None, done: str) -> bool:
        self._sent()
        if refusal:
            self.refuse(f"{capital(refusal).rstrip('.')}.")
            return False
        self._app.clear_notifications()
        if done:
            self._app.notify(done, markup=False, timeout=3)
        return True

    def refuse(self, reason: str) -> None:
        self._warn("Refused", reason)

    def _unconfirmed(self, action: str) -> None:
        live = self._view().live
        advice = ""
        if action in _MAKE_SAFE and not (live and live.rig.observed):
            advice = f" Stop the {supply_name(live.rig.supply if live else '')} by hand."
        self._warn("Not confirmed", f"The service does not answer.{advice}")

    def _warn(self, title: str, text: str) -> None:
        self._app.clear_notifications()
        self._app.notify(text, title=title, severity="warning", markup=False, timeout=8)
