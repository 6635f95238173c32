"""The end of a cycle, in which the flow gives way for a reason other than the cake."""

import math
from dataclasses import replace

from rig.estimation.estimate import Estimate
from rig.estimation.history import Blocks
from rig.physics.process import Recipe

_FEWEST_BLOCKS = 6  # before these, the start is still settling
_FALL = 0.93  # from one block to the next, beyond what the cake's growth explains
_BLOCK_NOISE = 0.04  # a block's variance also counts its trend, which is what is sought here
_PRESSURE_RISE = 1.1  # with this, a falling flow is the filter clogging
_DRAINED = 0.4  # of the flow for each pascal: no cake tightens so much within a few blocks
_BLOWN_THROUGH = 2.5  # times the same: a crack gives less, and gas gives far more


def tail_start(blocks: Blocks) -> int:
    """The first of the last blocks in which the flow falls faster than any cake makes it."""
    start = len(blocks)
    while start > _FEWEST_BLOCKS and _gives_way(blocks, start - 1):
        start -= 1
    return start


def gas_has_come(blocks: Blocks) -> bool:
    """Whether the liquid has drained from the cake, or the meter reads gas that blows through."""
    if len(blocks) <= _FEWEST_BLOCKS:
        return False
    start = tail_start(blocks)
    drained = start < len(blocks) and _ease(blocks, -1) < _DRAINED * _ease(blocks, start - 1)
    gushes = blocks.flow[-1] > blocks.flow[-3] and (
        _ease(blocks, -1) > _BLOWN_THROUGH * _ease(blocks, -3) > 0
    )
    return bool(drained or gushes)


def ended_at(time: float, last: Estimate, flowing: Estimate, recipe: Recipe) -> Estimate:
    """`last`, for a cycle that is seen afterwards to have ended at `time`.

    `flowing` is the estimate from just before, which no stop of the flow has influenced.
    """
    # What was assumed to flow while the vessel was away did not, as it turns out.
    volume = min(last.volume, flowing.volume * time / flowing.time) if flowing.time else last.volume
    wash_time = recipe.wash.duration(volume, flowing.flow or 0.0)
    return replace(
        flowing,
        time=time,
        volume=volume,
        mean_flow=volume / (time + wash_time + recipe.dead_time),
        alpha_c=last.alpha_c,
        alpha=last.alpha,
        cake_drop=last.cake_drop,
        medium_resistance=last.medium_resistance,
        compressibility=last.compressibility,
    )


def _gives_way(blocks: Blocks, index: int) -> bool:
    before = index - 1
    due = blocks.flow[before] * blocks.volume[before] / blocks.volume[index]
    noise = min(math.sqrt(blocks.flow_variance[before]), _BLOCK_NOISE * due)
    is_pressed = blocks.drop[index] > _PRESSURE_RISE * blocks.drop[before]
    return bool(blocks.flow[index] < _FALL * due - 3 * noise and not is_pressed)


def _ease(blocks: Blocks, index: int) -> float:
    """The flow for each pascal."""
    drop = float(blocks.drop[index])
    return float(blocks.flow[index]) / drop if drop > 0 else 0.0
