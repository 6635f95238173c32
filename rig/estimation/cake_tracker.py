"""Keeps a fit to the cake: on the course of earlier cycles if there are any."""

import math

import numpy as np

from rig.estimation import findings
from rig.estimation.cake_fit import CakeFit, Expected
from rig.estimation.course import Course, known_compressibility, remembered_courses
from rig.estimation.estimate import Finding
from rig.estimation.lesson import lesson_of
from rig.estimation.memory import MOST_CYCLES, Memory, PastCycle
from rig.estimation.points import Points
from rig.estimation.upsets import is_unlike, upset_of

FEWEST_BLOCKS = 6  # four unknowns, and two more to show the scatter

# Another remembered course is taken once today's drops are off this one's by more than ordinary
# batches differ, and so much nearer to the other's that it is no chance likeness.
_PLAINLY_APART = 0.06
_FAR_NEARER = 2.5

# Where the pressure has varied, s is expected in the middle of the usual range. Where it has not,
# the cake is taken as rigid, as Ruth's line takes it.
_USUAL_COMPRESSIBILITY = 0.25
_COMPRESSIBILITY_SPREAD = 0.3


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
        self._finding = upset_of(fit) or self._finding
        self._is_unlike |= bool(self._courses) and is_unlike(fit)

    def learnt(self, ran_out_at: float) -> tuple[PastCycle, ...]:
        """The earlier cycles, and this one unless it was cut short."""
        fit = self.fit
        if fit is None:
            return self._past
        cycle = lesson_of(fit, ran_out_at, was_upset=self._finding is not None)
        return (*self._past, cycle)[-MOST_CYCLES:] if cycle else self._past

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
