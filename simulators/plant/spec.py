"""What the plant really is, in SI."""

from typing import Annotated, Literal

from pydantic import Field

from simulators.quantities import Spec, in_unit


class FilterSpec(Spec):
    area: Annotated[float, in_unit("m2"), Field(gt=0)]
    max_pressure: Annotated[float, in_unit("Pa"), Field(gt=0)]
    max_cake: Annotated[float, in_unit("m"), Field(gt=0)] | None = None
    medium_resistance: Annotated[float, in_unit("1/m"), Field(ge=0)] = 0.0


class SlurrySpec(Spec):
    viscosity: Annotated[float, in_unit("Pa.s"), Field(gt=0)]
    solids: Annotated[float, in_unit("kg/m3"), Field(gt=0)]
    density: Annotated[float, in_unit("kg/m3"), Field(gt=0)] = 1000.0
    cake_density: Annotated[float, in_unit("kg/m3"), Field(gt=0)] = 300.0


class CakeSpec(Spec):
    alpha: Annotated[float, in_unit("m/kg"), Field(gt=0)]
    """At a drop of 1 bar across the cake."""
    compressibility: float = Field(default=0.0, ge=0, lt=1)


class PumpSpec(Spec):
    shutoff_pressure: Annotated[float, in_unit("Pa"), Field(gt=0)]
    max_flow: Annotated[float, in_unit("m3/s"), Field(gt=0)]


class ValveSpec(Spec):
    kvs: Annotated[float, in_unit("m3/s"), Field(gt=0)]
    characteristic: Literal["linear", "equal-percentage", "quick-opening"] = "equal-percentage"
    stroke_time: Annotated[float, in_unit("s"), Field(ge=0)]
    dead_band: Annotated[float, in_unit("dimensionless"), Field(ge=0, lt=1)] = 0.0


class PlantSpec(Spec):
    filter: FilterSpec
    slurry: SlurrySpec
    cake: CakeSpec
    pump: PumpSpec
    valve: ValveSpec
