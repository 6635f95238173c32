"""Sees the moment at which a press's chambers are full, or a Nutsche's liquid is out.

While cake forms at a pressure that holds or rises, flow times filtrate never falls, whatever the
cake's compressibility and the cloth's resistance. That product is called the pace here. When there
is no more room for cake it falls, and within little more filtrate. A cloth that blinds, or a slurry
that thickens, takes it down far more slowly.
"""

import itertools
import math
import statistics
from collections import deque
from typing import NamedTuple

_BLOCK = 0.015  # of the time so far
_KEPT_BLOCKS = 120
_FALLEN = 0.88  # of the pace within the last tenth of the filtrate
_LATELY = 0.9
_HALVED = 0.5  # of the best pace: however slowly it came to this, no cake is forming
_ONSET = 0.97
_NOISE_SIGMAS = 4.0
_CONFIRMING_BLOCKS = 3
# A flow that all but stops may be a shut outlet, so it must stay low for longer.
_COLLAPSED = 0.15
_BLOCKS_IF_COLLAPSED = 8
# A rise of pressure squeezes the cake, which gives a rush for up to a quarter of the time so far.
_RAISED = 1.1
_RUSH_SINCE = 0.75
_PRESSURE_OFF = 0.25  # of the highest
_GREW_AGAIN = 1.25  # times the filtrate at which it seemed full


class _Block(NamedTuple):
    time: float
    volume: float
    drop: float
    pace: float
    pace_at_best: float
    """What the pace could be, at most, at the highest pressure so far."""
    sure_pace: float
    """Without noise, and without the rush after a rise of pressure."""


class Full(NamedTuple):
    time: float
    volume: float
    pace: float


class FillWatch:
    def __init__(self, least_volume: float, least_fall: float = 0.0) -> None:
        """It cannot be full below `least_volume`.

        `least_fall` is the share of its pace that the flow must lose, if more than the usual.
        """
        self._least_volume = least_volume
        self.likely_volume = 0.0
        """Below this it takes a deeper fall, and a flow that just stops is a blocked line."""
        self._fallen = min(_FALLEN, 1 - least_fall)
        self._blocks: deque[_Block] = deque(maxlen=_KEPT_BLOCKS)
        self._time = self._began = self._began_volume = self._impulse = 0.0
        self._highest_drop = self._best_pace = 0.0
        self.full: Full | None = None

    @property
    def pace(self) -> float:
        """While the cake formed."""
        if self.full:
            return self.full.pace
        latest = list(self._blocks)[-5:]
        return statistics.median(block.pace for block in latest) if latest else 0.0

    @property
    def drop(self) -> float | None:
        return self._blocks[-1].drop if self._blocks else None

    def add(self, time: float, volume: float, drop: float) -> None:
        """The feed's time and filtrate so far. Without a gauge, any constant will do for `drop`."""
        self._impulse += drop * (time - self._time)
        self._time, span = time, time - self._began
        if span <= _BLOCK * time:
            return
        mean_drop = self._impulse / span
        pace = (volume**2 - self._began_volume**2) / (2 * span)
        self._began = time
        self._began_volume = volume
        self._impulse = 0.0
        if volume <= 0 or mean_drop <= _PRESSURE_OFF * self._highest_drop:
            return
        before = [block.drop for block in itertools.islice(reversed(self._blocks), 2)]
        self._highest_drop = max(self._highest_drop, min([mean_drop, *before]))
        at_best = pace * max(self._highest_drop / mean_drop, 1.0)
        sure = self._sure_pace(time, mean_drop, pace)
        self._blocks.append(_Block(time, volume, mean_drop, pace, at_best, sure))
        self._best_pace = max(self._best_pace, sure)
        if self.full is None:
            self.full = self._find_full() if volume >= self._least_volume else None
        elif volume > _GREW_AGAIN * self.full.volume and sure > self.full.pace:
            self.full = None

    def _sure_pace(self, time: float, drop: float, pace: float) -> float:
        blocks = self._blocks
        if len(blocks) < 2:
            return 0.0
        smooth = statistics.median((blocks[-2].pace, blocks[-1].pace, pace))
        earlier = next((b for b in reversed(blocks) if b.time <= _RUSH_SINCE * time), blocks[0])
        return min(smooth, earlier.pace) if drop > _RAISED * earlier.drop else smooth

    def _find_full(self) -> Full | None:
        if self._blocks[-1].pace_at_best >= self._fallen * self._best_pace:
            return None
        blocks = list(self._blocks)
        volume = blocks[-1].volume
        # One block more, so that a press which fills between two rows has one from before.
        first = max(next(i for i, b in enumerate(blocks) if b.volume >= _LATELY * volume) - 1, 0)
        recent_pace = max(block.sure_pace for block in blocks[first:])
        limit = _HALVED * self._best_pace if self._fallen > _HALVED else 0.0
        if volume >= self.likely_volume or self._fallen <= _HALVED:
            fallen = min(self._fallen, math.exp(-_NOISE_SIGMAS * _noise(blocks)))
            limit = max(limit, fallen * recent_pace)
        is_collapsed = blocks[-2].pace_at_best < _COLLAPSED * recent_pace
        if is_collapsed and volume < self.likely_volume:
            return None
        needed = _BLOCKS_IF_COLLAPSED if is_collapsed and self._fallen > _HALVED else 0
        needed = max(needed, _CONFIRMING_BLOCKS)
        if len(blocks) < 2 * needed or any(b.pace_at_best >= limit for b in blocks[-needed:]):
            return None
        return _onset(blocks)


def _noise(blocks: list[_Block]) -> float:
    """Of one block's pace, as a share, from how far each lies off the line of its neighbours."""
    paces = [block.pace for block in blocks[-40:]]
    bends = [
        abs(before - 2 * pace + after) / pace
        for before, pace, after in zip(paces, paces[1:], paces[2:], strict=False)
        if pace > 0
    ]
    return statistics.median(bends) / (0.675 * math.sqrt(6)) if bends else 0.0


def _onset(blocks: list[_Block]) -> Full:
    """The last moment at which the pace was still near its recent best."""
    first = next(i for i, b in enumerate(blocks) if b.volume >= 0.8 * blocks[-1].volume)
    recent = blocks[max(first - 1, 0) :]
    paces = sorted(block.pace for block in recent)
    pace = paces[-min(3, (len(paces) + 3) // 4)]  # the very best are noise
    last = next(block for block in reversed(recent) if block.pace >= _ONSET * pace)
    return Full(last.time, last.volume, pace)
