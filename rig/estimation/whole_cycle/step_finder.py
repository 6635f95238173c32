"""Which of the rig file's steps is running: by the PLC's word, or else from the readings."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from rig.estimation.history import Blocks
from rig.physics.process import Process
from rig.physics.steps import StepKind
from rig.sensing.sample import Sample

_INFLATED = 1e5  # Pa: well above a gauge's zero error, and below any squeeze
_COLLAPSED = 0.25  # of the feed's pressure: a wash or a blow uses more
_GONE = 0.1  # of the highest, on a rig that names no squeeze
_FLOWS_ON = 0.5  # of the feed's last flow: a filter that only drains gives less
_JUMP = 2.0  # times the flow just before
_TRICKLE = 0.005  # of the feed's last flow
_CLEAR_OF_NOISE = 0.1  # of the same, which is itself low on the scale of the meter
_EASED = 0.75  # of the squeeze's pressure: a regulator holds it far closer than this
_STEADY = 0.95  # of the reading before: membranes that are being emptied fall faster
_SETTLED = 2  # samples, since the gauges and the meter may show one change in different rows


@dataclass
class _LaterStep:
    """What has been read since it began."""

    highest_flow: float = 0.0
    lowest_flow: float = 0.0
    """Since the flow was at its highest."""
    highest_squeeze: float = 0.0
    last_squeeze: float = 0.0
    samples_vented: int = 0
    samples_driven: int = 0

    def add(self, flow: float, membranes: float, *, is_driven: bool) -> None:
        self.lowest_flow = flow if flow > self.highest_flow else min(self.lowest_flow, flow)
        self.highest_flow = max(self.highest_flow, flow)
        self.highest_squeeze = max(self.highest_squeeze, membranes)
        self.last_squeeze = membranes
        if is_driven:
            self.samples_driven += 1
        else:
            self.samples_vented += 1


class StepFinder:
    def __init__(self, process: Process, signals: Collection[str]) -> None:
        self._process = process
        self.is_told = "step" in signals and bool(process.steps[0].plc_steps)
        self._kinds = [step.kind for step in process.steps]
        self._latest = 0
        self._running: int | None = 0
        self._feed_drop = self._feed_flow = self._fed_flow = 0.0
        self._was_vented = False
        self._step = _LaterStep()

    def add(self, sample: Sample, flow: float, drop: float | None, *, is_full: bool) -> int | None:
        """The index of the step. None while it is none of them, as in a pause.

        `is_full` if the chambers are full, or a Nutsche's liquid may be out.
        """
        if sample.step is not None and self._process.steps[0].plc_steps:
            self.is_told = True
            self._running = self._process.step_index(sample.step)
        elif not self.is_told and self._latest == 0:
            self._running = self._latest = self._after_feed(sample, flow, drop, is_full=is_full)
        elif not self.is_told:
            self._running = self._among_later_steps(sample, flow, drop)
        return self._running

    def _after_feed(self, sample: Sample, flow: float, drop: float | None, *, is_full: bool) -> int:
        """Zero while the feed goes on."""
        has_collapsed = drop is not None and drop < _COLLAPSED * self._feed_drop
        is_fed = (sample.feed_flow or 0.0) > _FLOWS_ON * flow
        if StepKind.SQUEEZE in self._kinds:
            flows_on = flow > _FLOWS_ON * self._feed_flow and sample.squeeze_pressure is None
            is_pressed = _is_inflated(sample, drop) or (has_collapsed and flows_on and not is_fed)
            if is_pressed and self._feed_flow > 0:
                return self._kinds.index(StepKind.SQUEEZE)
        elif len(self._kinds) > 1 and not has_collapsed and not is_fed and self._feed_flow > 0:
            # A feed that was only paused comes back in the same way, unless a feed meter tells.
            is_metered = sample.feed_flow is not None and self._fed_flow > 0
            flows_unfed = is_metered and flow > _TRICKLE * self._feed_flow
            if self._was_vented and (is_full or flows_unfed):
                return 1
        self._was_vented = has_collapsed or (
            self._was_vented and flow <= _TRICKLE * self._feed_flow
        )
        if not has_collapsed:
            self._feed_drop = drop or self._feed_drop
            self._feed_flow = flow if flow > 0 else self._feed_flow
            self._fed_flow = max(self._fed_flow, sample.feed_flow or 0.0)
        return 0

    def _among_later_steps(self, sample: Sample, flow: float, drop: float | None) -> int | None:
        is_driven = (drop or 0.0) > _COLLAPSED * self._feed_drop > 0
        is_inflated = _is_inflated(sample, drop)
        membranes = sample.squeeze_pressure or 0.0
        is_last = self._latest == len(self._kinds) - 1
        if not is_last and self._has_next_begun(flow, membranes, is_driven=is_driven):
            self._latest += 1
            self._step = _LaterStep()
        self._step.add(flow, membranes, is_driven=is_driven)
        is_squeeze = self._kinds[self._latest] is StepKind.SQUEEZE
        is_on = is_inflated if is_squeeze else is_driven or is_inflated
        return self._latest if is_on or flow > _TRICKLE * self._feed_flow else None

    def _has_next_begun(self, flow: float, membranes: float, *, is_driven: bool) -> bool:
        step = self._step
        kind, next_kind = self._kinds[self._latest : self._latest + 2]
        has_fallen = step.lowest_flow < _FLOWS_ON * step.highest_flow
        if has_fallen and flow > _JUMP * step.lowest_flow + _CLEAR_OF_NOISE * self._feed_flow:
            return True
        if next_kind is StepKind.SQUEEZE:
            return step.samples_driven >= _SETTLED and not is_driven and membranes > _INFLATED
        if is_driven and step.samples_vented >= _SETTLED:
            return True
        is_steady = membranes > max(_STEADY * step.last_squeeze, _INFLATED)
        return kind is StepKind.SQUEEZE and is_steady and membranes < _EASED * step.highest_squeeze


def _is_inflated(sample: Sample, drop: float | None) -> bool:
    return (sample.squeeze_pressure or 0.0) > max(_INFLATED, drop or 0.0)


def blocks_under_pressure(blocks: Blocks) -> int:
    """How many came before the feed's pressure went while filtrate flowed on, as in a squeeze."""
    if len(blocks) < 2:
        return len(blocks)
    is_gone = blocks.drop < _GONE * np.maximum.accumulate(blocks.drop)
    if not is_gone[-1] or is_gone.all():
        return len(blocks)
    first = int(np.flatnonzero(~is_gone)[-1]) + 1
    last_whole = max(first - 2, 0)  # the one between may hold some of each
    return (
        last_whole + 1 if blocks.flow[first] > _FLOWS_ON * blocks.flow[last_whole] else len(blocks)
    )
