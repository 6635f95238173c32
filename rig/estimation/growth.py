"""The ways in which a cake's growth may depart from its expected course.

The departure is a logarithm, stated at a knot in each block and at some more ahead. The figures
were calibrated on measured runs and on simulated ones together.
"""

import math
from dataclasses import dataclass

import numpy as np

from rig.estimation.course import Course
from rig.physics.resistance import Array

_AHEAD = np.linspace(0, 1, 15) ** 1.6  # from the last block on, closest where it matters most
KNOTS_AHEAD = len(_AHEAD)

# Distances are in the logarithm of the throughput plus an origin. Origins and lengths are shares of
# the throughput so far, or of the remembered one.
_ORIGIN = 0.2  # so that the first layers are not endlessly far from the rest
_BEND_DISTANCE = 1.2  # a bend lasts while the throughput about trebles
_WANDER_LENGTH = 0.1  # a feed wanders some ten times in a cycle
_START_ORIGIN = 0.01  # the start bends on a far finer scale than the rest
_START_LENGTH = 0.15  # a cake's first layers are unlike the rest

# What no reading so far can show: a change soon, and a drift for each unit of distance.
_SOON = 0.13
_SOON_DISTANCE = 0.05  # over which that change comes
_DRIFT = 0.2
_FORESEEN = 0.4  # what is left of these where earlier cycles have been


@dataclass(frozen=True)
class Turn:
    """A steady turn in the growth, for each unit of distance ahead."""

    up: float
    down: float
    """Standard deviations on each side."""
    lean: float
    """The mean, for readings that are not a textbook's."""

    def drawn(self, draws: Array, bend: float) -> Array:
        lean = self.lean * np.interp(bend, (_TEXTBOOK_BEND, _REAL_BEND), (0.0, 1.0))
        return np.asarray(lean + draws * np.where(draws > 0, self.up, self.down))


# At a steady drop, measured deposits nearly all level off as the flux falls, and one that has
# begun to may stop growing. One that steepens is blocking pores, which feeds on itself. A rising
# drop presses fines into the cake.
_LEVELLING = Turn(up=0.2, down=0.45, lean=-0.3)
_FADING = Turn(up=0.2, down=2.0, lean=-0.3)
_BLOCKING = Turn(up=0.45, down=0.3, lean=0.25)
_PRESSED = Turn(up=0.15, down=0.15, lean=0.1)
_PRESSED_HARD = Turn(up=0.15, down=0.15, lean=0.3)
_WELL_READ = (0.1, 0.25)  # of the pressure scale: a lower drop cannot yet show a cake to be even
_STEADY_DROP = 1.1  # its highest over its lowest
_STEEPENING = (0.03, 0.2)  # of the growth, over the later half: from hardly to plainly
_FADING_BY = (0.12, 0.3)  # the same for its fall from a peak
# Readings that tell nothing leave the size of the bend between these two.
_TEXTBOOK_BEND = 0.08
_REAL_BEND = 0.18


def turns(draws: Array, drops: Array, growths: Array, bend: float, odd_start: float) -> Array:
    """One for each draw, in a first cycle that has shown these drops, as shares of the pressure
    scale. `growths` are the departures over its later half."""
    if drops.max() > _STEADY_DROP * drops.min():
        # The first drops are too small to read well, so an odd start says nothing of the cake.
        hard = float(np.interp(drops[-1], _WELL_READ, (0.0, 1.0)))
        return (1 - hard) * _PRESSED.drawn(draws, bend) + hard * _PRESSED_HARD.drawn(draws, bend)
    bend = max(bend, odd_start / 3)
    fading = float(np.interp(growths.max() - growths[-1], _FADING_BY, (0.0, 1.0)))
    steep = float(np.interp(growths[-1] - growths[0], _STEEPENING, (0.0, 1 - fading)))
    shares = ((1 - fading - steep, _LEVELLING), (fading, _FADING), (steep, _BLOCKING))
    return np.asarray(sum(share * turn.drawn(draws, bend) for share, turn in shares))


class Growth:
    def __init__(self, throughputs: Array, course: Course) -> None:
        edges = np.r_[0.0, throughputs]
        now = float(edges[-1])
        scale = max(now, course.length)
        origin = _ORIGIN * scale
        reach = max(12 * now, 3 * course.length)
        ahead = (now + origin) * ((reach + origin) / (now + origin)) ** _AHEAD - origin
        knots = self.knots = np.r_[(edges[1:] + edges[:-1]) / 2, now, ahead[1:]]
        along = np.log(knots + origin)
        start = np.exp(-knots / (_START_LENGTH * scale))
        self.shapes = (
            np.exp(-np.abs(knots - knots[:, None]) / (_WANDER_LENGTH * scale)),
            _smooth(np.log(knots + _START_ORIGIN * scale)) * np.outer(start, start),
            _smooth(along),
        )
        """Covariances of wander, of an odd start and of a bend, whose sizes the readings tell."""

        def unforeseen(since: float) -> tuple[Array, Array]:
            distance = np.maximum(along - math.log(since + origin), 0.0)
            shared = np.minimum(distance, distance[:, None])
            return distance, _DRIFT**2 * shared + _SOON**2 * np.minimum(shared / _SOON_DISTANCE, 1)

        (coming, from_now) = unforeseen(now)
        (unseen, from_end) = unforeseen(scale)
        self.fixed: Array = course.level_spread**2 + from_end + _FORESEEN**2 * (from_now - from_end)
        """The covariance that is there whatever the readings."""
        self.distances: Array = (unseen + _FORESEEN * (coming - unseen))[-KNOTS_AHEAD:]
        """Over which a `Turn` acts, at each knot ahead."""


@dataclass(frozen=True, kw_only=True)
class Cakes:
    """Possible cakes, a row each. The first is the likeliest."""

    medium: Array
    compressibility: Array
    zero: Array
    stretch: Array
    flow_error: Array
    """A factor on every flow to come, against those so far."""
    so_far: Array
    growths: Array
    knots: Array
    course: Course

    def at(self, throughputs: Array, rows: slice = slice(None)) -> Array:
        """The cake's resistance at 1 bar. The throughputs rise, from the last block's or later."""
        edges = np.r_[self.knots[0], np.maximum(throughputs, self.knots[0])]
        place = np.interp((edges[1:] + edges[:-1]) / 2, self.knots, np.arange(len(self.knots)))
        weights = np.maximum(1 - np.abs(place - np.arange(len(self.knots))[:, None]), 0.0)
        stretched = edges * self.stretch[rows]
        layers = np.exp(self.growths[rows] @ weights) * np.diff(self.course.cake(stretched))
        tilt = self.course.tilt(stretched[:, 1:], self.compressibility[rows])
        return np.asarray((self.so_far[rows] + np.cumsum(layers, axis=1)) * tilt)


def _smooth(places: Array) -> Array:
    """Matérn's correlation of order 3/2: a curve that has a slope, and whose slope wanders."""
    apart = np.abs(places - places[:, None]) * math.sqrt(3) / _BEND_DISTANCE
    return np.asarray((1 + apart) * np.exp(-apart))
