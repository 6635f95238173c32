"""How a pump and its pipes depart from the rig file, learnt from the gauges.

Each kind names its departures, so that its readings are linear in them. One regression serves all.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.estimation.history import Blocks
from rig.estimation.least_squares import Scatter, Solution, likely_sizes, spread_by
from rig.estimation.memory import PastSupply
from rig.physics.process import Process
from rig.physics.resistance import Array, Values
from rig.physics.supplies.centrifugal import Pump

GAUGE_GAIN_ERROR = 0.005  # an ordinary industrial transmitter
SLOWDOWNS = 1 + np.concatenate(([0.0], np.geomspace(1e-3, 300, 110)))
"""At which a supply's curve is tabulated: closely where the flow has only begun to fall."""

_MODEL_ERROR = 0.0015  # of the pump's head, or of a displacement pump's flow
_SLOWEST = 0.05  # of full speed: below it the curve shrinks to a point
_SAME_LEVEL = 0.025  # blocks that differ by less show one point of the curve
_STEADY = 0.05  # of the flow: a block that is less certain than this was taken on the move
_FILE_ERROR = Scatter((0.3, 1.0, 3.0, 12.0), (1, 3, 0.3, 0.03))  # times the usual departures
_SINCE_LAST_CYCLE = Scatter((0.08, 0.3, 1.0, 4.0), (10, 2, 0.3, 0.03))
_WEAR = Scatter((0.0, 0.004, 0.015, 0.06), (5, 2, 0.3, 0.05))  # over the cycle so far
# Slow strokes leave a block's means off the curve, by more than the noise of its readings shows.
_RIPPLE = Scatter((0.0, 0.003, 0.01, 0.03, 0.1), (5, 1, 0.5, 0.3, 0.1))
_BRIEF = 0.03  # of the cycle so far: over longer, ripple averages out


@dataclass(frozen=True)
class Departures:
    mean: Array
    covariance: Array

    def possible(self, draws: Array) -> Array:
        return self.mean + spread_by(self.covariance, draws)


class CentrifugalFit:
    """The departures are shares of the head: four of the curve's shape, the static head, the gain
    of one gauge against the other, the loss in the pipes, and that in a valve left throttled."""

    def __init__(
        self,
        blocks: Blocks,
        process: Process,
        usual_flow: float,
        at_rest: NDArray[np.bool_],
        throttling: float | None,
        past: PastSupply | None,
    ) -> None:
        """`at_rest` marks blocks in which the filter had all that the supply will give it.
        `throttling` is the loss that a valve left where it is should add to an open one's."""
        pump = self._pump = process.centrifugal
        head = pump.shutoff_pressure
        self._usual_flow = usual_flow
        self._open_loss = process.valve.loss(1.0, process.density) if process.valve else 0.0
        self._flows, self._curve = _tabulated(pump)
        self.rig = (head, pump.max_flow, pump.exponent, self._open_loss, usual_flow)

        levels, at_rest = _levels(blocks, at_rest, head)
        speeds = np.nan_to_num(levels.speed, nan=1.0)
        unknown_speed = np.isnan(levels.speed) & ~at_rest & (process.valve is None)
        by_pump = self._terms(levels.flow, speeds, levels.drop, filter_side=False)
        by_filter = self._terms(levels.flow, speeds, levels.drop, filter_side=True)
        stated = self._stated(levels.flow, speeds)
        inlet = levels.drop + np.nan_to_num(levels.outlet_pressure)
        misfits = np.r_[
            np.where(unknown_speed, np.nan, levels.pump_pressure - stated),
            np.where(at_rest, inlet - stated + self._open_loss * levels.flow**2, np.nan),
        ]
        self._outlet = float(np.nan_to_num(levels.outlet_pressure[-1])) if len(levels) else 0.0
        by_flow = 4 * levels.flow_variance / levels.flow**2
        variances = np.r_[
            levels.pump_variance + (head * speeds**2 - stated) ** 2 * by_flow,
            levels.drop_variance + (head * speeds**2 - inlet) ** 2 * by_flow,
        ]
        # Data sheets depart from a parabola by up to a tenth of the head, and pumps from their
        # data sheets by a few per cent. A rig's lift and pipes are seldom in its file at all.
        shape = 0.3 if pump.points else 1.0
        to_share = usual_flow**2 / head
        pipes = math.hypot(0.03, 0.15 * self._open_loss * to_share)
        usual = [0.02, 0.04, 0.4 * shape, 0.03 * shape, 0.025, 0.0, pipes, 0.0]
        fixed = np.zeros(len(usual))
        mean = np.zeros(len(usual))
        fixed[5] = math.sqrt(2) * GAUGE_GAIN_ERROR
        if throttling is not None and at_rest.any():  # it may take any part of the head
            fixed[-1] = (usual_flow / levels.flow[-1]) ** 2
        elif throttling is not None:
            mean[-1] = throttling * to_share
            fixed[-1] = 0.05 * throttling * to_share
        self.departures = _regression(
            np.vstack((by_pump, by_filter)),
            misfits / head,
            variances / head**2,
            np.tile(levels.time, 2),
            np.tile(levels.duration, 2),
            Departures(mean, np.diag(fixed**2)),
            np.array(usual),
            past if past and past.rig == self.rig else None,
        )

    def drops(self, flows: Array, speed: float, draws: Array) -> Array:
        """What is left for the filter at these flows, a row for each draw."""
        stated = self._stated(flows, speed) - self._open_loss * flows**2 - self._outlet
        terms = self._terms(flows, speed, 0.0, filter_side=True)
        possible = self.departures.possible(draws)
        drops = stated + self._pump.shutoff_pressure * possible @ terms.T
        return np.asarray(drops / (1 - np.clip(possible[:, [5]], -0.1, 0.1)))

    def flow_at_pump(self, pressure: float) -> float:
        """At full speed."""
        flows = self._flows[::-4]
        terms = self._terms(flows, 1.0, 0.0, filter_side=False)
        curve = self._stated(flows, 1.0) + self._pump.shutoff_pressure * (
            terms @ self.departures.mean
        )
        return math.sqrt(np.interp(pressure, np.maximum.accumulate(curve), flows**2))

    def _stated(self, flows: Array, speeds: Values) -> Array:
        pump = self._pump
        speeds = np.maximum(speeds, _SLOWEST)
        if not pump.points:
            return np.asarray(pump.shutoff_pressure * speeds**2 - pump.droop * flows**2)
        return np.asarray(speeds**2 * np.interp(flows / speeds, self._flows, self._curve))

    def _terms(self, flows: Array, speeds: Values, drops: Values, *, filter_side: bool) -> Array:
        head = self._pump.shutoff_pressure
        speeds = np.maximum(speeds, _SLOWEST)
        x = np.clip(flows / speeds / self._pump.max_flow, 1e-9, 1.5)
        sag = 1 - self._stated(flows, speeds) / (head * speeds**2)
        terms = np.zeros((8, len(flows)))
        terms[:4] = np.array([1 - sag, sag, x**2 * np.log(x), x * (1 - x)]) * speeds**2
        if filter_side:
            terms[4] = -1.0
            terms[5] = drops / head
            terms[6:] = -((flows / self._usual_flow) ** 2)
        return terms.T


class DisplacementFit:
    """The departures are shares of the pump's flow: in what it sweeps, and in slip that grows with
    the pressure and with its square."""

    def __init__(self, blocks: Blocks, process: Process, past: PastSupply | None) -> None:
        self._flow = process.supply.most_flow
        self._scale = process.pressure_scale
        self.rig: tuple[float, ...] = (self._flow, self._scale)
        levels, _ = _levels(blocks, np.ones(len(blocks), dtype=bool), self._scale)
        speeds = np.nan_to_num(levels.speed, nan=1.0)
        self.departures = _regression(
            self._terms(levels.drop, speeds),
            levels.flow / self._flow - speeds,
            levels.flow_variance / self._flow**2,
            levels.time,
            levels.duration,
            Departures(np.zeros(3), np.zeros((3, 3))),
            np.array([0.04, 0.08, 0.04]),
            past if past and past.rig == self.rig else None,
        )

    def line(self, speed: float, most_flow: float, draws: Array) -> tuple[Array, Array]:
        """Flows, a row for each draw, and the drops at which the pump gives them."""
        drops = self._scale * np.linspace(0, 1.3, 130)
        shares = speed + self.departures.possible(draws) @ self._terms(drops, speed).T
        shares = np.maximum(np.minimum.accumulate(shares, axis=1), 1e-4)
        return np.minimum(shares * self._flow, most_flow), drops

    def _terms(self, drops: Array, speeds: Values) -> Array:
        x = drops / self._scale
        return np.column_stack((np.broadcast_to(speeds, x.shape), -x, -(x**2)))


class DiaphragmFit:
    """An air-driven pump ends a cycle near its stall, where the flow tells the drop and the drop
    does not tell the flow. The departures are shares of the stall pressure: in that pressure, and
    in the curve's slope and bend."""

    def __init__(self, blocks: Blocks, process: Process, past: PastSupply | None) -> None:
        self._flow = process.supply.most_flow
        self._stall = process.supply.most_pressure
        self.rig: tuple[float, ...] = (self._flow, self._stall, self._stall)
        self._latest_flow = float(blocks.flow[-3:].max()) if len(blocks) else self._flow
        levels, _ = _levels(blocks, np.ones(len(blocks), dtype=bool), self._stall)
        free = self._flow * np.maximum(np.nan_to_num(levels.speed, nan=1.0), _SLOWEST)
        self.departures = _regression(
            self._terms(levels.flow / free),
            levels.drop / self._stall - 1 + levels.flow / free,
            levels.drop_variance / self._stall**2 + levels.flow_variance / free**2,
            levels.time,
            levels.duration,
            Departures(np.zeros(3), np.zeros((3, 3))),
            np.array([0.05, 0.08, 0.15]),
            past if past and past.rig == self.rig else None,
        )

    def line(self, speed: float, most_flow: float, draws: Array) -> tuple[Array, Array]:
        """Flows, and for each draw the drops at which the pump gives them."""
        free = self._flow * max(speed, _SLOWEST)
        flows = min(free, most_flow, 5 * self._latest_flow) / SLOWDOWNS
        shares = 1 - flows / free + self.departures.possible(draws) @ self._terms(flows / free).T
        return flows, self._stall * shares

    def _terms(self, x: Array) -> Array:
        return np.column_stack((1 - x, x, x * (1 - x)))


PumpFit = CentrifugalFit | DisplacementFit | DiaphragmFit


def as_past(fit: PumpFit) -> PastSupply:
    mean = fit.departures.mean
    covariance = fit.departures.covariance
    return PastSupply(
        rig=fit.rig, departures=tuple(mean.tolist()), covariance=tuple(covariance.ravel().tolist())
    )


@functools.lru_cache(maxsize=4)
def _tabulated(pump: Pump) -> tuple[Array, Array]:
    flows = np.linspace(0, 1.5 * pump.max_flow, 301)
    return flows, np.array([pump.pressure(flow) for flow in flows.tolist()])


def _levels(
    blocks: Blocks, at_rest: NDArray[np.bool_], scale: float
) -> tuple[Blocks, NDArray[np.bool_]]:
    """One block for each point of the curve. Noise about a steady flow would pass for a curve."""
    if not len(blocks):
        return blocks, at_rest
    steady = blocks.flow_variance < (_STEADY * blocks.flow) ** 2
    steady[0] = False  # it holds the pump's start
    steady[-1] = True
    blocks = blocks[steady]
    at_rest = at_rest[steady]
    noises = (3 * np.sqrt(blocks.flow_variance) / blocks.flow).tolist()
    flows = np.log(blocks.flow).tolist()
    rests = at_rest.tolist()
    others = np.nan_to_num([blocks.pump_pressure / scale, blocks.speed, blocks.drop / scale / 4])
    rest_of = others.T.tolist()
    starts = [0]
    last = len(blocks) - 1
    for index in reversed(range(last)):
        if (
            abs(flows[index] - flows[last]) > _SAME_LEVEL + noises[index] + noises[last]
            or any(
                abs(a - b) > _SAME_LEVEL for a, b in zip(rest_of[index], rest_of[last], strict=True)
            )
            or rests[index] != rests[last]
        ):
            starts.insert(1, index + 1)
            last = index
    return blocks.merged(starts), at_rest[starts]


def _regression(
    design: Array,
    misfits: Array,
    variances: Array,
    times: Array,
    durations: Array,
    fixed: Departures,
    usual: Array,
    past: PastSupply | None,
) -> Departures:
    """`usual` is the size of the departures that are remembered; `fixed` is the prior of the rest.

    The rig file, or the memory, is trusted only as far as the readings bear it out.
    """
    used = np.isfinite(misfits + variances)
    design = design[used]
    misfits = misfits[used]
    variances = variances[used]
    times = times[used]
    mean = fixed.mean
    prior = fixed.covariance
    scatter = _FILE_ERROR
    if past and len(past.departures) == len(mean):
        kept = usual > 0
        scatter = _SINCE_LAST_CYCLE
        mean = np.where(kept, past.departures, mean)
        prior = prior + np.reshape(past.covariance, prior.shape) * np.outer(kept, kept)
    misfits = misfits - design @ mean
    errors = np.diag(variances + _MODEL_ERROR**2)
    ages = 1 - times / times.max(initial=1e-9)
    wear = np.minimum(ages, ages[:, None])
    ripple = np.diag(np.minimum(_BRIEF * times.max(initial=0.0) / durations[used], 1.0))
    sources = [(scatter, (design * usual**2) @ design.T), (_WEAR, wear), (_RIPPLE, ripple)]
    sizes = [scatter.usual, 0.0, 0.0]
    for _ in range(2):
        sizes = likely_sizes(misfits, errors + design @ prior @ design.T, sources, sizes)
    prior = prior + np.diag((sizes[0] * usual) ** 2)
    solution = Solution(
        misfits, design, prior, errors + sizes[1] ** 2 * wear + sizes[2] ** 2 * ripple
    )
    return Departures(mean + solution.shifts, solution.covariance)
