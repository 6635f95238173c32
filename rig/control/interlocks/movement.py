"""How a reading changes: how often it is refreshed, and whether it has frozen."""

import math
from collections import deque
from typing import NamedTuple

_UNKNOWN_REFRESH = 10.0  # s: the slowest meters that are sold for process lines
_SLOWEST_REFRESH = 30.0
_REMEMBERED = 20
_FEWEST_TURNS = _FEWEST_STRIDES = 3
# Times its longest recent pause. A noisy reading pauses for so long once in 10¹⁰ readings.
_TOO_STILL = 15


class _Change(NamedTuple):
    after: float
    step: float
    is_noise: bool


class Movement:
    def __init__(self) -> None:
        self._value: float | None = None
        self._changed_at: float | None = None
        self._changes: deque[_Change] = deque(maxlen=_REMEMBERED)
        self._step, self._resolution = 0.0, math.inf
        self._has_repeated = self._has_stood = False
        """`_has_stood`: before its last change."""
        self.still_for = 0.0
        self.refresh = _UNKNOWN_REFRESH
        """How long the instrument takes to show a change."""

    def add(self, time: float, elapsed: float, value: float) -> None:
        last, self._value = self._value, value
        if last is None or value == last:
            self.still_for += elapsed
            self._has_repeated = last is not None
            return
        self._has_stood = self._has_repeated
        earlier, self._step = self._step, value - last
        self._resolution = min(self._resolution, abs(self._step))
        if self._changed_at is not None:
            is_wide = self._is_wide(earlier) and self._is_wide(self._step)
            after = time - self._changed_at
            self._changes.append(_Change(after, self._step, is_wide and earlier * self._step < 0))
            self.refresh = min(_SLOWEST_REFRESH, *(change.after for change in self._changes))
        self._changed_at, self.still_for = time, 0.0

    @property
    def has_lost_its_noise(self) -> bool:
        return self._is_too_still and sum(c.is_noise for c in self._changes) >= _FEWEST_TURNS

    @property
    def has_stopped_dead(self) -> bool:
        """After a long rise, or in mid-stride. A reading that settles takes ever smaller steps."""
        steps = [change.step for change in self._changes] if self._is_too_still else []
        was_rising = len(steps) == _REMEMBERED and min(steps) > 0
        strides = sum(map(self._is_wide, steps[-_FEWEST_STRIDES:]))
        return was_rising or strides == _FEWEST_STRIDES

    @property
    def has_stopped_in_a_climb(self) -> bool:
        """In mid-stride and upward, as no loop brings a pressure to rest."""
        steps = [change.step for change in self._changes][-_FEWEST_STRIDES:]
        return self.has_stopped_dead and all(map(self._is_wide, steps)) and sum(steps) > 0

    @property
    def stands_for_the_first_time(self) -> bool:
        """A coarse gauge repeats itself at rest. So this is a fine one, its noise not yet known."""
        return self._is_too_still and not self._has_stood and len(self._changes) > _FEWEST_STRIDES

    @property
    def unseen_rise(self) -> float:
        """Since it last changed, had it gone on as before."""
        span = sum(change.after for change in self._changes)
        return span and self.still_for * sum(change.step for change in self._changes) / span

    def _is_wide(self, step: float) -> bool:
        """A last digit that flickers is no noise: it rests as soon as the value is mid-digit."""
        return abs(step) > 1.5 * self._resolution

    @property
    def _is_too_still(self) -> bool:
        return self.still_for > _TOO_STILL * max((c.after for c in self._changes), default=math.inf)
