"""What a real slurry adds to Carman's law in one cycle."""

import math
import random

from simulators.plant.spec import PlantSpec
from simulators.plant.wander import Wander

_WANDER_STEP = 0.05  # of the wander's time constant: the same path whatever the plant's steps
_CROWDING_FROM = 0.8  # of the cake space: no cake is even, so its thickest parts meet first
_LEAST_OPEN = 0.02  # of the area, once the cake space is full
_MOST_DOUBLINGS = 30  # sealed, and short of overflow


class Fouling:
    def __init__(self, spec: PlantSpec, seed: str) -> None:
        draw = random.Random(seed)
        scatter = spec.scatter
        slurry = spec.slurry
        cake = spec.cake

        def scattered(spread: float) -> float:
            return math.exp(spread * draw.gauss())

        self._alpha_factor = scattered(scatter.alpha)
        self._solids = slurry.solids * scattered(scatter.solids)
        self.clean_medium = spec.filter.medium_resistance * scattered(scatter.medium_resistance)
        self._blinding = spec.filter.blinding * self.clean_medium * scattered(scatter.fouling)
        self._blinding_load = spec.filter.blinding_load
        self._clogging_load = (cake.clogging_load or math.inf) * scattered(scatter.fouling)
        self._limiting_load = (cake.limiting_load or math.inf) * scattered(scatter.fouling)
        self._settling = slurry.settling_velocity * scattered(scatter.fouling)
        self._full_load = (spec.filter.cake_space or math.inf) * slurry.cake_density
        self._wander = Wander(slurry.wander, slurry.wander_time, f"{seed} wander")
        self._wander_step = _WANDER_STEP * slurry.wander_time
        self._until_wander = 0.0 if slurry.wander else math.inf
        self._feed = self._solids

        self.solids = self._solids
        """What each m³ of filtrate leaves on the cake."""
        self.cake_factor = self._alpha_factor
        self.blinded_resistance = 0.0
        """What fines have added to the medium's."""
        self.is_steady = math.isinf(
            min(self._clogging_load, self._limiting_load, self._full_load)
        ) and not (self._blinding or self._settling or slurry.wander)

    def advance(self, seconds: float, flux: float, load: float) -> None:
        self._until_wander -= seconds
        while self._until_wander < 0:
            self._until_wander += self._wander_step
            self._feed = self._solids * math.exp(self._wander.advance(self._wander_step))
        # Capped at 1, or the solids for each m³ would grow without bound as the flux nears zero.
        settled = self._settling / max(flux, self._settling) if self._settling else 0.0
        self.solids = self._feed * (1 + settled) * max(1 - load / self._limiting_load, 0.0)
        self.blinded_resistance = -self._blinding * math.expm1(-load / self._blinding_load)
        crowded = max(load / self._full_load - _CROWDING_FROM, 0.0) / (1 - _CROWDING_FROM)
        clogged = 2 ** min(load / self._clogging_load, _MOST_DOUBLINGS)
        self.cake_factor = self._alpha_factor * clogged / max(1 - crowded**2, _LEAST_OPEN)
