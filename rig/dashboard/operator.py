"""What each command key asks, and what it then sends."""

import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeVar

from textual.app import App

from rig import units
from rig.dashboard.dialogs.choice import Choice
from rig.dashboard.dialogs.confirm import Confirm
from rig.dashboard.dialogs.dialog import Dialog
from rig.dashboard.dialogs.prompt import Prompt
from rig.dashboard.formats import stopwatch
from rig.dashboard.sender import Sender
from rig.service.messages import Live, Unit

_Answer = TypeVar("_Answer")

_AT_REST = ("idle", "paused", "cleaning")
_MODES = {
    "constant-rate": "hold the flux at β₀",
    "fixed-valve": "trim to β₀, then leave the valve",
    "constant-pressure": "hold the pressure drop",
    "manual": "move the valve by hand",
}
_SHELF_TIMES = {900.0: "15 minutes", 3600.0: "1 hour", 28800.0: "8 hours", 0.0: "Off the shelf"}
_BARE_NUMBER = re.compile(r"[-+\d.,eE\s]*\d[.\s]*")


class Operator:
    """A method returns once its dialog is open, so that keys typed ahead land in the dialog."""

    def __init__(self, app: App[Any], sender: Sender) -> None:
        self._app, self._send, self._refuse = app, sender.send, sender.refuse

    async def start(self, live: Live) -> None:
        if live.phase not in _AT_REST:
            # Not sent: should the cycle end meanwhile, it would start the pump unasked.
            advice = " Reset first, with r." if live.phase == "tripped" else ""
            self._refuse(f"Cannot start while {live.phase}.{advice}")
            return
        action, question = "start", "Start a cycle?"
        if live.interrupted:
            action, question = "resume", "Resume the interrupted cycle?"
        elif live.phase == "paused":
            action, question = "resume", "Go on filtering?"
        flux = live.rig.units.flux.text(live.recipe.beta0)
        what = f"The pump will run, in {live.recipe.mode} mode with β₀ at {flux}."
        await self._confirm(question, what, action)

    async def stop(self, live: Live) -> None:
        if live.phase != "filtering" or live.overrun:
            self._spawn(self._send("stop"))
            return
        left = live.time_to_stop
        due = "not due yet" if left is None else f"due in {stopwatch(left)}"
        what = f"The stop is {due}. An ended cycle cannot be resumed."
        await self._confirm("End the cycle early?", what, "stop")

    async def close(self, live: Live) -> None:
        if live.interrupted:
            what = "It stays in the log, and cannot be resumed afterwards."
            await self._confirm("Close the interrupted cycle?", what, "close")
        else:
            self._refuse("There is no interrupted cycle.")

    async def shelve(self, live: Live) -> None:
        async def ask_how_long(code: str) -> None:
            send = partial(self._send, "shelve", text=code)
            await self._ask(Choice("For how long?", _SHELF_TIMES), send)

        if alarms := {alarm.code: alarm.text for alarm in live.alarms}:
            await self._ask(Choice("Shelve which alarm?", alarms), ask_how_long)
        else:
            self._refuse("There is no alarm to shelve.")

    async def set_flux(self, live: Live) -> None:
        unit = live.rig.units.flux
        prompt = _quantity("Flux β₀", live.recipe.beta0, unit, units.FLUX)
        await self._ask(prompt, partial(self._set, "set-flux", "β₀", unit))

    async def set_pressure(self, live: Live, then_mode: str | None = None) -> None:
        async def send(value: float) -> None:
            if await self._set("set-pressure", "The pressure drop", unit, value) and then_mode:
                await self._change_mode(then_mode)

        unit = live.rig.units.pressure
        await self._ask(
            _quantity("Pressure drop", live.recipe.pressure, unit, units.PRESSURE), send
        )

    async def set_valve(self, live: Live) -> None:
        unit = live.rig.units.fraction
        prompt = _quantity("Valve opening", live.outputs.valve, unit, units.FRACTION)
        await self._ask(prompt, partial(self._set, "set-valve", "The valve", unit))

    async def set_mode(self, live: Live) -> None:
        async def chosen(mode: str) -> None:
            if mode == "constant-pressure" and live.recipe.pressure is None:
                await self.set_pressure(live, mode)
            else:
                await self._change_mode(mode)

        options = {mode: f"{mode:<19}{meaning}" for mode, meaning in _MODES.items()}
        await self._ask(Choice("Which mode?", options, live.recipe.mode), chosen)

    async def note(self, live: Live, draft: str = "") -> None:
        async def send(text: str) -> None:
            if text and not await self._send("note", text=text, done="The note is logged."):
                await self.note(live, text)  # so that it need not be typed again

        await self._ask(Prompt("Add a note to the run", "", str.strip, draft), send)

    async def _change_mode(self, mode: str) -> None:
        await self._send("set-mode", text=mode, done=f"The mode is {mode}.")

    async def _set(self, action: str, name: str, unit: Unit, value: float) -> bool:
        return await self._send(action, value, done=f"{name} is set to {unit.text(value)}.")

    async def _confirm(self, question: str, explanation: str, action: str) -> None:
        await self._ask(Confirm(question, explanation), lambda _: self._send(action))

    async def _ask(
        self, dialog: Dialog[_Answer], then: Callable[[_Answer], Awaitable[object]]
    ) -> None:
        def answered(answer: _Answer | None) -> None:
            if answer is not None:
                self._spawn(then(answer))

        await self._app.push_screen(dialog, answered)

    def _spawn(self, work: Awaitable[object]) -> None:
        self._app.run_worker(work)


def _quantity(name: str, now: float | None, unit: Unit, kind: units.Kind) -> Prompt[float]:
    def read(text: str) -> float:
        typed = f"{text} {unit.label}" if _BARE_NUMBER.fullmatch(text) else text
        return units.parse_amount(typed, kind, zero_allowed=kind is units.FRACTION)

    present = "Not set yet" if now is None else f"Now {unit.text(now)}"
    return Prompt(name, f"{present}. A number alone is in {unit.label}.", read)
