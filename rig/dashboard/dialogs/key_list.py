"""All the keys."""

from collections.abc import Iterable
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Grid
from textual.content import Content
from textual.widgets import Label

from rig.dashboard.dialogs.dialog import Dialog


class KeyList(Dialog[None]):
    BINDINGS: ClassVar = [("question_mark,q,enter", "dismiss(None)")]
    HINT = "Esc Close"

    def __init__(self, keys: Iterable[Binding]) -> None:
        super().__init__("Keys")
        self._keys = [key for key in keys if key.description]

    def body(self) -> ComposeResult:
        with Grid():
            for key in self._keys:
                shown = f"{key.key_display or key.key:>6}  "
                yield Label(Content.assemble((shown, "bold"), key.description))
