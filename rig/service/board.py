"""What stands from one cycle to the next, and through a restart: a shift's note, and a series.

A client's thread leaves a change here, and the control thread takes it up in its next period.
"""

import queue
import time
from collections.abc import Callable, Sequence
from typing import Any

from pydantic import ValidationError
from sqlalchemy import Engine

from rig.control.setpoints import changed_recipe
from rig.control.settings import Settings
from rig.control.values import Action, Command, Event, Phase, Step
from rig.estimation.estimate import Finding
from rig.physics.process import Mode
from rig.service.messages import Board
from rig.storage import queries
from rig.storage.recorder import Recorder
from rig.storage.rows import event_row

_LONGEST_NOTE = 200  # three lines of a small screen
_MOST_RUNS = 200  # more than a lab makes in a week, so beyond it lies a slip


class BoardKeeper:
    """An observer. A series only sets the pressure: it never starts a run."""

    def __init__(self, settings: Settings, engine: Engine, recorder: Recorder) -> None:
        self._settings = settings
        self._recorder = recorder
        try:
            self.board = Board.model_validate(queries.standing(engine, "board") or {})
        except ValidationError:
            self.board = Board()
        self._changes: queue.SimpleQueue[tuple[dict[str, Any], str]] = queue.SimpleQueue()
        self._is_in_a_cycle = False
        self._must_set_pressure = self.board.next_pressure is not None

    def attach(self, submit: Callable[[Command], object]) -> None:
        self._submit = submit

    def set_note(self, text: str) -> str | None:
        """None, or why it is refused. An empty note clears the last."""
        text = " ".join(text.encode(errors="replace").decode().split())
        if len(text) > _LONGEST_NOTE:
            return f"a note for the next shift has at most {_LONGEST_NOTE} characters"
        what = f"Note for the next shift: {text}" if text else "The shift's note was cleared"
        self._changes.put(({"shift_note": text}, what))
        return None

    def set_series(self, pressures: Sequence[float], repeats: int) -> str | None:
        """None, or why it is refused. No pressures end the series."""
        settings = self._settings
        if pressures and self._is_in_a_cycle:
            return "a cycle is open; begin a series between cycles"
        if repeats < 1 or len(pressures) * repeats > _MOST_RUNS:
            return f"a series has from 1 to {_MOST_RUNS} runs"
        for pressure in pressures:
            command = Command(Action.SET_PRESSURE, pressure)
            if isinstance(refusal := changed_recipe(settings.recipe, command, settings), str):
                return f"{settings.show('pressure', pressure)}: {refusal}"
        # In rounds, so that a slurry that ages does not pass for an effect of the pressure.
        runs = [*pressures] * repeats
        shown = ", ".join(settings.show("pressure", pressure) for pressure in pressures)
        what = f"A series of {len(runs)} runs at {shown}" if runs else "The series was ended"
        self._changes.put(({"series": runs, "series_done": 0}, what))
        return None

    def observe(self, step: Step) -> None:
        while not self._changes.empty():
            self._change(*self._changes.get())
        is_open = step.cycle_time is not None and not step.cycle_ended
        self._is_in_a_cycle = is_open or step.interrupted
        planned = self.board.next_pressure
        if planned and step.cycle_ended and step.phase is not Phase.TRIPPED:
            self._must_set_pressure = True
            if step.recipe.pressure == planned and step.estimate and step.estimate.volume > 0:
                done = self.board.series_done + 1
                count = len(self.board.series)
                self._change({"series_done": done}, f"The series has made {done} of {count} runs")
        if self._must_set_pressure and not self._is_in_a_cycle and step.phase is not Phase.WASH:
            self._set_pressure(step)

    def faults(self) -> list[Finding]:
        return []

    def _change(self, changes: dict[str, Any], what: str) -> None:
        self.board = self.board.model_copy(update=changes)
        self._must_set_pressure |= "series" in changes
        self._recorder.keep("board", self.board.model_dump())
        self._recorder.add(event_row(Event("operator", "board", what), time.time()))

    def _set_pressure(self, step: Step) -> None:
        self._must_set_pressure = False
        if (pressure := self.board.next_pressure) is None:
            return
        self._submit(Command(Action.SET_PRESSURE, pressure))
        if self._settings.actuator and step.recipe.mode is not Mode.CONSTANT_PRESSURE:
            self._submit(Command(Action.SET_MODE, text=Mode.CONSTANT_PRESSURE))
