"""What each command key asks, and what it then sends."""

import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeVar

from textual.app import App

from rig import units
from rig.dashboard.dialogs.confirm import Confirm
from rig.dashboard.dialogs.dialog import Dialog
from rig.dashboard.dialogs.menu import Menu
from rig.dashboard.dialogs.prompt import Prompt
from rig.dashboard.formats import stopwatch
from rig.dashboard.sender import Sender
from rig.service.messages import Live, ShownUnit
from rig.text.words import cycles_text, supply_name

_Answer = TypeVar("_Answer")

_AT_REST = ("idle", "paused", "cleaning")
_MODES = {
    "constant-rate": "hold the flux at β₀",
    "fixed-valve": "trim to β₀, then leave the {}",
    "constant-pressure": "hold the pressure drop",
    "manual": "set the {} by hand",
}
_BY_HAND = {"valve": "Valve opening", "speed": "Pump speed", "regulator": "Regulator's setpoint"}
_RESUME_OR_START = {
    "resume": "Resume it: its cake is still in place",
    "start": "Begin a new cycle: the filter has been cleaned",
}
_STOP_OR_NEXT = {
    "stop": "The cycle: switch everything off",
    "next": "Only this step: begin the next",
}
_SHELF_TIMES = {900.0: "15 minutes", 3600.0: "1 hour", 28800.0: "8 hours", 0.0: "Off the shelf"}
_DOSE = ShownUnit(label="g/hL", gain=0.01, decimals=0)
BARE_NUMBER = re.compile(r"[-+\d.,eE\s]*\d[.\s]*")


class KeyCommands:
    """A method returns once its dialog is open, so that keys typed ahead land in the dialog."""

    def __init__(self, app: App[Any], sender: Sender) -> None:
        self._app = app
        self._send = sender.send
        self._refuse = sender.refuse
        self._sender = sender

    async def start(self, live: Live) -> None:
        if live.rig.observed:
            what = "Time and filtrate are counted from now. Nothing is started."
            await self._confirm("Mark the start of a cycle?", what, "start")
            return
        if live.phase not in _AT_REST:
            # Refused here: if the cycle ended just then, the service would start the pump unasked.
            advice = " Reset first, with r." if live.phase == "tripped" else ""
            self._refuse(f"Cannot start while {live.phase}.{advice}")
            return
        if live.can_resume:
            confirm = partial(self._confirm, "Start now?", _what_will_run(live))
            await self._ask(Menu("The last cycle was cut short", _RESUME_OR_START), confirm)
            return
        action = "start"
        question = "Start a cycle?"
        if live.interrupted:
            action = "resume"
            question = "Resume the interrupted cycle?"
        elif live.phase == "paused":
            action = "resume"
            question = "Go on filtering?"
        await self._confirm(question, _what_will_run(live), action)

    async def stop(self, live: Live) -> None:
        if live.rig.observed and live.time is not None:
            what = "The run is closed in the log. The rig itself is not stopped."
            await self._confirm("Mark the end of the cycle?", what, "stop")
            return
        runs_steps = not live.rig.observed and live.readings.get("step")
        if runs_steps and live.phase != "paused":
            is_due = live.overrun or (live.progress and live.progress.end_now)
            menu = Menu("End what?", _STOP_OR_NEXT, "next" if is_due else "stop")
            await self._ask(menu, self._send)
            return
        if live.phase not in ("filling", "filtering") or live.overrun:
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
            await self._ask(Menu("For how long?", _SHELF_TIMES), send)

        if alarms := {alarm.code: alarm.text for alarm in live.alarms}:
            await self._ask(Menu("Shelve which alarm?", alarms), ask_how_long)
        else:
            self._refuse("There is no alarm to shelve.")

    async def set_flux(self, live: Live, then_mode: str | None = None) -> None:
        if self._can_adjust(live):
            unit = live.rig.units.flux
            prompt = _quantity("Flux β₀", live.recipe.beta0, unit, units.FLUX)
            await self._ask(prompt, partial(self._set, "set-flux", "β₀", unit, then_mode))

    async def set_pressure(self, live: Live, then_mode: str | None = None) -> None:
        if not live.has_gauge or self._can_adjust(live):
            unit = live.rig.units.pressure
            name = "The pressure drop"
            prompt = _quantity("Pressure drop", live.recipe.pressure, unit, units.PRESSURE)
            await self._ask(prompt, partial(self._set, "set-pressure", name, unit, then_mode))

    async def set_dose(self, live: Live) -> None:
        if live.recipe.dose is None:
            self._refuse("This rig's file has no body feed.")
        else:
            prompt = _quantity("Dose", live.recipe.dose, _DOSE, units.CONCENTRATION)
            await self._ask(prompt, partial(self._set, "set-dose", "The dose", _DOSE, None))

    async def set_by_hand(self, live: Live) -> None:
        if self._can_adjust(live) and (name := live.rig.actuator):
            unit = live.rig.units.fraction
            kind = units.FRACTION
            if name == "regulator":
                unit = live.rig.units.pressure
                kind = units.PRESSURE
            prompt = _quantity(_BY_HAND[name], live.outputs.get(name), unit, kind, zero=True)
            await self._ask(prompt, partial(self._set, f"set-{name}", f"The {name}", unit, None))

    async def set_mode(self, live: Live) -> None:
        async def chosen(mode: str) -> None:
            if mode == "constant-pressure" and live.recipe.pressure is None:
                await self.set_pressure(live, mode)
            elif mode in ("constant-rate", "fixed-valve") and live.recipe.beta0 is None:
                await self.set_flux(live, mode)
            else:
                await self._change_mode(mode)

        if self._can_adjust(live):
            rig = live.rig
            options = {mode: f"{mode:<19}{_MODES[mode].format(rig.actuator)}" for mode in rig.modes}
            await self._ask(Menu("Which mode?", options, live.recipe.mode), chosen)

    async def set_product(self, live: Live) -> None:
        async def send(name: str) -> None:
            await self._send("set-product", text=name, done=f"The product is {name or 'unnamed'}.")

        what = "Each product has its own memory of earlier cycles. An open cycle counts for it."
        await self._ask(Prompt("Which product?", what, str.strip, live.product), send)

    async def forget(self, live: Live) -> None:
        whose = f" of {live.product}" if live.product else ""
        what = (
            f"The memory holds {cycles_text(live.cycles_in_memory)}. Clearing it cannot be undone,"
            " and the forecast starts afresh. The runs stay in the log."
        )
        dialog = Confirm(f"Forget the earlier cycles{whose}?", what)
        await self._ask(dialog, lambda _: self._send("forget", done="The memory is cleared."))

    async def note(self, live: Live, draft: str = "") -> None:
        which = "last run" if live.time is None else "run"

        async def send(text: str) -> None:
            if text and not await self._send("note", text=text, done="The note is logged."):
                await self.note(live, text)  # so that it need not be typed again

        await self._ask(Prompt(f"Add a note to the {which}", "", str.strip, draft), send)

    async def _change_mode(self, mode: str) -> None:
        await self._send("set-mode", text=mode, done=f"The mode is {mode}.")

    def _can_adjust(self, live: Live) -> bool:
        if live.rig.observed:
            self._refuse("This rig is only observed; use its own controls.")
        elif live.rig.actuator is None:
            self._refuse(f"This rig only switches its {supply_name(live.rig.supply)} on and off.")
        return live.rig.actuator is not None

    async def _set(
        self, action: str, name: str, unit: ShownUnit, then_mode: str | None, value: float
    ) -> None:
        done = await self._send(action, value, done=f"{name} is set to {unit.text(value)}.")
        if done and then_mode:
            await self._change_mode(then_mode)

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


def _what_will_run(live: Live) -> str:
    rig = live.rig
    recipe = live.recipe
    supply = supply_name(rig.supply)
    starts = "The pump will run" if supply == "pump" else f"The {supply} will open"
    if rig.actuator is None:
        return f"{starts}."
    if recipe.mode == "constant-pressure" and recipe.pressure:
        return f"{starts}, in {recipe.mode} mode at {rig.units.pressure.text(recipe.pressure)}."
    flux = f" with β₀ at {rig.units.flux.text(recipe.beta0)}" if recipe.beta0 else ""
    return f"{starts}, in {recipe.mode} mode{flux}."


def _quantity(
    name: str, now: float | None, unit: ShownUnit, kind: units.Kind, *, zero: bool = False
) -> Prompt[float]:
    def read(text: str) -> float:
        typed = f"{text} {unit.label}" if BARE_NUMBER.fullmatch(text) else text
        return units.parse_amount(typed, kind, zero_allowed=zero)

    present = "Not set yet" if now is None else f"Now {unit.text(now)}"
    return Prompt(name, f"{present}. A number alone is in {unit.label}.", read)
