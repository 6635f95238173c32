"""Filter aid that is dosed into the slurry. It opens the cake, and takes up the cake space."""

import math

from simulators.plant.spec import BodyFeedSpec

_THICKEST = 100.0  # kg/m³: a dosing pump that runs into a standing line only makes a slurry


class BodyFeed:
    def __init__(self, spec: BodyFeedSpec) -> None:
        self._spec = spec
        self.steady_dose = spec.dose
        self.setting: float | None = None
        """The dosing pump's speed. None on a rig without that output, which gets `steady_dose`."""
        self.given = 0.0
        """The aid that has reached the cake in this cycle, in kg."""

        # What events disturb.
        self.strength = 1.0

    def dose(self, flow: float) -> float:
        if self.setting is None:
            return self.strength * self.steady_dose
        rate = self.strength * self.setting * self._spec.max_rate
        return min(rate / flow, _THICKEST) if flow else 0.0

    def tightness(self, dirt: float, dose: float) -> float:
        """The specific resistance of the mixture, against that of the clean aid."""
        return math.exp(self._spec.tightening * dirt / (dirt + dose)) if dirt else 1.0
