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

import numpy as np

_BLOCK = 0.015  # of the time so far: short beside the fall, and long enough to average a pump
_KEPT_BLOCKS = 120  # they reach back to a sixth of the time
# It is full once the pace is down to this share of its best since this share of the filtrate. The
# second is for chambers that fill one by one. Both are steeper than a cake that blinds can give.
_FALLS = ((0.88, 0.9), (0.8, 0.75))
_HALVED = 0.5  # of the best pace: however slowly it came to this, no cake is forming
_ONSET = 0.97  # of the best pace: the least fall that is clear of a block's noise
_ONSET_SINCE = 0.75  # of the filtrate, as for the slower fall
_BEND_BETWEEN = (0.6, 0.8, 1.0)  # shares of the filtrate
_STEEPER = 1.25  # either fall above makes it 1.6 or more
_NOISE_SIGMAS = 4.0
_CONFIRMING_BLOCKS = 3  # so that one dip of the pump is not enough
# A flow that all but stops may be a shut outlet, so it must stay low for longer.
_COLLAPSED = 0.15
_BLOCKS_IF_COLLAPSED = 8
# A rise of pressure squeezes the cake, which gives a rush for up to a quarter of the time so far.
_RAISED = 1.1
_RUSH_SINCE = 0.75
_PRESSURE_OFF = 0.25  # of the highest: the pump is paused
# It only seemed full if it goes on to so many times the filtrate, at this share of that pace.
# Packing alone gives less.
_GREW = ((1.25, 1.0), (1.6, 0.45))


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
        self._deepest = 1 - least_fall
        self._drains = self._deepest <= _HALVED
        """Its flow is expected to all but stop, as a Nutsche's does."""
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
        elif _has_grown_again(self.full, volume, sure):
            self.full = None
            self._best_pace = sure

    def _sure_pace(self, time: float, drop: float, pace: float) -> float:
        blocks = self._blocks
        if len(blocks) < 2:
            return 0.0
        smooth = statistics.median((blocks[-2].pace, blocks[-1].pace, pace))
        earlier = next((b for b in reversed(blocks) if b.time <= _RUSH_SINCE * time), blocks[0])
        return min(smooth, earlier.pace) if drop > _RAISED * earlier.drop else smooth

    def _find_full(self) -> Full | None:
        if self._blocks[-1].pace_at_best >= min(self._deepest, _FALLS[0][0]) * self._best_pace:
            return None
        blocks = list(self._blocks)
        is_likely = blocks[-1].volume >= self.likely_volume
        is_collapsed = blocks[-2].pace_at_best < _COLLAPSED * _best_since(blocks, _FALLS[0][1])
        if is_collapsed and not is_likely:
            return None
        limits = [] if self._drains else [_HALVED * self._best_pace]
        if is_likely or self._drains:
            deepest = min(self._deepest, math.exp(-_NOISE_SIGMAS * _noise(blocks)))
            limits += [min(share, deepest) * _best_since(blocks, since) for share, since in _FALLS]
        needed = _BLOCKS_IF_COLLAPSED if is_collapsed and not self._drains else _CONFIRMING_BLOCKS
        if len(blocks) < 2 * needed or any(b.pace_at_best >= max(limits) for b in blocks[-needed:]):
            return None
        return _onset(blocks) if self._drains or _bends_upward(blocks) else None


def _bends_upward(blocks: list[_Block]) -> bool:
    """Whether the resistance grows faster than it did.

    The pace also falls if too much was counted at the start, but the resistance then grows evenly.
    """
    volumes = np.array(_BEND_BETWEEN) * blocks[-1].volume
    flowing = [block for block in blocks if block.sure_pace > 0]
    if not flowing or flowing[0].volume > volumes[0]:
        return False
    paces = np.interp(volumes, [b.volume for b in flowing], [b.sure_pace for b in flowing])
    paces[-1] = max(blocks[-1].pace_at_best, _COLLAPSED * paces[1])
    before, lately = np.diff(volumes / paces) / np.diff(volumes)
    return bool(lately > _STEEPER * before)


def _has_grown_again(full: Full, volume: float, pace: float) -> bool:
    return any(volume > more * full.volume and pace > share * full.pace for more, share in _GREW)


def _since(blocks: list[_Block], share: float) -> list[_Block]:
    """From this share of the filtrate on, and one more: a press may fill between two rows."""
    first = next(i for i, block in enumerate(blocks) if block.volume >= share * blocks[-1].volume)
    return blocks[max(first - 1, 0) :]


def _best_since(blocks: list[_Block], share: float) -> float:
    return max(block.sure_pace for block in _since(blocks, share))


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
    recent = _since(blocks, _ONSET_SINCE)
    paces = sorted(block.pace for block in recent)
    pace = paces[-min(3, (len(paces) + 3) // 4)]  # the very best are noise
    last = next(block for block in reversed(recent) if block.pace >= _ONSET * pace)
    return Full(last.time, last.volume, pace)
