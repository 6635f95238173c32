"""Keeps a fit to the cake: on the course of earlier cycles if there are any."""

import math

import numpy as np

from rig.estimation import findings
from rig.estimation.cake_fit import CakeFit, Expected
from rig.estimation.course import SAME_CAKE, Course, known_compressibility, remembered_courses
from rig.estimation.estimate import Finding
from rig.estimation.memory import MOST_CYCLES, Memory, PastCycle
from rig.estimation.points import Points
from rig.physics.resistance import Array, cake_resistance

FEWEST_BLOCKS = 6  # four unknowns, and two more to show the scatter
_FEWEST_TO_LEARN = 12  # blocks: fewer show no course, only a start
_SURE = 2.5  # standard errors
# Another remembered course is taken once today's drops are off this one's by more than ordinary
# batches differ, and so much nearer to the other's that it is no chance likeness.
_PLAINLY_APART = 0.06
_FAR_NEARER = 2.5

# Where the pressure has varied, s is expected in the middle of the usual range. Where it has not,
# the cake is taken as rigid, as Ruth's line takes it.
_USUAL_COMPRESSIBILITY = 0.25
_COMPRESSIBILITY_SPREAD = 0.3

# A finding must be well beyond the several per cent by which any slurry wanders.
_JUMP = math.log(1.07)
_STEEPER = math.log(1.6)  # the growth of late, over the growth before
_EXCESS = 0.1  # of the drop, that the steeper growth has added
_UNTIDY_BLOCKS = 12  # a jump among the first is the rig starting up
_TELLING_CAKE = 0.03  # of the remembered course's last: a smaller difference says little
_ABORTED = 0.25  # of the remembered throughput: less was a false start
_SHUTTING_DOWN = 0.9  # of the highest drop: below it, the last blocks are of the pump running down
_HIGHEST_READ = 3  # the third highest block stands for that drop, since one or two may be a surge


class CakeTracker:
    def __init__(self, memory: Memory) -> None:
        self._past = memory.cycles
        self._courses = list(remembered_courses(memory.cycles))
        self._is_unlike = False
        self._finding: Finding | None = None
        self.fit: CakeFit | None = None

    @property
    def findings(self) -> list[Finding]:
        unlike = findings.UNLIKE_THE_PAST if self._is_unlike else None
        return [finding for finding in (self._finding, unlike) if finding]

    @property
    def misses_latest_block(self) -> bool:
        """Whether the latest block was far from the fit."""
        return self.fit is not None and self.fit.misses_latest_block

    @property
    def since(self) -> float:
        """When the cake last changed its ways."""
        if self.fit is None or not self.fit.changes:
            return -math.inf
        points = self.fit.points
        return float(np.interp(self.fit.changes[-1], points.throughputs, points.times))

    def refit(self, points: Points, pressure_scale: float) -> None:
        if not self._courses and len(points) < FEWEST_BLOCKS:
            self.fit = None
            return
        if len(points) >= FEWEST_BLOCKS and len(self._courses) > 1:
            self._choose_course(points)
        settled = self.fit and min(len(self.fit.points), len(points)) >= FEWEST_BLOCKS
        earlier = self.fit if settled else None
        fit = self.fit = CakeFit(points, self._expected(points, pressure_scale), earlier)
        if len(points) < FEWEST_BLOCKS:
            return
        self._finding = _finding(fit) or self._finding
        self._is_unlike |= bool(self._courses) and _is_unlike(fit)

    def learnt(self, ran_out_at: float) -> tuple[PastCycle, ...]:
        """The earlier cycles, and this one unless it was cut short."""
        fit = self.fit
        if fit is None:
            return self._past
        cycle = _as_past(fit, ran_out_at, was_upset=self._finding is not None)
        if cycle is None or cycle.throughputs[-1] < _ABORTED * fit.course.length:
            return self._past
        return (*self._past, cycle)[-MOST_CYCLES:]

    def _choose_course(self, points: Points) -> None:
        distances = [course.distance(points) for course in self._courses]
        nearest = int(np.argmin(distances))
        if distances[0] > max(_PLAINLY_APART, _FAR_NEARER * distances[nearest]):
            self._courses.insert(0, self._courses.pop(nearest))
            self.fit = self._finding = None
            self._is_unlike = False

    def _expected(self, points: Points, pressure_scale: float) -> Expected:
        if self._courses:
            course = self._courses[0]
            return Expected(course, *known_compressibility(course.cycles), pressure_scale)
        drops = np.maximum(points.drops, 0.01 * pressure_scale)
        drop = float(np.median(drops[-3:]))
        resistance = drop / float(np.median(points.shears[-3:]))
        course = Course.even(float(points.throughputs[-1]), resistance, drop)
        varied = min(math.log2(drops[2:].max() / drops[2:].min()), 1.0)
        s = _USUAL_COMPRESSIBILITY * varied
        return Expected(course, s, _COMPRESSIBILITY_SPREAD, pressure_scale)


def _is_unlike(fit: CakeFit) -> bool:
    """Whether today's cake is further from the remembered one than batches of one product are."""
    course = fit.course
    now = float(fit.points.throughputs[-1])
    if now > 1.1 * course.length:
        now = course.length  # beyond it there is nothing to contradict
    today = float(np.interp(now, fit.points.throughputs, fit.cakes))
    today /= float(course.tilt(now * fit.stretch, fit.compressibility[0]))
    today *= math.exp(fit.jump_since(0.0)[0])
    # Near a sharp rise, a little more throughput is a lot more resistance. Either may agree.
    expected = float(course.cake(now))
    reached = float(np.interp(today, course.cakes, course.throughputs))
    apart = min(abs(math.log(today / expected)), abs(math.log(reached / now)))
    telling = abs(today - expected) > _TELLING_CAKE * course.cake(course.length)
    return bool(telling and apart - _SURE * fit.cake_error > SAME_CAKE)


def _finding(fit: CakeFit) -> Finding | None:
    """Against the course, so that what every cycle does is no news."""
    throughputs = fit.points.throughputs
    if len(throughputs) <= _UNTIDY_BLOCKS:
        return None
    jump, error = fit.jump_since(float(throughputs[_UNTIDY_BLOCKS]))
    # A fall must show in the resistance itself: a jump down may only go with a steeper growth.
    measured = np.maximum(fit.points.drops - fit.zero, 1e-9) / fit.points.shears
    fall = min(_deepest_fall(each[_UNTIDY_BLOCKS:]) for each in (fit.resistances, measured))
    if abs(jump) - _SURE * error > _JUMP and (jump > 0 or fall > _JUMP):
        return findings.RESISTANCE_CLIMBING if jump > 0 else findings.RESISTANCE_FALLING
    shares = throughputs / throughputs[-1]
    widths = np.diff(shares, prepend=0.0)
    late = widths * (shares > 0.85)
    for began, ended in ((0.1, 0.3), (0.3, 0.7)):
        if not (early := widths * (shares > began) * (shares <= ended)).any():
            continue
        steeper, error = fit.growth_between(late / late.sum() - early / early.sum())
        if steeper - _SURE * error > _STEEPER:
            before = np.minimum(fit.growths, np.average(fit.growths, weights=early))
            layers = np.diff(fit.course.cake(throughputs * fit.stretch), prepend=0.0)
            excess = 1 - (layers @ np.exp(before)) / (layers @ np.exp(fit.growths))
            if excess * fit.cake_drops[-1] > _EXCESS * fit.drops[-1]:
                return findings.RESISTANCE_CLIMBING
    return None


def _jumped_at(fit: CakeFit) -> float:
    """The throughput before a jump that was no start of a clog, or zero."""
    throughputs = fit.points.throughputs
    settled = float(throughputs[min(_UNTIDY_BLOCKS, len(throughputs) - 1)])
    jump, error = fit.jump_since(settled)
    if abs(jump) - _SURE * error < _JUMP:
        return 0.0
    after = throughputs > min(change for change in fit.changes if change > settled)
    is_clog = np.median(fit.growths[after]) - np.median(fit.growths[~after]) > _STEEPER
    return 0.0 if jump > 0 and is_clog else float(throughputs[~after][-2])


def _deepest_fall(resistances: Array) -> float:
    return float(np.log(np.max(np.maximum.accumulate(resistances) / resistances)))


def _as_past(fit: CakeFit, ran_out_at: float, *, was_upset: bool) -> PastCycle | None:
    points = fit.points
    (s, s_error) = fit.compressibility
    medium = fit.medium[0]
    if len(points) < _FEWEST_TO_LEARN or fit.cake_error > SAME_CAKE:
        return None
    kept = np.flatnonzero(points.drops >= _SHUTTING_DOWN * np.sort(points.drops)[-_HIGHEST_READ])
    if not len(kept) or kept[-1] < _FEWEST_TO_LEARN - 1:
        return None
    # With any jump, of the medium too, counted in the cake.
    cake_drops = np.maximum(fit.drops - fit.zero - medium * fit.shears, 1e-3 * fit.cake_drops)
    cake_drops = np.maximum(cake_drops, 1e-9 * fit.drops.max())
    columns = {
        "times": points.times,
        "throughputs": points.throughputs,
        "fluxes": fit.shears / points.viscosities,
        "drops": fit.drops,
        "cake_drops": cake_drops,
        "cakes": cake_resistance(fit.shears, cake_drops, s),
    }
    return PastCycle(
        **{name: tuple(column[: kept[-1] + 1].tolist()) for name, column in columns.items()},
        medium_resistance=medium,
        compressibility=s,
        compressibility_error=s_error,
        zero=fit.zero,
        ran_out_at=ran_out_at,
        was_upset=was_upset,
        jumped_at=_jumped_at(fit) if was_upset else 0.0,
    )
