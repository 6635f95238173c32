"""What is kept of one whole cycle: the filtrate of each step, and the terms of its balance."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from rig.physics.balances import Densities
from rig.physics.steps import StepKind

_FORMAT = 1
_SAME_TIMER = 0.02  # nobody changes a timer by less


@dataclass(frozen=True, kw_only=True)
class StepRecord:
    kind: StepKind
    duration: float = 0.0
    """Zero for a step that was skipped."""
    times: tuple[float, ...] = ()
    volumes: tuple[float, ...] = ()
    """The filtrate since the step began. Empty if no instrument sees it."""
    volume_error: float = 0.0
    """One standard deviation, from not knowing when between two samples it began."""
    pressure: float | None = None
    """At its end."""
    clean_volume: float | None = None
    """Of a wash: the volume at which the washings reached their limit, or would have."""

    @property
    def volume(self) -> float:
        return self.volumes[-1] if self.volumes else 0.0

    @property
    def dries(self) -> bool:
        return self.kind in (StepKind.SQUEEZE, StepKind.BLOW) and self.duration > 0


@dataclass(frozen=True, kw_only=True)
class Balance:
    """By the rig file and the meters alone, before any oven sample."""

    solids_per_volume: float | None
    """Dry solids for each volume of filtrate and of `held_volume`."""
    is_feed_measured: bool = False
    """Whether a density meter gave that figure."""
    held_volume: float = 0.0
    """Slurry that was fed and gave no filtrate, as in a press's chambers."""
    has_chambers: bool = False
    contents: float | None = None
    """The volume of cake and slurry in the filter when the feed ended."""
    contents_error: float = 0.0
    """One standard deviation, as a share."""
    is_measured: bool = True
    """False if `contents` is only the solids over a stated cake density."""
    densities: Densities | None = None


@dataclass(frozen=True, kw_only=True)
class CycleRecord:
    steps: tuple[StepRecord, ...]
    """One for each step of the rig file. The feed comes first."""
    balance: Balance
    period: float = 0.0
    """Between the samples where a step began or ended. Elsewhere an import may average them."""
    pace: float = 0.0
    """Flow times filtrate while the cake formed, which is constant at a constant pressure."""
    full_volume: float | None = None
    """The filtrate when the chambers had filled, or a Nutsche's liquid was out."""
    oven_moisture: float | None = None
    """The log keeps this apart, since it is entered later."""

    @property
    def feed(self) -> StepRecord:
        return self.steps[0]

    @property
    def durations(self) -> tuple[float, ...]:
        return tuple(step.duration for step in self.steps)

    @property
    def stated_solids(self) -> float | None:
        per_volume = self.balance.solids_per_volume
        return per_volume and per_volume * (self.feed.volume + self.balance.held_volume)

    @property
    def is_metered(self) -> bool:
        """Whether an instrument saw the liquid that left the cake after the feed."""
        return all(step.volumes for step in self.steps if step.dries)

    def has_timers_of(self, other: "CycleRecord", within: float = _SAME_TIMER) -> bool:
        """A step's measured time can be out by a sample at either end."""
        slack = 1.5 * max(self.period, other.period)
        return len(self.steps) == len(other.steps) and all(
            abs(own.duration - theirs.duration) <= slack + within * own.duration
            for own, theirs in zip(self.steps, other.steps, strict=True)
        )

    def rounded(self) -> "CycleRecord":
        """To far more figures than any meter gives, and a third of the room in the log."""
        steps = (
            replace(step, times=_rounded(step.times), volumes=_rounded(step.volumes))
            for step in self.steps
        )
        return replace(self, steps=tuple(steps))

    def as_json(self) -> dict[str, Any]:
        return {"format": _FORMAT, **asdict(self)}

    @classmethod
    def from_json(cls, stored: Any) -> "CycleRecord":
        """Raises ValueError for anything that `as_json` did not write."""
        try:
            keys = dict(stored)
            if keys.pop("format") != _FORMAT:
                raise ValueError("its format is unknown")
            balance = dict(keys.pop("balance"))
            densities = balance.pop("densities")
            steps = tuple(_step(step) for step in keys.pop("steps"))
            if steps[0].duration <= 0 or steps[0].volume <= 0:
                raise ValueError("it has no feed")
            return cls(
                steps=steps,
                balance=Balance(**balance, densities=densities and Densities(**densities)),
                **keys,
            )
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ValueError(f"the record of a cycle's steps is damaged: {error}") from error


def worth_keeping(records: Sequence[CycleRecord], latest: int) -> tuple[CycleRecord, ...]:
    """The latest, up to half as many before them with an oven sample, and one that was full."""
    sampled = [record for record in records[:-latest] if record.oven_moisture is not None]
    kept = (*sampled[-(latest // 2) :], *records[-latest:])
    if any(record.full_volume for record in kept):
        return kept
    return (*[record for record in records if record.full_volume][-1:], *kept)


def _rounded(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(float(f"{value:.6g}") for value in values)


def _step(stored: Any) -> StepRecord:
    times = tuple(stored["times"])
    volumes = tuple(stored["volumes"])
    if len(times) != len(volumes) or not all(map(math.isfinite, times + volumes)):
        raise ValueError("a step's curve is cut short")
    read: dict[str, Any] = {"kind": StepKind(stored["kind"]), "times": times, "volumes": volumes}
    return StepRecord(**(dict(stored) | read))
