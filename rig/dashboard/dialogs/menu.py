"""One of a list."""

from collections.abc import Mapping
from typing import TypeVar

from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import OptionList

from rig.dashboard.dialogs.dialog import Dialog

_Answer = TypeVar("_Answer")


class Menu(Dialog[_Answer]):
    HINT = "↑ ↓ Move   Enter Choose   Esc Cancel"

    def __init__(
        self, question: str, options: Mapping[_Answer, str], current: _Answer | None = None
    ) -> None:
        super().__init__(question)
        self._answers = list(options)
        self._labels = list(options.values())
        self._first = self._answers.index(current) if current in self._answers else 0

    def body(self) -> ComposeResult:
        options = OptionList(*map(Content, self._labels), compact=True)
        options.highlighted = self._first
        yield options

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.is_active:
            self.dismiss(self._answers[event.option_index])
