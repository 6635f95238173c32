"""The frame of every dialog."""

from typing import ClassVar, Protocol, TypeVar, cast

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Label

from rig.dashboard.view import View

_Answer = TypeVar("_Answer")


class Viewer(Protocol):
    view: View


class Dialog(ModalScreen[_Answer | None]):
    """Answers None when it is cancelled."""

    BINDINGS: ClassVar = [Binding("escape", "dismiss(None)", priority=True)]
    HINT: ClassVar[str]

    def __init__(self, question: str, explanation: str = "") -> None:
        super().__init__()
        self._question = question
        self._explanation = explanation

    def compose(self) -> ComposeResult:
        with Vertical(classes="frame"):
            yield Label(self._question, markup=False, classes="question")
            if self._explanation:
                yield Label(self._explanation, markup=False)
            yield from self.body()
            yield Label(self.HINT + self._emergency_hint(), markup=False, classes="hint")

    def _emergency_hint(self) -> str:
        view = cast(Viewer, self.app).view
        return "" if view.live and view.live.rig.observed else "   ^E Emergency stop"

    def on_mount(self) -> None:
        """At once, where Textual would wait for the first layout and lose what is typed ahead."""
        self.set_focus(next(iter(self.query("Input, OptionList")), None))

    def body(self) -> ComposeResult:
        yield from ()
