"""What each sensor is attached to: the true value that it would read if it were perfect."""

import math
from collections.abc import Callable, Collection

from simulators.plant.plant import Plant


class Taps:
    def __init__(self, plant: Plant, signals: Collection[str], flow_damping: float) -> None:
        self._plant = plant
        self._damping = flow_damping
        self._feed = self._filtrate = 0.0
        self._sees_turbidity = "turbidity" in signals
        self.truths: dict[str, Callable[[], float]] = {
            "pump_pressure": lambda: plant.pump_pressure,
            "inlet_pressure": lambda: plant.inlet_pressure,
            "outlet_pressure": lambda: plant.outlet_pressure,
            "feed_flow": lambda: self._feed,
            "filtrate_flow": lambda: self._filtrate,
            "filtrate_mass": lambda: plant.vessel.mass,
            "filtrate_level": lambda: plant.level,
            "filtrate_volume": lambda: plant.total_volume,
            "temperature": lambda: plant.temperature,
            "turbidity": lambda: plant.clarity.turbidity,
            "valve_position": lambda: plant.valve.position if plant.valve else 1.0,
            "ready": lambda: float(plant.volume == 0),
            "running": lambda: float(plant.supply.running),
        }
        # Without an outlet gauge, the one gauge shows the depth, as a vacuum gauge's dial does.
        if plant.spec.pump.kind == "vacuum" and "outlet_pressure" in signals:
            self._add("inlet_pressure", lambda: -plant.pump_pressure)
            self._add("outlet_pressure", lambda: -plant.pump_pressure)
        self.means = dict(self.truths)
        """Without the ripple of a pump's pulses."""
        if plant.supply.pulses:
            self._add_ripple()

    def advance(self, seconds: float) -> None:
        plant = self._plant
        feed = plant.supply.delivery(plant.flow)
        filtrate = plant.filtrate_flow
        kept = math.exp(-seconds / self._damping) if self._damping else 0.0
        self._feed = feed + kept * (self._feed - feed)
        self._filtrate = filtrate + kept * (self._filtrate - filtrate)
        if self._sees_turbidity:
            flux = filtrate / plant.spec.filter.area
            plant.clarity.advance(seconds, flux, plant.filter_drop, diverted=plant.diverted)

    def _add(self, name: str, more: Callable[[], float]) -> None:
        truth = self.truths[name]
        self.truths[name] = lambda: truth() + more()

    def _add_ripple(self) -> None:
        plant = self._plant

        def through_meter(flow: float) -> float:
            rate = plant.supply.pulses.rate if plant.supply.pulses else 0.0
            return flow / math.hypot(1, 2 * math.pi * rate * self._damping)

        def passed() -> float:
            return plant.ripple().volume if plant.filtrate_flow else 0.0

        def caught() -> float:
            return 0.0 if plant.diverted or plant.vessel.is_away else passed()

        self._add("pump_pressure", lambda: plant.ripple().pressure)
        self._add("inlet_pressure", lambda: 0.0 if plant.unfilled else plant.ripple().pressure)
        self._add("feed_flow", lambda: through_meter(plant.ripple().feed_flow))
        self._add("filtrate_flow", lambda: through_meter(self._filtrate and plant.ripple().flow))
        self._add("filtrate_volume", passed)
        self._add("filtrate_mass", lambda: plant.spec.slurry.density * caught())
        self._add("filtrate_level", lambda: caught() / plant.spec.tank_area)
