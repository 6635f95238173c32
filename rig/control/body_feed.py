"""The dosing pump: it follows the flow, and the cake shows whether the aid arrives."""

import math
from collections import deque

from rig.control.causes import Cause
from rig.control.cycle import Cycle
from rig.control.settings import Settings
from rig.control.values import Priority
from rig.physics.process import Recipe
from rig.sensing.noise import scatter
from rig.sensing.sample import Sample

_FLOW_MEMORY = 5  # periods: enough to keep a meter's noise off the pump
_SUDDEN_RISE = 1.1  # is followed at once, since a layer with too little aid stays tight
_OFF_ITS_COMMAND = 0.1  # of the full rate
_SPANS = (4, 16, 64)  # readings. Lost aid shows within the first, and a weak pump in the last
_SIGMAS = 6.0  # so that noise raises no alarm in a day of readings
_FASTER = 2.5  # times the growth so far. A slurry wanders by far less
_DRIFT = 0.05  # of the resistance: gauges and meters drift by less, however quiet they are
_SETTLED = 3 * _SPANS[1]  # readings, by which the loop has brought the flow up
_CHECK_IT = "Check the dosing pump, its tank and its line, before the cake blinds."


class BodyFeeder:
    """For one cycle."""

    def __init__(self, settings: Settings, recipe: Recipe, max_rate: float) -> None:
        self._max_rate = max_rate
        self._delay = settings.trip_delay
        # The first slurry needs its aid most, and comes before any filtrate shows the flow.
        self._flow = settings.usual_flow(recipe)
        self._asked = 0.0
        self._is_obeyed = True
        self._dose: float | None = None
        self._restart()

    @property
    def setting(self) -> float:
        return min(self._asked, 1.0)

    def update(self, sample: Sample, cycle: Cycle, recipe: Recipe) -> None:
        """Each period while slurry is fed."""
        flow = cycle.flow if sample.filtering else sample.feed_flow
        read = sample.dosing
        self._is_obeyed = read is not None and abs(read - self.setting) <= _OFF_ITS_COMMAND
        if flow is not None:
            memory = 1 if flow > _SUDDEN_RISE * self._flow else _FLOW_MEMORY
            self._flow += (max(flow, 0.0) - self._flow) / memory
        self._asked = (recipe.dose or 0.0) * self._flow / self._max_rate
        if recipe.dose != self._dose:  # a lower dose tightens the cake on purpose
            self._dose = recipe.dose
            self._restart()
        if sample.filtering and flow and flow > 0 and cycle.drop is not None:
            self._follow_cake(cycle.volume, cycle.drop / flow)

    def causes(self) -> list[Cause]:
        if not self._is_obeyed:
            text = "The dosing pump does not confirm its command"
            return [Cause("dosing-failed", Priority.HIGH, text, _CHECK_IT, self._delay)]
        if self._tightens_for > _SPANS[0]:
            text = "The cake is tightening as if it had no filter aid"
            return [Cause("dosing-failed", Priority.HIGH, text, _CHECK_IT)]
        if self._asked > 1 + _OFF_ITS_COMMAND:
            text = f"The dosing pump gives only {1 / self._asked:.0%} of the dose at this flow"
            advice = "Lower the flux or the dose, or thicken the slurry of aid."
            return [Cause("dosing-short", Priority.HIGH, text, advice, self._delay)]
        return []

    def _restart(self) -> None:
        self._course: deque[tuple[float, float]] = deque(maxlen=2 * _SPANS[-1])
        self._first: tuple[float, float] | None = None
        self._readings = self._tightens_for = 0
        self._noise = 0.0

    def _follow_cake(self, volume: float, resistance: float) -> None:
        self._course.append((volume, resistance))
        self._readings += 1
        if self._readings == _SETTLED:
            self._first = _mean(list(self._course)[-_SPANS[1] :])
        if self._first is None:
            return
        course = list(self._course)
        if self._readings % _SPANS[1] == 0:
            self._noise = scatter([resistance for _, resistance in course])
        is_faster = any(self._is_faster(course, span, self._first) for span in _SPANS)
        # It must outlast a spike, and then stays raised, since the growth so far soon includes it.
        self._tightens_for += (
            1 if is_faster or self._tightens_for > _SPANS[0] else -self._tightens_for
        )

    def _is_faster(
        self, course: list[tuple[float, float]], span: int, first: tuple[float, float]
    ) -> bool:
        before = _mean(course[-2 * span : -span] or course)
        now = _mean(course[-span:])
        gained = now[0] - before[0]
        earlier = before[0] - first[0]
        if len(course) < 2 * span or not 0 < gained < earlier:
            return False
        usual = _FASTER * max(before[1] - first[1], 0.0) * gained / earlier
        error = self._noise * math.sqrt(2 / span + (_FASTER * gained / earlier) ** 2 * 2 / span)
        return now[1] - before[1] > usual + max(_SIGMAS * error, _DRIFT * now[1])


def _mean(points: list[tuple[float, float]]) -> tuple[float, float]:
    return sum(p[0] for p in points) / len(points), sum(p[1] for p in points) / len(points)
