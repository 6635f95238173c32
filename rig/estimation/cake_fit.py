"""The resistance law fitted to a cycle's blocks, with a cake that grows as it pleases.

The cake's growth in each block is the expected course's, times a factor. The logarithm of that
factor is a Gaussian process: it may bend either way, and it may wander. How much it does, and how
rough the instruments are, is told by the readings. No mechanism is assumed, so none is missed.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rig.estimation.course import Course
from rig.estimation.growth import KNOTS_AHEAD, Cakes, Growth, turns
from rig.estimation.least_squares import Solution, likely_sizes, spread_by, within_bounds
from rig.estimation.points import Points
from rig.estimation.roughness import OTHER_FEED, REMEMBERED_SCATTERS, SCATTERS, Roughness
from rig.physics.carman import REFERENCE_PRESSURE
from rig.physics.resistance import Array, cake_drop, driven_shear

# The unknowns, in order. After them come a jump for each change and a growth for each knot.
_MEDIUM, _COMPRESSIBILITY, _ZERO, _STRETCH, _JUMPS = range(5)
_LOW = np.array([0.0, 0.0, -np.inf, -1.5])  # the stretch is a logarithm: 4.5 times either way
_HIGH = np.array([np.inf, 0.9, np.inf, 1.5])  # the law has no solution at s = 1
_LONGEST_STEP = np.array([np.inf, 0.2, np.inf, 0.1])  # the law is nearly straight over these

_NO_NOVELTY = 0.06  # less comes of the odds alone, and would only blur the usual course
# How each of those unknowns moves with another feed, for each unit by which the cake's level does.
_NOVEL = (2.0, 0.2, 0.0, 1.0)

_FIRST_STEPS = 12  # from the prior, which may be several of the longest steps away
_LATER_STEPS = 4  # from an earlier fit, or after new sizes of the misfits
_STEPS_AFTER_A_CHANGE = 6  # its jump and its growth start from nothing
_SETTLED = 0.04  # of the longest step: what is left after one so short is far under the errors
_LITTLE_OLDER = 0.8  # of the throughput: from a fit that had seen this much, one review will do
_FIRST_REVIEWS = 3  # each finds at most one change, and the sizes of the misfits settle in two

_ZERO_ERROR = 0.003  # of the pressure scale
_MODEL_ERROR = 3e-4  # of the drop: a block's mean is not quite the law at its mean throughput
_CHANGE_SPREAD = 1.0  # of a jump, and of a new rate of growth, as logarithms
_OUTLIER = 3.5  # standard deviations; a cycle has some tens of blocks
_REAL_FLOW_STEP = 4.0  # standard deviations: a flow that moves by more has truly moved
_MOST_OUTLIERS = 4  # each costs a solution, and more are roughness or a change
_BLOCKS_AFTER_A_CHANGE = 3  # fewer may be a knock
_CHANGE_EVIDENCE = 30.0  # in χ² with one degree of freedom: a cycle tries thousands of places
_OVER_AN_OUTLIER = 1.3  # times its χ²: a change must explain more than one bad block does
_STRADDLING = 0.1  # of the drop: the error of a block in which a jump came
_TELLING_DROP = 0.04  # of the pressure scale: below it, a gauge that shifts would pass for one
_MOST_CHANGES = 6  # a cycle with more is simply rough
_FLOW_ERROR = 0.006  # by which a flow may yet shift, beyond twice the drift seen so far
_DEEPEST_TURN = 1.1  # as a logarithm: with more, wide forecasts would turn into none
_REMEMBERED_TURN = 0.08  # a known course still turns a little, as repeats of one run do
_NOVEL_TURN = 0.4  # for each unit of novelty: another feed is as open as a first cycle
CAKE_DRAWS = _JUMPS + KNOTS_AHEAD + 3


@dataclass(frozen=True)
class Expected:
    """What is known before this cycle's readings."""

    course: Course
    compressibility: float
    compressibility_error: float
    pressure_scale: float


class CakeFit:
    """`earlier` is a fit to the same cycle and the same kind of course, to start from."""

    def __init__(self, points: Points, expected: Expected, earlier: "CakeFit | None") -> None:
        self.points = points
        self.expected = expected
        self.course = expected.course
        self._scatters = REMEMBERED_SCATTERS if self.course.cycles else SCATTERS
        self.changes: tuple[float, ...] = earlier.changes if earlier else ()
        """The throughputs at which the resistance jumped, or took a new rate of growth."""
        self.roughness: Roughness = (
            earlier.roughness if earlier else Roughness(*(each.usual for each in self._scatters))
        )
        self.shears = points.shears
        """Cleared of their noise, as are `drops`."""
        self._outliers = np.zeros(len(points))
        self._held: list[int] = []
        self._lay_out()
        self._values = self._carried_from(earlier) if earlier else self._mean.copy()
        self._covariance = self._prior(self.roughness.novelty)
        self._linearise()
        if len(points):
            if not earlier:
                self._iterate(_FIRST_STEPS)
            is_near = earlier and earlier._edges[-1] > _LITTLE_OLDER * self._edges[-1]
            for _ in range(1 if is_near else _FIRST_REVIEWS):
                self._review()
                self._iterate(_LATER_STEPS)

    @property
    def compressibility(self) -> tuple[float, float]:
        """A value and its standard error, as are the three below."""
        return self._stated(self._unit(_COMPRESSIBILITY))

    @property
    def medium(self) -> tuple[float, float]:
        """Before any jump."""
        return self._stated(self._unit(_MEDIUM) * self.course.medium_spread)

    def jump_since(self, throughput: float) -> tuple[float, float]:
        """The logarithm of all jumps from there on."""
        weights = np.zeros(len(self._values))
        weights[self._jumps] = np.array(self.changes) > throughput
        return self._stated(weights)

    def growth_between(self, weights: Array) -> tuple[float, float]:
        """A weighted sum over the blocks of the logarithm of growth, against the course's."""
        spread = np.zeros(len(self._values))
        spread[self._past] = weights
        return self._stated(spread)

    @property
    def zero(self) -> float:
        return float(self._values[_ZERO]) * self.expected.pressure_scale

    @property
    def stretch(self) -> float:
        return math.exp(self._values[_STRETCH])

    @property
    def growths(self) -> Array:
        return self._values[self._past]

    @property
    def resistances(self) -> Array:
        """In each block, had the cake been pressed as it is in the last."""
        pressing = (self.cake_drops[-1] / REFERENCE_PRESSURE) ** self._values[_COMPRESSIBILITY]
        jumps = np.exp(self._values[self._jumps] @ self._after)
        return np.asarray(jumps * (self.cakes * pressing + self.medium[0]))

    @property
    def cake_error(self) -> float:
        """Of the logarithm of the last block's drop across the cake."""
        return self._stated(self._cake_gradient / self.cake_drops[-1])[1]

    @property
    def misses_latest_block(self) -> bool:
        return bool(self._outliers[-1:].any())

    @cached_property
    def best(self) -> Cakes:
        return self.possible(np.zeros((1, CAKE_DRAWS)))

    def possible(self, draws: Array) -> Cakes:
        """One cake for each row of independent draws."""
        values = self._values
        jumps = np.zeros(len(self._values))
        jumps[self._jumps] = 1.0
        picked = np.eye(len(values))[[*range(_JUMPS), *range(-KNOTS_AHEAD, 0)]]
        picked[_JUMPS:] += jumps
        picked[_MEDIUM] += jumps * values[_MEDIUM]
        picked = np.vstack((picked, self._grown_gradient + jumps))
        shifts = spread_by(picked @ self._covariance @ picked.T, draws)
        medium, s, zero, stretch = (values[:_JUMPS] + shifts[:, :_JUMPS]).T[..., None]
        jumped = float(jumps @ values)
        turn, flow_error = draws[:, -2:].T[..., None]
        growths = values[-KNOTS_AHEAD:] + jumped + shifts[:, _JUMPS:-1]
        return Cakes(
            medium=np.maximum(medium, 0.0) * self.course.medium_spread * math.exp(jumped),
            # Holding s at zero, while the rest move with it, would lose one side of the interval.
            compressibility=np.clip(s, -0.5, _HIGH[_COMPRESSIBILITY]),
            zero=zero * self.expected.pressure_scale,
            stretch=np.exp(stretch),
            flow_error=np.exp(flow_error * math.hypot(_FLOW_ERROR, 2 * self.roughness.flow_drift)),
            so_far=self._grown * np.exp(jumped + shifts[:, -1:]),
            growths=growths
            + np.maximum(self._turns(turn) * self._growth.distances, -_DEEPEST_TURN),
            knots=self._knots[-KNOTS_AHEAD:],
            course=self.course,
        )

    def shear_at(self, drop: float, throughput: float) -> float:
        """Viscosity times the flux that this reading of the gauges drives."""
        best = self.best
        cake = best.at(np.array([throughput]))
        return driven_shear(drop - best.zero, cake, best.medium, best.compressibility).item()

    def _turns(self, draws: Array) -> Array:
        if self.course.cycles:
            return (_REMEMBERED_TURN + _NOVEL_TURN * self.roughness.novelty) * draws
        later = self.growths[self.points.throughputs >= self._edges[-1] / 2]
        drops = self.points.drops[2:] / self.expected.pressure_scale
        return turns(draws, drops, later, self.roughness.bend, self.roughness.start)

    def _unit(self, index: int) -> Array:
        return np.asarray(np.arange(len(self._values)) == index, dtype=float)

    def _stated(self, weights: Array) -> tuple[float, float]:
        variance = float(weights @ self._covariance @ weights)
        return float(weights @ self._values), math.sqrt(max(variance, 0.0))

    def _lay_out(self) -> None:
        """The knots, and the parts of the prior and of the errors that do not depend on the fit."""
        points = self.points
        course = self.course
        expected = self.expected
        self._edges = np.r_[0.0, points.throughputs]
        self._growth = Growth(points.throughputs, course)
        knots = self._knots = self._growth.knots
        first = _JUMPS + len(self.changes)
        self._jumps = slice(_JUMPS, first)
        self._past = slice(first, first + len(points))
        self._growths = slice(first, None)
        self._mean = np.zeros(first + len(knots))
        self._mean[_MEDIUM] = course.medium / course.medium_spread
        self._mean[_COMPRESSIBILITY] = expected.compressibility

        changes = np.array(self.changes)[:, None]
        changed = (knots > changes).astype(float)
        spreads = [1.0, expected.compressibility_error, _ZERO_ERROR, course.stretch_spread]
        spreads += [_CHANGE_SPREAD] * len(self.changes) + [0.0] * len(knots)
        self._fixed = np.diag(np.square(spreads))
        self._fixed[first:, first:] = self._growth.fixed + _CHANGE_SPREAD**2 * changed.T @ changed
        self._novel = np.zeros_like(self._fixed)
        self._novel[:_JUMPS, :_JUMPS] = np.diag(np.square(_NOVEL))
        self._novel[first:, first:] = 1.0
        self._after = np.clip((points.throughputs - changes) / points.widths + 0.5, 0.0, 1.0)

    def _prior(self, novelty: float) -> Array:
        prior = self._fixed.copy()
        for size, shape in zip(self.roughness[3:6], self._growth.shapes, strict=True):
            prior[self._growths, self._growths] += size**2 * shape
        return np.asarray(prior + novelty**2 * self._novel)

    def _carried_from(self, earlier: "CakeFit") -> Array:
        values = np.r_[
            earlier._values[: self._jumps.stop],
            np.interp(self._knots, earlier._knots, earlier._values[earlier._growths]),
        ]
        values[_MEDIUM] *= earlier.course.medium_spread / self.course.medium_spread
        at = 1e-3 * self._knots[-1]
        s = values[_COMPRESSIBILITY]
        then, now = (
            course.cake(at) * course.tilt(at, s) for course in (earlier.course, self.course)
        )
        values[self._growths] += math.log(then / now)
        self._held = earlier._held
        return np.asarray(values)

    def _linearise(self) -> None:
        """The law at the present values, and its gradients."""
        values = self._values
        course = self.course
        points = self.points
        s = float(values[_COMPRESSIBILITY])
        scale = self.expected.pressure_scale
        # The course is a table, so its gradient is taken over a stretch that spans its corners.
        stretched = self._edges * np.exp(values[_STRETCH] + np.array([[0.0], [-0.01], [0.01]]))
        layers = np.exp(values[self._past]) * np.diff(course.cake(stretched))
        grown = np.cumsum(layers, axis=1) + 1e-30
        cakes = grown * course.tilt(stretched[:, 1:], s)
        shears = self.shears * np.exp(values[self._jumps] @ self._after)
        self.cakes = cakes[0]
        self.cake_drops = cake_drop(shears, cakes[0], s)
        medium = shears * course.medium_spread
        self.drops = self.cake_drops + medium * values[_MEDIUM] + scale * values[_ZERO]

        by_cake = self.cake_drops / (1 - s)
        self._by_flow = by_cake + medium * values[_MEDIUM]
        pivots = np.interp(stretched[0, 1:], course.throughputs, course.pivots)
        design = self._design = np.zeros((len(points), len(values)))
        design[:, _MEDIUM] = medium
        design[:, _ZERO] = scale
        pressing = np.log(self.cake_drops / pivots + 1e-300) - self._flow_scatter() / (1 - s)
        design[:, _COMPRESSIBILITY] = by_cake * pressing
        design[:, _STRETCH] = by_cake * np.log(cakes[2] / cakes[1]) / 0.02
        design[:, self._jumps] = (self._by_flow * self._after).T
        design[:, self._past] = np.tril(np.outer(by_cake / grown[0], layers[0]))
        self._grown = 0.0
        self._grown_gradient = np.zeros(len(values))
        if len(points):
            self._grown = float(grown[0, -1])
            self._grown_gradient[self._past] = layers[0] / self._grown
            self._grown_gradient[_STRETCH] = math.log(grown[2, -1] / grown[1, -1]) / 0.02
            self._cake_gradient = design[-1].copy()
            self._cake_gradient[[_MEDIUM, _ZERO]] = 0.0
            self._cake_gradient[self._jumps] = by_cake[-1]
        # The flow is noisy too. Taking the law at the measured flow would bias s.
        at_measured = self.drops + self._by_flow * (points.shears / self.shears - 1)
        self._misfits = points.drops - at_measured + design @ (values - self._mean)

    def _flow_scatter(self) -> Array:
        """The part of the logarithm of `shears` that may be noise, and so must not tell s.

        Otherwise the s that best hides the noise wins: a low one if the flow is noisier than it
        was taken to be, and a high one if the gauge is.
        """
        points = self.points
        (noise, drift, *_) = self.roughness
        most = _REAL_FLOW_STEP * np.sqrt(noise**2 * np.diag(points.flow_noise) + drift**2)
        return np.asarray(
            np.log(self.shears / points.shears) + points.flow_scatter.clip(-most, most)
        )

    def _errors(self) -> tuple[Array, Array, Array, Array]:
        """Covariances in the drop: the part that is known, and one for each instrument's size."""
        points = self.points
        scale = self.expected.pressure_scale
        by_flow = np.outer(self._by_flow, self._by_flow)
        straddles = np.any((self._after > 0) & (self._after < 1), axis=0)
        model = (_MODEL_ERROR + points.untidiness + _STRADDLING * straddles) * np.abs(points.drops)
        return (
            np.diag(model**2 + (1e-5 * scale) ** 2 + self._outliers),
            by_flow * points.flow_noise + np.diag(points.drop_variances),
            by_flow * points.flow_drift,
            scale**2 * points.gauge_drift,
        )

    def _solve(self, novelty: float) -> Solution:
        (known, *shapes) = self._errors()
        sizes = self.roughness
        errors = known + sum(size**2 * shape for size, shape in zip(sizes, shapes, strict=False))
        return Solution(self._misfits, self._design, self._prior(novelty), errors)

    def _iterate(self, most: int) -> None:
        """Gauss-Newton steps, each cut to a length over which the law is nearly straight."""
        points = self.points
        (noise, drift, *_) = self.roughness
        flow_errors = noise**2 * points.flow_noise + drift**2 * points.flow_drift
        longest = np.r_[_LONGEST_STEP, np.ones(len(self._values) - _JUMPS)]
        longest[self._past.stop :] = np.inf
        for _ in range(most):
            solution = self._solve(self.roughness.novelty)
            values, self._covariance, self._held = within_bounds(
                self._mean + solution.shifts, solution.covariance, _LOW, _HIGH
            )
            step = values - self._values
            length = float(np.max(np.abs(step) / longest))
            self._values = self._values + step / max(length, 1.0)
            pulls = solution.pulls if not self._held else solution.pulls_with(values - self._mean)
            noises = np.clip(flow_errors @ (self._by_flow * pulls), -0.3, 0.3)
            self.shears = points.shears * (1 + noises)
            self._linearise()
            if length < _SETTLED:
                break

    def _review(self) -> None:
        """Sets outliers aside, looks for a change, and sizes each source of misfit."""
        self._outliers = np.zeros(len(self.points))
        # Another feed differs from the start, and must not pass for a change on the way.
        novelty = OTHER_FEED if self.course.cycles else 0.0
        for count in range(_MOST_OUTLIERS):
            solution = self._solve(novelty)
            distances, variances = solution.alone()
            worst = int(np.argmax(evidence := distances**2 / variances))
            plain = evidence[worst] < _OUTLIER**2
            if count == 0 and self._drop_a_change(solution):
                self._iterate(_STEPS_AFTER_A_CHANGE)
                continue
            # One bad block must not pass for a change, so the worst is set aside first.
            if (count == 1 or (count == 0 and plain)) and self._find_change(solution, evidence):
                self._outliers[:] = 0.0
                self._iterate(_STEPS_AFTER_A_CHANGE)
                break
            if plain:
                break
            self._outliers[worst] += distances[worst] ** 2

        known, *shapes = self._errors()
        growth = self._design[:, self._past]
        count = len(self.points)
        shapes += [growth @ shape[:count, :count] @ growth.T for shape in self._growth.shapes]
        # An unknown that is held at its bound cannot explain anything.
        free = self._design.copy()
        held = self._held
        misfits = self._misfits - free[:, held] @ (self._values - self._mean)[held]
        free[:, held] = 0.0
        if self.course.cycles:
            shapes.append(free @ self._novel @ free.T)
        sources = list(zip(self._scatters, shapes, strict=True))
        known = known + free @ self._fixed @ free.T
        sizes = Roughness(*likely_sizes(misfits, known, sources, self.roughness[: len(sources)]))
        self.roughness = sizes if sizes.novelty > _NO_NOVELTY else sizes._replace(novelty=0.0)

    def _drop_a_change(self, solution: Solution) -> bool:
        """One that later readings have shown to be ordinary wander."""
        growth = self._design[:, self._past]
        for index, change in enumerate(self.changes):
            turn = growth @ (self._knots[: len(self.points)] > change)
            terms = np.column_stack((self._design[:, _JUMPS + index], turn))
            if solution.evidence_of(terms * _CHANGE_SPREAD) < _CHANGE_EVIDENCE / 2:
                self.changes = self.changes[:index] + self.changes[index + 1 :]
                self._values = np.delete(self._values, _JUMPS + index)
                self._lay_out()
                self._linearise()
                return True
        return False

    def _find_change(self, solution: Solution, as_outliers: Array) -> bool:
        """Tries every block as the first after a jump, and as the first with a new growth."""
        count = len(self.points) - _BLOCKS_AFTER_A_CHANGE
        if count < _BLOCKS_AFTER_A_CHANGE or len(self.changes) >= _MOST_CHANGES:
            return False
        jumps = np.tril(np.outer(self._by_flow, np.ones(len(self.points))))
        turns = np.cumsum(self._design[:, self._past][:, ::-1], axis=1)[:, ::-1]
        evidence = solution.evidence_for(np.hstack((jumps[:, 1 : count + 1], turns[:, 1:count])))
        best = int(np.argmax(evidence))
        if evidence[best] < max(_CHANGE_EVIDENCE, _OVER_AN_OUTLIER * as_outliers.max()):
            return False
        first = best % count + 1
        if self.drops[-1] < _TELLING_DROP * self.expected.pressure_scale:
            return False
        # A jump came somewhere in its first block, or in the one before: neither is trusted.
        place = self._edges[first + 1] - 0.49 * self.points.widths[first]
        self._values = np.insert(self._values, self._jumps.stop, 0.0)
        self.changes = (*self.changes, float(place))
        self._lay_out()
        self._linearise()
        return True
