"""Keeps a sticky valve from hunting.

A growing cake moves the valve one way only. A valve that sticks and then jumps passes its mark,
but the cake will bring the error back by itself. So the loop follows the cake closely and turns
against it only for a larger error, and each time that it does, it asks for more the next time.
"""

_WITH_CAKE = 0.001  # of the setpoint: about what a positioner resolves
_NARROWEST = 0.01  # against the cake: clear of the model's noise
_WIDEST = 0.12  # more than the stickiest valve jumps by
_NARROWING = 1 / 5000  # of the way back, in each period


class DeadBand:
    def __init__(self, width: float | None) -> None:
        """A stated `width` is kept. None has it learnt."""
        self._learnt = width is None
        self._width = _NARROWEST if width is None else width
        self._turned = False

    def lets_through(self, error: float) -> bool:
        """`error` is a share of the setpoint, positive the way that the cake drives it."""
        if self._learnt:
            self._width -= (self._width - _NARROWEST) * _NARROWING
        if self._turned:
            self._turned = error < -_NARROWEST / 2
        elif error < -self._width:
            self._turned = True
            if self._learnt:
                self._width = min(2 * self._width, _WIDEST)
        return self._turned or error > _WITH_CAKE
