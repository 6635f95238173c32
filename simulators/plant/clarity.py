"""How cloudy the filtrate is, in NTU. The forms are plausible, and fitted to no measurement."""

import math

from simulators.plant.spec import ClaritySpec

_SHOCK_MEMORY = 3.0  # s: a change that takes much longer than this is no shock
_HARMLESS_JUMP = 0.15  # of the flux or the pressure: a smaller one shakes nothing loose
_FLUSH = 0.02  # m³ for each m² that carries a cloud out of the filter, to 1/e
_FULLY_THROUGH = 0.2  # of `breakthrough_pressure`: so far beyond it, the filtrate is `cloudy`


class Clarity:
    def __init__(self, spec: ClaritySpec, pressure_scale: float) -> None:
        self._spec = spec
        self._pressure_scale = pressure_scale
        self._unsettled = spec.cloudy - spec.clear
        self._shaken = self._leaking = self._usual_flux = self._usual_drop = 0.0
        self.breach = 0.0
        """What a hole in the cake adds. Recirculation mends it."""
        self.tear = 0.0
        """What a hole in the cloth adds."""

    @property
    def turbidity(self) -> float:
        return self._spec.clear + self._unsettled + self._shaken + self._leaking

    def advance(self, seconds: float, flux: float, drop: float, *, diverted: bool) -> None:
        spec = self._spec
        passed = flux * seconds
        cleared = math.exp(-passed / spec.clearing)
        flushed = math.exp(-passed / _FLUSH)
        self._unsettled *= cleared
        if diverted:
            self.breach *= cleared
        pushed = max(drop / (spec.breakthrough_pressure or math.inf) - 1, 0.0) / _FULLY_THROUGH
        leak = self.breach + self.tear + spec.cloudy * min(pushed, 1.0)
        self._leaking = leak + flushed * (self._leaking - leak)

        kept = math.exp(-seconds / _SHOCK_MEMORY)
        self._usual_flux = flux + kept * (self._usual_flux - flux)
        self._usual_drop = drop + kept * (self._usual_drop - drop)
        jump = max(
            abs(flux - self._usual_flux) / max(flux, self._usual_flux) if flux else 0.0,
            abs(drop - self._usual_drop) / self._pressure_scale,
        )
        self._shaken = max(self._shaken * flushed, spec.shock * (jump - _HARMLESS_JUMP))
