"""Takes a client's edits, and adds the board to the answers that show it."""

from collections.abc import Mapping
from typing import Any

from rig.service.answers import Answers
from rig.service.board import BoardKeeper


class Desk:
    def __init__(self, answers: Answers, board: BoardKeeper) -> None:
        self._answers = answers
        self._board = board

    def answer(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """Called on a client's thread."""
        if "edit" in request:
            return {"refusal": self._edit(request)}
        match request["ask"]:
            case "live":
                return self._answers.answer(request) | {"board": self._board.board.model_dump()}
            case "status":
                return self._answers.answer(request) | self._board_status()
        return self._answers.answer(request)

    def _edit(self, request: Mapping[str, Any]) -> str | None:
        match request["edit"]:
            case "annotate":
                return self._answers.runs.annotate(int(request["run"]), request["edits"])
            case "shift-note":
                return self._board.set_note(str(request["text"]))
            case "series":
                pressures = [float(pressure) for pressure in request["pressures"]]
                return self._board.set_series(pressures, int(request["repeats"]))
        raise ValueError(f"unknown edit {request['edit']!r}")

    def _board_status(self) -> dict[str, Any]:
        board = self._board.board
        series = {"pressures_pa": board.series, "done": board.series_done}
        return {"shift_note": board.shift_note or None, "series": series if board.series else None}
