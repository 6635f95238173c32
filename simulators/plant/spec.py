"""What the plant really is, in SI."""

from typing import Annotated, Literal

from pydantic import Field

from simulators.quantities import Duration, Share, Spec, in_unit, within

# The range over which the law of viscosity holds.
Temperature = Annotated[float, in_unit("K"), within(253, 424, "-20 degC to 150 degC")]


class FilterSpec(Spec):
    area: Annotated[float, in_unit("m2"), Field(gt=0)]
    max_pressure: Annotated[float, in_unit("Pa"), Field(gt=0)]
    max_cake: Annotated[float, in_unit("m"), Field(gt=0)] | None = None
    medium_resistance: Annotated[float, in_unit("1/m"), Field(ge=0)] = 0.0
    back_pressure: Annotated[float, in_unit("Pa"), Field(ge=0)] = 0.0
    cleaning_time: Duration | None = None
    """Once the pump has been off for this long, the filter is clean and the vessel empty."""


class SlurrySpec(Spec):
    viscosity: Annotated[float, in_unit("Pa.s"), Field(gt=0)]
    solids: Annotated[float, in_unit("kg/m3"), Field(gt=0)]
    density: Annotated[float, in_unit("kg/m3"), Field(gt=0)] = 1000.0
    cake_density: Annotated[float, in_unit("kg/m3"), Field(gt=0)] = 300.0
    temperature: Temperature = 293.15
    """At the start, and at which `viscosity` holds."""


class BaiTienSpec(Spec):
    """Solidosity goes as (1 + p_s/pa)^b. The defaults are like chalk."""

    relation: Literal[1, 2, 3] = 1
    """Which law links the liquid's pressure to the stress on the solids."""
    solidosity: float = Field(default=0.2, ge=0.01, le=0.8)
    solidosity_exponent: float = Field(default=0.13, ge=0, le=0.5)
    reference_stress: Annotated[float, in_unit("Pa"), Field(ge=100)] = 44e3
    particle_density: Annotated[float, in_unit("kg/m3"), Field(gt=0)] = 2650.0
    alpha_at: Annotated[float, in_unit("Pa"), Field(ge=0)] = 1e5
    """The drop at which the cake's `alpha` is stated. At 0 it is the unstressed α₀."""
    layers: int = Field(default=12, ge=2, le=1000)


class CakeSpec(Spec):
    alpha: Annotated[float, in_unit("m/kg"), Field(gt=0)]
    """At a drop of 1 bar across the cake."""
    compressibility: float = Field(default=0.0, ge=0, le=0.95)
    """The exponent s of the mean α, or in a Bai–Tien cake the exponent n of the local α."""
    bai_tien: BaiTienSpec | None = None


class PumpSpec(Spec):
    shutoff_pressure: Annotated[float, in_unit("Pa"), Field(gt=0)]
    max_flow: Annotated[float, in_unit("m3/s"), Field(gt=0)]
    spin_up: Duration = 1.0


class ValveSpec(Spec):
    kvs: Annotated[float, in_unit("m3/s"), Field(gt=0)]
    characteristic: Literal["linear", "equal-percentage", "quick-opening"] = "equal-percentage"
    rangeability: float = Field(default=50.0, gt=1)
    stroke_time: Duration
    dead_band: Share = 0.0
    stiction: Share = 0.0
    backlash: Share = 0.0


class VesselSpec(Spec):
    tare: Annotated[float, in_unit("kg"), Field(ge=0)] = 0.0
    """What the scale shows with the vessel empty."""
    cross_section: Annotated[float, in_unit("m2"), Field(gt=0)] | None = None


class PlantSpec(Spec):
    filter: FilterSpec
    slurry: SlurrySpec
    cake: CakeSpec
    pump: PumpSpec
    valve: ValveSpec
    vessel: VesselSpec = VesselSpec()

    @property
    def tank_area(self) -> float:
        """Unless stated, an hour of the pump's greatest flow stands two metres deep."""
        return self.vessel.cross_section or self.pump.max_flow * 3600 / 2
