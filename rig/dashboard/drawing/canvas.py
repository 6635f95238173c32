"""A grid of braille cells, each two dots wide and four high."""

from collections.abc import Sequence

from rig.dashboard.drawing.lines import Line, Tone, joined

_BITS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))
_DOT_SPACING = 3


class Canvas:
    """Dots count from the top left."""

    def __init__(self, columns: int, rows: int) -> None:
        self._columns = columns
        self._rows = rows
        self._bits: dict[tuple[int, int], int] = {}
        self._cells: list[Line] = [[(" ", "plain")] * columns for _ in range(rows)]

    def trace(self, dots: Sequence[tuple[int, int | None]], tone: Tone, dotted: bool) -> None:
        """A line through the dots. A None breaks it, even when the gap is under a dot wide."""
        blank: set[int] = set()
        for x, y in dots:
            if y is None and x - 1 not in blank:
                blank.add(x)
        before = None
        for x, y in dots:
            if y is not None:
                x0, y0 = before or (x, y)
                steps = max(abs(x - x0), abs(y - y0), 1)
                for step in range(1, steps + 1):
                    column = round(x0 + (x - x0) * step / steps)
                    if column not in blank and not (dotted and column % _DOT_SPACING):
                        self._dot(column, round(y0 + (y - y0) * step / steps), tone)
            before = None if y is None else (x, y)

    def write(self, x: int, y: int, text: str, tone: Tone) -> None:
        """Text that starts at the cell holding this dot, moved left if it would not fit."""
        start = max(min(x // 2, self._columns - len(text)), 0)
        if 0 <= y // 4 < self._rows:
            for column, character in zip(range(start, self._columns), text, strict=False):
                self._cells[y // 4][column] = (character, tone)

    def lines(self) -> list[Line]:
        return [joined(row) for row in self._cells]

    def _dot(self, x: int, y: int, tone: Tone) -> None:
        column = x // 2
        row = y // 4
        if 0 <= column < self._columns and 0 <= row < self._rows:
            bits = self._bits[column, row] = self._bits.get((column, row), 0) | _BITS[x % 2][y % 4]
            self._cells[row][column] = (chr(0x2800 + bits), tone)
