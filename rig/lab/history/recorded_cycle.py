"""One cycle of a log, as the samples that a live rig would have given the estimator."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from rig.lab.arrays import Array, Mask
from rig.lab.history.cycles import Flaw, readings
from rig.physics.process import Process, Recipe
from rig.sensing.sample import Sample


@dataclass(frozen=True, kw_only=True)
class RecordedCycle:
    time: Array
    """Since it began."""
    signals: dict[str, Array]
    filtering: Mask
    process: Process
    recipes: dict[int, Recipe]
    """By the row from which each holds."""
    rows: slice
    """Of the log."""
    began: float
    """In the log's times."""
    duration: float
    downtime: float | None = None
    flaw: Flaw | None = None
    is_alone: bool = False
    """In its log."""
    outages: dict[float, float] = field(default_factory=dict)
    """By the time of the row that follows each: at most how long the rig's service was down."""
    note: str | None = None
    began_by_flag: bool = False
    """A signal that says when the rig runs was seen to come on."""
    ended_early: float = 0.0
    """Than its rows show."""
    bridged: float = 0.0
    """The filtrate that was estimated for the gaps in a meter's readings."""

    @property
    def instruments(self) -> set[str]:
        """As a live rig with these readings would list them."""
        return {*self.signals, "running"} if self.began_by_flag else set(self.signals)

    def steps(self) -> Iterator[tuple[Sample, Recipe]]:
        recipe = self.recipes[0]
        rows = zip(readings(self.time, self.signals), self.filtering.tolist(), strict=True)
        for index, ((time, values), filtering) in enumerate(rows):
            recipe = self.recipes.get(index, recipe)
            outage = self.outages.get(time)
            yield Sample.of(time, values, filtering=filtering, outage=outage), recipe
