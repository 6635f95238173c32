"""A typed answer."""

from collections.abc import Callable
from typing import TypeVar

from textual import work
from textual.app import ComposeResult
from textual.widgets import Input, Label

from rig.dashboard.dialogs.dialog import Dialog
from rig.dashboard.link import in_thread
from rig.errors import InputError
from rig.text import printable

_Answer = TypeVar("_Answer")

_LONGEST = 1000


class _PlainInput(Input):
    def replace(self, text: str, start: int, end: int) -> None:
        """Typing and pasting both come through here."""
        super().replace(printable(text), start, end)


class Prompt(Dialog[_Answer]):
    """Stays open, saying what is wrong, for as long as `read` raises InputError."""

    HINT = "Enter Send   Esc Cancel"

    def __init__(
        self, question: str, explanation: str, read: Callable[[str], _Answer], draft: str = ""
    ) -> None:
        super().__init__(question, explanation)
        self._read = read
        self._draft = draft

    def body(self) -> ComposeResult:
        yield _PlainInput(self._draft, max_length=_LONGEST, compact=True, select_on_focus=False)
        yield Label(markup=False, classes="problem")

    @work(exclusive=True)
    async def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            # Reading the first unit loads pint, and an emergency stop must not wait for that.
            answer = await in_thread(self._read, event.value)
        except InputError as error:
            self.query_one(".problem", Label).update(f"▲ {error}")
        else:
            if self.is_active:
                self.dismiss(answer)
