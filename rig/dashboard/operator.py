"""What each command key asks, and what it then sends."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

from textual.app import App

from rig import units
from rig.dashboard.dialogs.choice import Choice
from rig.dashboard.dialogs.confirm import Confirm
from rig.dashboard.dialogs.dialog import Dialog
from rig.dashboard.dialogs.prompt import Prompt
from rig.dashboard.formats import stopwatch
from rig.dashboard.link import Link, LinkDown
from rig.dashboard.view import View
from rig.service.messages import Live, Unit

_Answer = TypeVar("_Answer")

_MODES = {
    "constant-rate": "hold the flux at β₀",
    "fixed-valve": "trim to β₀, then leave the valve",
    "constant-pressure": "hold the pressure drop",
    "manual": "move the valve by hand",
}
_AT_REST = ("idle", "paused", "cleaning")
_SHELF_TIMES = {900.0: "15 minutes", 3600.0: "1 hour", 28800.0: "8 hours", 0.0: "Off the shelf"}
# These are tried even on a dead line. Any other might be carried out long after it was meant.
_MAKE_SAFE = ("emergency-stop", "stop", "pause")
_BARE_NUMBER = re.compile(r"[-+\d.,eE\s]*\d[.\s]*")


class Operator:
    """The service decides what is allowed, and gives the reason when it refuses."""

    def __init__(self, app: App[Any], link: Link, view: Callable[[], View]) -> None:
        self._app, self._link, self._view = app, link, view

    async def send(
        self, action: str, value: float | None = None, text: str = "", done: str = ""
    ) -> bool:
        try:
            if self._view().stale and action not in _MAKE_SAFE:
                refusal: str | None = "The service does not answer, so nothing was sent."
            else:
                refusal = await self._link.command(action, value, text)
        except LinkDown:
            advice = " Stop the pump by hand." if action in _MAKE_SAFE else ""
            self._tell("Not confirmed", f"The service did not answer.{advice}")
            return False
        if refusal:
            self._tell("Refused", refusal[0].upper() + refusal[1:])
        elif done:
            self._app.notify(done, markup=False, timeout=3)
        return refusal is None

    async def start(self, live: Live) -> None:
        if live.phase not in _AT_REST:
            # Not sent: should the cycle end meanwhile, it would start the pump unasked.
            advice = " Reset first, with r." if live.phase == "tripped" else ""
            self._tell("Refused", f"Cannot start while {live.phase}.{advice}")
            return
        if live.interrupted:
            action, question = "resume", "Resume the interrupted cycle?"
        else:
            action = "start"
            question = "Go on filtering?" if live.phase == "paused" else "Start a cycle?"
        flux = live.rig.units.flux.text(live.recipe.beta0)
        what = f"The pump will run, in {live.recipe.mode} mode with β₀ at {flux}."
        if await self._ask(Confirm(question, what)):
            await self.send(action)

    async def pause(self, live: Live) -> None:
        await self.send("pause")

    async def stop(self, live: Live) -> None:
        left = live.time_to_stop
        if live.phase == "filtering" and not live.overrun:
            due = "not due yet" if left is None else f"due in {stopwatch(left)}"
            what = f"The stop is {due}. An ended cycle cannot be resumed; a paused one can."
            if not await self._ask(Confirm("End the cycle early?", what)):
                return
        await self.send("stop")

    async def reset(self, live: Live) -> None:
        await self.send("reset")

    async def close(self, live: Live) -> None:
        what = "It stays in the log, and cannot be resumed afterwards."
        if not live.interrupted or await self._ask(Confirm("Close the interrupted cycle?", what)):
            await self.send("close")

    async def acknowledge(self, live: Live) -> None:
        await self.send("acknowledge")

    async def shelve(self, live: Live) -> None:
        alarms = {alarm.code: alarm.text for alarm in live.alarms}
        if not alarms:
            self._tell("Refused", "There is no alarm to shelve.")
        elif code := await self._ask(Choice("Shelve which alarm?", alarms)):
            seconds = await self._ask(Choice("For how long?", _SHELF_TIMES))
            if seconds is not None:
                await self.send("shelve", seconds, code)

    async def set_flux(self, live: Live) -> None:
        await self._set("set-flux", "Flux β₀", live.recipe.beta0, live.rig.units.flux, units.FLUX)

    async def set_pressure(self, live: Live) -> bool:
        now, unit = live.recipe.pressure, live.rig.units.pressure
        return await self._set("set-pressure", "Pressure drop", now, unit, units.PRESSURE)

    async def set_valve(self, live: Live) -> None:
        now, unit = live.outputs.valve, live.rig.units.fraction
        await self._set("set-valve", "Valve opening", now, unit, units.FRACTION)

    async def set_mode(self, live: Live) -> None:
        options = {mode: f"{mode:<19}{meaning}" for mode, meaning in _MODES.items()}
        mode = await self._ask(Choice("Which mode?", options, live.recipe.mode))
        needs_setpoint = mode == "constant-pressure" and live.recipe.pressure is None
        if mode and (not needs_setpoint or await self.set_pressure(live)):
            await self.send("set-mode", text=mode, done=f"The mode is {mode}.")

    async def note(self, live: Live) -> None:
        text = ""
        # A note that was not taken comes back, so that it need not be typed again.
        while text := await self._ask(Prompt("Add a note to the run", "", str.strip, text)) or "":
            if await self.send("note", text=text, done="The note is logged."):
                break

    async def _set(
        self, action: str, name: str, now: float | None, unit: Unit, kind: units.Kind
    ) -> bool:
        def read(text: str) -> float:
            typed = f"{text} {unit.label}" if _BARE_NUMBER.fullmatch(text) else text
            return units.parse_amount(typed, kind, zero_allowed=kind is units.FRACTION)

        present = "Not set yet" if now is None else f"Now {unit.text(now)}"
        how = f"{present}. A number alone is in {unit.label}."
        value = await self._ask(Prompt(name, how, read))
        if value is None:
            return False
        return await self.send(action, value, done=f"{name} is set to {unit.text(value)}.")

    async def _ask(self, dialog: Dialog[_Answer]) -> _Answer | None:
        return await self._app.push_screen_wait(dialog)

    def _tell(self, title: str, text: str) -> None:
        self._app.notify(text, title=title, severity="warning", markup=False, timeout=8)
