"""Whether the flow has stopped rising or collapsing, after a start or an upset.

To act on it while the pump gathers speed, or while a scale's slope catches up, would open the
valve too far.
"""

from collections import deque

from rig.control.actuators.valve_model import SLOPE_PERIODS

_LONGEST_GAP = 5  # periods; after more, the flow's return is treated as a start
_FALLING = 0.85  # of the flow a little earlier: a cake slows it by less
_RISING = 1.05  # likewise: a meter's noise raises it by less


class Steadiness:
    def __init__(self) -> None:
        self._flows: deque[float] = deque(maxlen=1000)
        self._missing_for = 0
        self.steady = False

    def upset(self) -> None:
        self._flows.clear()
        self.steady = False

    def miss(self) -> None:
        self._missing_for += 1
        if self._missing_for > _LONGEST_GAP:
            self.upset()

    def add(self, flow: float, lagging: bool) -> None:
        self._missing_for = 0
        flows = self._flows
        flows.append(flow)
        back = SLOPE_PERIODS // 2 if lagging else 2
        if not self.steady:
            # The longer it has been rising, the slower it rises, so look further back.
            back = max(len(flows) // 4, back)
            self.steady = len(flows) > back and _FALLING < flow / flows[-1 - back] < _RISING
        elif lagging and len(flows) > back and flow < _FALLING * flows[-1 - back]:
            self.upset()
