"""The part of the valve's travel that the flow loop may use.

These limits rest on the rig file and the gauges alone, so no flow reading can move them.
"""

from rig.physics.process import Process, Recipe

_SEAT = 0.02  # near its seat a valve leaves its characteristic, and shuts
_START_MARGIN = 1.4  # in Kv, so that a valve larger than described does not overshoot
# Shares of the pump's greatest flow.
_MOST_AT_START = 0.85  # so that a pump weaker than described starts on its curve
_RUN_OUT = 0.92  # a parabola is down to 15 % of its head there
_LAST_RUN_OUT = 0.96  # when β₀ itself asks for more than the above
_ROOM_ABOVE_TARGET = 1.03  # for the error of the meter and of the curve
_TOLERATED = 0.015  # beyond the run-out before the valve is closed, so that noise does not move it


class ValveLimits:
    def __init__(self, process: Process, period: float) -> None:
        self._pump = process.centrifugal
        self._valve = process.throttle
        self._area = process.area
        self._density = process.density
        self.reach = period / max(process.throttle.stroke_time, period)
        """In one period."""
        self.lowest = _SEAT**2 if process.throttle.characteristic == "quick-opening" else _SEAT

    def loss(self, position: float) -> float:
        return self._valve.loss(max(position, self.lowest), self._density)

    def position(self, loss: float) -> float:
        return max(self._valve.position(loss, self._density), self.lowest)

    def toward(self, position: float, goal: float) -> float:
        return min(max(goal, position - self.reach), position + self.reach)

    def throttled(self, recipe: Recipe) -> float:
        """Where a filter with no resistance would pass rather less than β₀."""
        flow = min(recipe.beta0 * self._area, _MOST_AT_START * self._pump.run_out)
        return self.position(_START_MARGIN**2 * self._pump.pressure(flow) / flow**2)

    def on_curve(
        self, position: float, wanted: float, inlet: float, head: float | None, recipe: Recipe
    ) -> float:
        """`wanted`, or as far toward it as leaves the pump some head. `head` is the gauge's."""
        pump = self._pump
        asked = _ROOM_ABOVE_TARGET * recipe.beta0 * self._area
        usual = min(_RUN_OUT, pump.run_out / pump.max_flow)
        share = min(max(asked / pump.max_flow, usual), _LAST_RUN_OUT)
        run_out = share * pump.max_flow
        tolerated = (share + _TOLERATED) * pump.max_flow
        if head is not None and max(head, inlet) < pump.pressure(run_out):
            wanted = min(wanted, position)
        tightness = self._tightness(position, inlet, head)
        widest, too_wide = (
            self.position((pump.pressure(flow) - inlet) / (flow**2 * tightness))
            for flow in (run_out, tolerated)
        )
        return min(wanted, widest if position > too_wide else max(position, widest))

    def _tightness(self, position: float, inlet: float, head: float | None) -> float:
        """How many times the valve's described loss the gauges show it to have; at least 1."""
        pump = self._pump
        if head is None or head >= pump.shutoff_pressure:
            return 1.0
        loss = (head - inlet) / max(pump.flow(head), 1e-6 * pump.max_flow) ** 2
        return max(loss / self.loss(position), 1.0)
