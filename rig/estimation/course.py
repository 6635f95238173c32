"""How the cake's resistance is expected to grow: as in earlier cycles, or else evenly."""

import functools
import itertools
import math
import statistics
from dataclasses import dataclass, replace

import numpy as np

from rig.estimation.memory import PastCycle
from rig.estimation.points import Points
from rig.physics.carman import REFERENCE_PRESSURE
from rig.physics.resistance import Array, Values, cake_drop

SAME_CAKE = math.log(1.3)
"""Batches of one product differ by less than this. Beyond it, the operator is told."""

_FADING = 0.7  # the weight of a cycle, against the one after it
_VOTERS = 3  # the fewest among which one can be outvoted
_USUAL_DISTANCE = 0.025  # between two cycles that differ only by wander and noise
_ALIKE = 3.0  # times the usual distance to a cycle's nearest neighbour
_LEVEL_SHARE = 0.3  # of a difference in level, which a fit makes good far more easily than a shape
_HARDLY_READ = 0.1  # of the last resistance or drop: differences well under it are the gauges' zero
_POINTS = 120  # about twice as many as a cycle has blocks
_BEYOND = 1e3  # times the remembered throughput: further than any forecast looks
_LAST_STRETCH = 0.85  # the growth from this share of the course on is taken to continue
# How cycles are taken to differ until they show it themselves. It counts as one cycle.
_LEVEL_SPREAD = 0.05
_STRETCH_SPREAD = 0.02
_MEDIUM_SPREAD = 0.3  # a cloth is never cleaned the same way twice


@dataclass(frozen=True, kw_only=True)
class Course:
    throughputs: Array
    cakes: Array
    """The cake's resistance at 1 bar."""
    pivots: Array
    """The drop across the cake at which each was seen. Only away from it does s matter."""
    compressibility: float = 0.0
    """With which `cakes` were brought to 1 bar."""
    medium: float
    medium_spread: float
    level_spread: float
    """Of the logarithm of today's resistance over this one."""
    stretch_spread: float = 0.0
    """The same for the throughput at which each point of the course comes."""
    length: float = 0.0
    """The throughput up to which it was seen."""
    cycles: tuple[PastCycle, ...] = ()

    @classmethod
    def even(cls, throughput: float, resistance: float, drop: float) -> "Course":
        """All that is known in a first cycle is the size of things now."""
        far = np.array([0.0, _BEYOND])
        return cls(
            throughputs=far * throughput,
            cakes=far * resistance / 2,
            pivots=np.full(2, drop),
            medium=resistance / 2,
            medium_spread=2 * resistance,
            level_spread=2.5,
        )

    def cake(self, throughputs: Values) -> Array:
        return np.asarray(np.interp(throughputs, self.throughputs, self.cakes))

    def distance(self, points: Points) -> float:
        """Of today's drops from those of the course, measured as between two cycles."""
        latest = self.cycles[-1]
        across_cake = cake_drop(points.shears, self.cake(points.throughputs), self.compressibility)
        then = across_cake + points.shears * self.medium
        today = np.maximum(points.drops - latest.zero, 0.0)
        hardly_read = _HARDLY_READ * max(latest.drops[-1] - latest.zero, latest.cake_drops[-1])
        ratios = np.log((today + hardly_read) / (then + hardly_read))
        level = np.average(ratios, weights=points.widths)
        shape = np.average((ratios - level) ** 2, weights=points.widths)
        return math.sqrt(shape + (_LEVEL_SHARE * level) ** 2)

    def tilt(self, throughputs: Values, compressibility: Values) -> Array:
        """What `cake` must be multiplied by if s is not the course's own."""
        pivots = np.interp(throughputs, self.throughputs, self.pivots)
        return np.asarray((REFERENCE_PRESSURE / pivots) ** (compressibility - self.compressibility))


@functools.lru_cache(maxsize=1)  # a cycle asks again when its fits start afresh
def remembered_courses(cycles: tuple[PastCycle, ...]) -> tuple[Course, ...]:
    """First that of the most typical of the last three cycles, and of all that are like it. So one
    odd cycle is outvoted, and two in a row are the new way of things.

    Then one for each other kind of cycle that is remembered: today may be one of those.
    """
    if not cycles:
        return ()
    apart = _distances(cycles)
    recent = range(len(cycles))[-_VOTERS:]
    # Of two, neither is more typical. The later is taken, unless only it had a jump or a clog.
    typical = min(
        recent, key=lambda index: (apart[index, recent].sum(), cycles[index].was_upset, -index)
    )
    nearest = np.sort(apart, axis=1)[:, 1:2].ravel().tolist()
    usual = statistics.median_low([*nearest, _USUAL_DISTANCE, _USUAL_DISTANCE])
    near = _ALIKE * max(usual, _USUAL_DISTANCE)
    # A jump in the course would draw the best stop to itself, so an upset cycle must be nearer.
    alike = apart <= [near if cycle.was_upset else max(near, SAME_CAKE / 2) for cycle in cycles]
    groups = [alike[typical]]
    while (left := ~np.any(groups, axis=0)).any():
        groups.append(alike[np.flatnonzero(left)[-1]] & left)
    usual_course, *others = (_mean(list(itertools.compress(cycles, group))) for group in groups)
    if not (groups[0][-1] or cycles[-1].jumped_at):
        usual_course = _in_doubt(usual_course, cycles[-1])
    return usual_course, *others


def known_compressibility(cycles: tuple[PastCycle, ...]) -> tuple[float, float]:
    """Its mean and standard error. The cycles share their errors, so those do not average out."""
    values = np.array([cycle.compressibility for cycle in cycles])
    errors = np.array([cycle.compressibility_error for cycle in cycles]) + 0.01
    weights = _weights(len(cycles)) / errors**2
    mean = float(np.average(values, weights=weights))
    return mean, math.sqrt(np.average(errors**2 + (values - mean) ** 2, weights=weights))


def _in_doubt(course: Course, outvoted: PastCycle) -> Course:
    """If the latest cycle only clogged somewhat sooner or later, the feed may have changed."""
    stretch = abs(_differences(outvoted, course.cycles[-1])[1])
    if stretch > SAME_CAKE:
        return course
    return replace(course, stretch_spread=math.hypot(course.stretch_spread, stretch))


def _mean(cycles: list[PastCycle]) -> Course:
    if len(cycles) == 1 and cycles[0].jumped_at:  # an accident, until it comes again
        cycles = [cycles[0].before(cycles[0].jumped_at)]
    weights = _weights(len(cycles))
    s = known_compressibility(tuple(cycles))[0]
    lengths = np.array([cycle.throughputs[-1] for cycle in cycles])
    along = np.linspace(0, lengths.max(), _POINTS + 1)[1:]
    seen = weights[:, None] * (along <= lengths[:, None])

    def averaged(columns: list[Array]) -> Array:
        """By growth, so that the mean has no step where one cycle ends."""
        growths = np.diff(np.log(columns), axis=1, prepend=0.0)
        shares = np.column_stack((weights, seen[:, 1:]))
        return np.asarray(np.exp(np.cumsum(np.sum(growths * shares, 0) / shares.sum(0))))

    cakes = averaged([np.interp(along, *_restated(cycle, s)) for cycle in cycles])
    cakes = np.maximum.accumulate(cakes) * (1 + 1e-3 * along / along[-1])
    pivots = averaged([np.interp(along, c.throughputs, c.cake_drops) for c in cycles])
    last = int(_LAST_STRETCH * _POINTS)
    growth = (cakes[-1] - cakes[last]) / (along[-1] - along[last])
    mediums = np.array([cycle.medium_resistance for cycle in cycles])
    medium = float(np.average(mediums, weights=weights))
    levels, stretches = np.array([_differences(cycle, cycles[-1]) for cycle in cycles]).T
    return Course(
        throughputs=np.r_[0.0, along, along[-1] * _BEYOND],
        cakes=np.r_[0.0, cakes, cakes[-1] + growth * along[-1] * (_BEYOND - 1)],
        pivots=np.r_[pivots[0], pivots, pivots[-1]],
        compressibility=s,
        medium=medium,
        medium_spread=math.hypot(_MEDIUM_SPREAD * medium, mediums.std(), 0.01 * cakes[-1]),
        # Beyond s = 0.5 a small change of level is a large one of the drop, so less is expected.
        # On an even course a level and a stretch are one thing, so each takes half.
        level_spread=_spread(levels / math.sqrt(2), _LEVEL_SPREAD * min(2 * (1 - s), 1.0)),
        stretch_spread=_spread(stretches / math.sqrt(2), _STRETCH_SPREAD),
        length=float(along[-1]),
        cycles=tuple(cycles),
    )


def _restated(cycle: PastCycle, compressibility: float) -> tuple[Array, Array]:
    """Throughput and cake from the empty filter on, brought to 1 bar with another s."""
    bars = np.array(cycle.cake_drops) / REFERENCE_PRESSURE
    cakes = np.array(cycle.cakes) * bars ** (cycle.compressibility - compressibility)
    return np.r_[0.0, cycle.throughputs], np.r_[0.0, np.maximum.accumulate(cakes)]


def _distances(cycles: tuple[PastCycle, ...]) -> Array:
    """Between each two: the root mean square of the logarithm of the ratio of their resistances."""
    lengths = np.array([cycle.throughputs[-1] for cycle in cycles])
    along = np.linspace(0, lengths.max(), _POINTS + 1)[1:]
    along[0] = min(along[0], lengths.min())
    # As they were seen: brought to 1 bar with a high s, all cakes look alike.
    cakes = np.array([np.interp(along, *_restated(cycle, 0.0)) for cycle in cycles])
    mediums = np.array([[cycle.medium_resistance] for cycle in cycles])
    courses = np.log(cakes + mediums + _HARDLY_READ * np.median(cakes[:, -1]))
    seen = along <= np.minimum.outer(lengths, lengths)[..., None]
    ratios = courses - courses[:, None]
    levels = np.mean(ratios, axis=2, where=seen)
    return np.asarray(np.sqrt(np.var(ratios, axis=2, where=seen) + (_LEVEL_SHARE * levels) ** 2))


def _differences(cycle: PastCycle, other: PastCycle) -> tuple[float, float]:
    """As logarithms: in resistance at one throughput, and in throughput at one resistance."""
    s = known_compressibility((cycle, other))[0]
    both = _restated(cycle, s), _restated(other, s)
    throughput, cake = (min(each[column][-1] for each in both) for column in (0, 1))
    cakes = [np.interp(throughput, volumes, cakes) for volumes, cakes in both]
    volumes = [np.interp(cake, cakes, volumes) for volumes, cakes in both]
    return math.log(cakes[0] / cakes[1]), math.log(volumes[0] / volumes[1])


def _spread(values: Array, usual: float) -> float:
    """Of the next value about the mean of these."""
    count = len(values)
    return math.sqrt((usual**2 + count * values.var()) / count * (1 + 1 / count))


def _weights(count: int) -> Array:
    return np.asarray(_FADING ** np.arange(count, dtype=float)[::-1])
