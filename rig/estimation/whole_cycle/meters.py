"""The filtrate and the solids from one sample to the next, by whichever instruments a rig has."""

from collections.abc import Collection

from rig.physics.process import Process
from rig.sensing.counting.first_rush import has_risen, traced_back
from rig.sensing.sample import Sample
from rig.sensing.vessel import Vessel
from rig.signals import VESSELS

_DEAD = 0.1  # of the flow just before
_AS_BEFORE = 2.0  # the most that the feed then differs from that flow, either way


class Meters:
    def __init__(self, process: Process, signals: Collection[str]) -> None:
        self._process = process
        self._vessel_name = next((name for name in VESSELS if name in signals), None)
        self._vessel = Vessel()
        self._vessel.expect_flow()
        self.sees_filtrate = "filtrate_flow" in signals or self._vessel_name is not None
        """False with only a feed meter, which shows nothing once the feed has ended."""
        self._has_meter = "filtrate_flow" in signals
        self.flow = 0.0
        """The last that was read. It stands while no instrument can be read."""
        self.is_read = False
        self.is_filtrate_read = False
        """False too while the feed's meter stands in."""
        self._fed = self._solids_fed = self._metered = 0.0
        self._has_just_begun = False

    @property
    def measured_solids(self) -> float | None:
        """In a volume of feed, by the density meter."""
        return self._solids_fed / self._fed if self._fed > 0 and self._solids_fed > 0 else None

    def add(self, sample: Sample, span: float) -> tuple[float, float]:
        """The volumes in the first and the second half of the time since the last sample."""
        before = self.flow
        flow = sample.filtrate_flow if self._has_meter else None
        if flow is not None and _has_died(flow, sample.feed_flow, before):
            flow = None  # or the press would seem full
        gained = self._gained(sample)
        if flow is None and gained is not None:
            self.flow = self._vessel.flow or 0.0
            self.is_read = self.is_filtrate_read = True
            return gained / 2, gained / 2
        missed = 0.0 if flow is None else self._first_rush(before, flow, span)
        self.is_filtrate_read = flow is not None
        flow = sample.feed_flow if flow is None else flow
        self.is_read = flow is not None
        self.flow = before if flow is None else flow
        return before * span / 2 + missed, self.flow * span / 2

    def weigh_feed(self, sample: Sample, span: float) -> None:
        densities = self._process.densities
        density = sample.feed_density
        if densities and density and densities.liquid < density < densities.particles:
            volume = max(sample.feed_flow or self.flow, 0.0) * span
            self._fed += volume
            self._solids_fed += volume * density * densities.solids_share(density)

    def _first_rush(self, before: float, flow: float, span: float) -> float:
        """What to add to the rows' straight lines, at the second that shows any filtrate."""
        is_second = self._has_just_begun
        self._has_just_begun = has_risen(before, flow) and self._metered <= flow * span
        self._metered += flow * span
        if not (is_second and 0 < flow < before):
            return 0.0
        between = 2 * span / (1 / before + 1 / flow)  # exact at a constant pressure
        counted = before * span + flow * span / 2
        return traced_back(span, before, span, flow).value + between - counted

    def _gained(self, sample: Sample) -> float | None:
        name = self._vessel_name
        if name is None or (reading := getattr(sample, name)) is None:
            return None
        before = self._vessel.collected
        self._vessel.add(sample.time, reading * self._process.volume_per_unit(name))
        return self._vessel.collected - before


def _has_died(filtrate: float, feed: float | None, before: float) -> bool:
    """Whether the filtrate's meter has fallen to nothing while the feed goes on as it did."""
    goes_on = feed is not None and before / _AS_BEFORE < feed < before * _AS_BEFORE
    return goes_on and filtrate < _DEAD * before
