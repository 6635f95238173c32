"""What is remembered of a finished cycle's fit."""

import numpy as np

from rig.estimation.cake_fit import CakeFit
from rig.estimation.course import SAME_CAKE
from rig.estimation.memory import PastCycle
from rig.estimation.upsets import jumped_at
from rig.physics.resistance import cake_resistance

_FEWEST_TO_LEARN = 12  # blocks: fewer show no course, only a start
_ABORTED = 0.25  # of the remembered throughput: less was a false start
_SHUTTING_DOWN = 0.9  # of the highest drop: below it, the last blocks are of the pump running down
_HIGHEST_READ = 3  # the third highest block stands for that drop, since one or two may be a surge


def lesson_of(fit: CakeFit, ran_out_at: float, *, was_upset: bool) -> PastCycle | None:
    """None if the cycle was cut short, or its cake hardly showed."""
    points = fit.points
    (s, s_error) = fit.compressibility
    medium = fit.medium[0]
    if len(points) < _FEWEST_TO_LEARN or fit.cake_error > SAME_CAKE:
        return None
    kept = np.flatnonzero(points.drops >= _SHUTTING_DOWN * np.sort(points.drops)[-_HIGHEST_READ])
    if not len(kept) or kept[-1] < _FEWEST_TO_LEARN - 1:
        return None
    if points.throughputs[kept[-1]] < _ABORTED * fit.course.length:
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
        jumped_at=jumped_at(fit) if was_upset else 0.0,
    )
