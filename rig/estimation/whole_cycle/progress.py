"""Where a cycle of several steps stands at one moment."""

from dataclasses import dataclass

from rig.estimation.estimate import Interval, interval_keys
from rig.estimation.whole_cycle.washing import Washings
from rig.physics.steps import StepKind


@dataclass(slots=True, kw_only=True)
class Moment:
    index: int
    time: float
    elapsed: float
    """In this step."""
    span: float
    """From one sample to the next."""
    is_running: bool
    is_full: bool
    washings: Washings | None

    @property
    def state(self) -> tuple[object, ...]:
        is_clean = self.washings is not None and self.washings.clean_at is not None
        return self.index, self.is_running, self.is_full, is_clean


@dataclass(frozen=True, slots=True, kw_only=True)
class Progress:
    """SI units. None means not known."""

    index: int
    """Of the step that is running, or that ran last, among the rig file's."""
    kind: StepKind
    began: float
    """On the cycle's clock, as `end` is. A pause in the step moves it on."""
    end: Interval | None = None
    """The best time at which to end this step."""
    end_now: bool = False
    """Set when that time has come, and never cleared within the step."""
    withheld: str | None = None
    """Why there is no `end`."""
    is_running: bool = True
    """False between steps, and after the last."""
    fill: float | None = None
    """The share of a press's chambers that the cake takes up, or of a Nutsche's charge filtered."""
    dry_solids: Interval | None = None
    moisture: Interval | None = None
    """Of all that the filter holds now."""
    wash_ratio: float | None = None
    needs_sample: bool = False
    """No oven sample has calibrated the moisture yet."""

    def as_json(self) -> dict[str, object]:
        return {
            "step_kind": self.kind if self.is_running else None,
            "step_began_s": self.began,
            **interval_keys("step_end", "_s", self.end),
            "step_end_now": self.end_now,
            "step_withheld": self.withheld,
            "fill": self.fill,
            **interval_keys("dry_solids", "_kg", self.dry_solids),
            **interval_keys("moisture", "", self.moisture),
            "wash_ratio": self.wash_ratio,
            "needs_oven_sample": self.needs_sample,
        }
