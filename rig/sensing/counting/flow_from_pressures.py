"""What the pressures say about the flow: a check on its instruments, and a stand-in for them."""

import math
from dataclasses import dataclass

from rig.physics.process import Process
from rig.physics.supplies.centrifugal import Pump
from rig.sensing.counting.channel import Mean

_CONTRADICTION = 0.08  # of the flow: beyond the errors of a sound meter and of a fit together
_TELLING_DROP = 0.03  # of the pressure scale
_SURELY_PUMPING = 0.85  # of the shut-off: below it, even a somewhat wrong curve means a flow


@dataclass(frozen=True)
class FlowFromPressures:
    """The flows that the pressures imply, by way of the cake and of the pump."""

    by_cake: float | None = None
    by_supply: float | None = None
    at_least: float = 0.0

    @property
    def flow(self) -> float | None:
        if self.by_cake is None or self.by_supply is None:
            return self.by_supply if self.by_cake is None else self.by_cake
        # A blocked line keeps up the pressure on the cake.
        return self.by_supply if self.by_supply < self.by_cake / 2 else self.by_cake

    def contradicts(self, flow: Mean) -> bool:
        """Only if the cake and the pump agree, because either model alone can be wrong."""
        if not self.by_cake or self.by_supply is None:
            return False
        error = abs(flow.value - self.by_cake)
        clear = error > _CONTRADICTION * self.by_cake + 3 * math.sqrt(flow.variance)
        return clear and abs(self.by_supply - self.by_cake) < error / 4


def is_measurable_drop(drop: float, process: Process) -> bool:
    """A drop that is lost in the gauges' errors says nothing about the flow."""
    return drop > _TELLING_DROP * process.pressure_scale


def flow_before_any_fit(
    process: Process, pump_pressure: float | None, drop: float | None
) -> FlowFromPressures:
    """Before any fit there is only a throttled pump's curve, which can expose a dead meter."""
    pump = process.pump
    if not isinstance(pump, Pump) or process.valve is None or pump_pressure is None or drop is None:
        return FlowFromPressures()
    surely_pumping = drop < pump_pressure < _SURELY_PUMPING * pump.shutoff_pressure
    if not (is_measurable_drop(drop, process) and surely_pumping):
        return FlowFromPressures()
    flow = pump.flow(pump_pressure)
    return FlowFromPressures(by_supply=flow, at_least=flow / 2)
