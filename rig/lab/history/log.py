"""A rig's readings as one table, which may have come from several files."""

from bisect import bisect
from dataclasses import dataclass
from pathlib import Path

from rig.lab.arrays import Array
from rig.lab.tables.reader import errors_naming
from rig.lab.tables.table import DataTable
from rig.signals import FLOW_SIGNALS


@dataclass(frozen=True)
class Piece:
    """One file's part of a log."""

    path: Path
    table: DataTable
    """Without its values."""
    began: float
    offset: float = 0.0
    """From the file's times to the log's."""


@dataclass
class Log:
    table: DataTable
    pieces: list[Piece]
    notes: list[str]
    """Each begins with its file's name."""
    stated_pressure: float | None = None
    """The constant drop that a flag or the table's notes give, if the log has no gauge."""

    @property
    def time(self) -> Array:
        return self.table.values["time"]

    @property
    def is_dated(self) -> bool:
        return bool(self.table.first_days)

    @property
    def has_known_dates(self) -> bool:
        """False also while 01/02/2024 may be either of two days."""
        return len(self.table.first_days or ()) == 1

    @property
    def is_own_export(self) -> bool:
        """As `rig export` writes one run."""
        headings = [column.heading for column in self.table.columns.values()]
        names = {heading.partition(" (")[0] for heading in headings}
        return "time (s)" in headings and not names.isdisjoint(FLOW_SIGNALS)

    def place(self, time: float, row: int) -> str:
        """For a message."""
        piece = self._piece_at(time)
        when = piece.table.time_text(time - piece.offset)
        return f"{piece.path}, row {self.table.rows[row]} ({when})"

    def path_at(self, time: float) -> Path:
        return self._piece_at(time).path

    def timestamp(self, time: float) -> float | None:
        piece = self._piece_at(time)
        with errors_naming(piece.path):
            return piece.table.timestamp(time - piece.offset)

    def _piece_at(self, time: float) -> Piece:
        return self.pieces[bisect([piece.began for piece in self.pieces[1:]], time)]
