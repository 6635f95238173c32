"""Where a cycle lies among the readings."""

from dataclasses import dataclass, field


@dataclass(eq=False)
class FoundCycle:
    """Times are those of the readings, on any clock."""

    began: float
    start_was_seen: bool = True
    downtime: float | None = None
    """Since the cycle before."""
    is_by_plc: bool = False
    ended: float | None = None
    feed_ended: float | None = None
    """If filtrate went on after the feed, as in a squeeze."""
    is_past_its_cake: bool = False
    """That is no step that the rig file lists, so its readings must be kept from the fit."""
    pauses: list[tuple[float, float]] = field(default_factory=list)
    is_false: bool = False
    """It turned out to be a meter's zero error."""
    volume: float = 0.0
    """Roughly."""
    first_resistance: float | None = None
    """The drop for each unit of flow."""
