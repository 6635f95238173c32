"""One signal's course: its value, its resolution, how often it refreshes, and if it has frozen."""

import math
from collections import deque
from typing import NamedTuple

SLOWEST_REFRESH = 30.0
"""Seconds for which a sound instrument may repeat a reading that is out of date."""
USUAL_SLOW_REFRESH = 10.0
"""Of the slowest meters that are sold for process lines. It is assumed until one is seen."""

_REMEMBERED = 20  # changes
_FEWEST_TURNS = 3  # up and down, to know that a reading is noisy
_PLAINLY_NOISY = 8  # turns among those changes: more than a loop that hunts makes
_FEWEST_STRIDES = 3  # wide steps in a row, to know that it was on the move
_TOO_STILL = 15  # times its longest recent pause. Noise pauses for so long once in 10¹⁰ readings
_FLICKER = 1.5  # times the resolution. A last digit that flickers rests once it is mid-digit


class _Change(NamedTuple):
    after: float
    step: float
    is_noise: bool


class SignalTracker:
    def __init__(self) -> None:
        self.value: float | None = None
        """The last good one."""
        self.resolution = math.inf
        self.still_for = 0.0
        self.refresh = USUAL_SLOW_REFRESH
        """How long the instrument takes to show a change."""
        self.last_interval = 0.0
        """Between its last two changes."""
        self.changed_at: float | None = None
        self._changes: deque[_Change] = deque(maxlen=_REMEMBERED)
        self._step = 0.0
        self._was_noisy = False
        self._has_repeated = False
        self._repeated_before_last_change = False

    def add(self, time: float, elapsed: float, value: float) -> None:
        last = self.value
        self.value = value
        if last is None or value == last:
            self.still_for += elapsed
            self._has_repeated = last is not None
            return
        self._repeated_before_last_change = self._has_repeated
        earlier = self._step
        self._step = value - last
        self.resolution = min(self.resolution, abs(self._step))
        if self.changed_at is not None:
            self.last_interval = time - self.changed_at
            has_turned = earlier * self._step < 0
            is_noise = has_turned and self._is_wide(earlier) and self._is_wide(self._step)
            self._changes.append(_Change(self.last_interval, self._step, is_noise))
            if is_noise and not self._was_noisy:
                self._was_noisy = self._turns() >= _PLAINLY_NOISY
            self.refresh = min(SLOWEST_REFRESH, *(change.after for change in self._changes))
        self.changed_at = time
        self.still_for = 0.0

    @property
    def is_too_still(self) -> bool:
        """For its own recent habits. A coarse reading that has settled is so too."""
        if self.still_for <= _TOO_STILL * self.last_interval or not self._changes:
            return False
        return self.still_for > _TOO_STILL * max(change.after for change in self._changes)

    @property
    def has_lost_its_noise(self) -> bool:
        """A steep climb hides the noise, but does not end in mid-stride."""
        if not self.is_too_still:
            return False
        was_hidden = self._was_noisy and self._last_strides() is not None
        return was_hidden or self._turns() >= _FEWEST_TURNS

    @property
    def has_stopped_moving(self) -> bool:
        """After it had changed many times, at short intervals."""
        return len(self._changes) == _REMEMBERED and self.is_too_still

    @property
    def has_stopped_dead(self) -> bool:
        """After a long rise, or in mid-stride. A reading that settles takes ever smaller steps."""
        if not self.is_too_still:
            return False
        steps = [change.step for change in self._changes]
        was_rising = len(steps) == _REMEMBERED and min(steps) > 0
        return was_rising or self._last_strides() is not None

    @property
    def has_stopped_in_a_climb(self) -> bool:
        """In mid-stride and upward, as no loop brings a pressure to rest."""
        return self.is_too_still and (self._last_strides() or 0.0) > 0

    @property
    def stands_for_the_first_time(self) -> bool:
        """A coarse gauge repeats itself at rest. So this is a fine one, its noise not yet known."""
        is_fine = not self._repeated_before_last_change and len(self._changes) > _FEWEST_STRIDES
        return is_fine and self.is_too_still

    @property
    def unseen_rise(self) -> float:
        """Since it last changed, had it gone on as before."""
        span = sum(change.after for change in self._changes)
        return span and self.still_for * sum(change.step for change in self._changes) / span

    def _turns(self) -> int:
        return sum(change.is_noise for change in self._changes)

    def _last_strides(self) -> float | None:
        """The sum of its last few steps, if all were wide."""
        steps = [change.step for change in self._changes][-_FEWEST_STRIDES:]
        return sum(steps) if sum(map(self._is_wide, steps)) == _FEWEST_STRIDES else None

    def _is_wide(self, step: float) -> bool:
        return abs(step) > _FLICKER * self.resolution
