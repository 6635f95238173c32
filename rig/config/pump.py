"""The section that says what drives the flow."""

import itertools
import math
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, model_validator

from rig import units
from rig.config import fields
from rig.config.fields import Section
from rig.errors import InputError
from rig.physics.supplies.centrifugal import Pump
from rig.physics.supplies.displacement import DisplacementPump
from rig.physics.supplies.gas import GasSupply

_GRAVITY = 9.80665
_CURVE_EXAMPLE = 'curve = [["0 m3/h", "26 m"], ["40 m3/h", "23 m"], ["60 m3/h", "16 m"]]'
# The keys that each kind may have, besides `kind` and `ramp_time`.
_KEYS = {
    "centrifugal": {"shutoff_pressure", "max_flow", "curve"},
    "displacement": {"max_flow", "shutoff_pressure"},
    "gas": {"supply_pressure"},
    "vacuum": {"supply_pressure"},
}


class _Curve(NamedTuple):
    points: tuple[tuple[float, float], ...]
    in_head: bool


def _read_curve(written: Any) -> _Curve:
    pairs = fields.pairs(written, _CURVE_EXAMPLE, fewest=2)
    flows = [units.parse_amount(flow, units.FLOW, zero_allowed=True) for flow, _ in pairs]
    in_head = _is_head(pairs[0][1])
    kind = units.LENGTH if in_head else units.PRESSURE
    heights = [units.parse_amount(height, kind, zero_allowed=True) for _, height in pairs]
    if any(later <= earlier for earlier, later in itertools.pairwise(flows)):
        raise ValueError("the flows must rise from each point to the next")
    if heights[-1] >= min(heights[:-1]):
        raise ValueError("a pump gives its lowest pressure at its highest flow; check the points")
    return _Curve(tuple(zip(flows, heights, strict=True)), in_head)


def _is_head(text: object) -> bool:
    try:
        units.parse_quantity(text, units.LENGTH)
    except InputError:
        return False
    return True


class PumpSection(Section):
    kind: Literal["centrifugal", "displacement", "gas", "vacuum"] = "centrifugal"
    shutoff_pressure: fields.Pressure | None = None
    max_flow: fields.Flow | None = None
    curve: Annotated[_Curve, BeforeValidator(_read_curve)] | None = None
    supply_pressure: fields.Pressure | None = None
    ramp_time: fields.Delay = 0.0

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if stray := sorted(self.model_fields_set - _KEYS[self.kind] - {"kind", "ramp_time"}):
            raise ValueError(f'{stray[0]} means nothing for kind = "{self.kind}"; remove it')
        if self.curve and (self.shutoff_pressure or self.max_flow):
            raise ValueError("give either curve, or shutoff_pressure and max_flow")
        self.supply(density=1000.0)
        return self

    def supply(self, density: float) -> Pump | DisplacementPump | GasSupply:
        """`density` turns a head into a pressure."""
        if self.kind == "displacement":
            stall = self.shutoff_pressure or math.inf
            return DisplacementPump(self._needed("max_flow"), self.ramp_time, stall)
        if self.kind != "centrifugal":
            pressure = self._needed("supply_pressure")
            is_vacuum = self.kind == "vacuum"
            if is_vacuum and pressure > fields.ATMOSPHERE:
                raise ValueError("supply_pressure: no vacuum is deeper than one atmosphere")
            return GasSupply(pressure, self.ramp_time, is_vacuum)
        if self.curve:
            gain = density * _GRAVITY if self.curve.in_head else 1.0
            return Pump.through([(q, gain * y) for q, y in self.curve.points], self.ramp_time)
        return Pump(self._needed("shutoff_pressure"), self._needed("max_flow"), self.ramp_time)

    def _needed(self, key: str) -> float:
        value: float | None = getattr(self, key)
        if value is None:
            instead = ", or give a curve" if self.kind == "centrifugal" else ""
            raise ValueError(f"{key} is missing; add it{instead}")
        return value
