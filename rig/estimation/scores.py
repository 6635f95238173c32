"""How the forecasts of finished cycles turned out."""

import math
import statistics
import zlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass

from rig.estimation.estimate import Interval, TrackRecord
from rig.physics.process import Recipe, StopReason

STAGES = (0.25, 0.5, 0.75)
"""The shares of the way to the true stop at which forecasts are scored."""
_HALF_WAY = STAGES.index(0.5)
TIMER_CYCLES = 3
"""The plain rule expects the mean of so many earlier stops."""


@dataclass(frozen=True, kw_only=True)
class Made:
    """The forecast at one moment."""

    fitted: Interval | None = None
    """From the cake's fit alone."""
    shown: Interval | None = None


@dataclass(frozen=True, kw_only=True)
class Score:
    """Of one cycle."""

    settings: int
    """A checksum of the recipe: a stop under one recipe says little about a stop under another."""
    stop_time: float
    """The right one, in hindsight."""
    cause: StopReason
    made: tuple[Made, ...] = ()
    """One for each of the `STAGES`, or none."""


def checksum(recipe: Recipe) -> int:
    """To six figures, so that a recipe that was read back from the log is the same one."""

    def written(value: object) -> str:
        if isinstance(value, tuple):
            return ",".join(map(written, value))
        return f"{value:.6g}" if isinstance(value, int | float) else str(value)

    return zlib.crc32(written(astuple(recipe)).encode())


def track_record(scores: Sequence[Score]) -> TrackRecord | None:
    """At half-way. A forecast that was withheld counts as a miss."""
    errors = []
    plain_errors = []
    held = 0
    for index, score in enumerate(scores):
        if not score.made:
            continue
        shown = score.made[_HALF_WAY].shown
        truth = score.stop_time
        errors.append(abs(shown.value / truth - 1) if shown else math.inf)
        held += bool(shown and shown.low <= truth <= shown.high)
        if earlier := scores[max(index - TIMER_CYCLES, 0) : index]:
            plain = statistics.fmean(each.stop_time for each in earlier)
            plain_errors.append(abs(plain / truth - 1))
    if not errors:
        return None
    error = statistics.median(errors)
    return TrackRecord(
        cycles=len(errors),
        error=error if math.isfinite(error) else None,
        held=held,
        plain_error=statistics.median(plain_errors) if plain_errors else None,
    )
